"""Opening a solve's checkpoint, and refusing that of another."""

import hashlib
import logging
import os
from importlib.metadata import version
from pathlib import Path
from typing import Any

from efteam_ext._base.errors import GameError, quote
from efteam_ext._base.files import PathLike, check_writable, describe_path
from efteam_ext.formats.checkpoints import States, read_checkpoint, write_checkpoint
from efteam_ext.game.sides.view import TeamView
from efteam_ext.solvers.base.checkpoint import Checkpoint

_log = logging.getLogger("efteam_ext")


def open_checkpoint(
    path: PathLike, every: float, view: TeamView, concept: str, sharing: str
) -> Checkpoint:
    """Return a checkpoint that saves to ``path``, with the states that are there already."""
    check_writable(path)
    header, saved = _header(view, concept, sharing), None
    if os.path.exists(path) and os.path.getsize(path):
        saved = read_checkpoint(path, lambda found: _compare(path, found, header))

    def write(states: States) -> None:
        try:
            write_checkpoint(path, header, states)
        except GameError as error:  # A full disk is no reason to lose the solve as well.
            _log.warning("The checkpoint was not saved: %s", error)

    return Checkpoint(saved, write, every)


def _header(view: TeamView, concept: str, sharing: str) -> dict[str, Any]:
    tree, code = view.tree, hashlib.sha256()
    package = Path(__file__).parent.parent
    for source in sorted([*package.glob("game/**/*.py"), *package.glob("solvers/**/*.py")]):
        code.update(source.read_bytes())
    # Saved bounds are believed, so here the last digit of every number counts.
    numbers = hashlib.sha256(tree.probability.tobytes() + tree.payoffs.tobytes())
    return {
        "release": f"{version('efteam-ext')} (build {code.hexdigest()[:8]})",
        "game": tree.fingerprint + numbers.hexdigest()[:32],
        "title": tree.title,
        "team": [tree.number(seat) for seat in view.team],
        "concept": concept,
        "sharing": sharing,
    }


def _compare(path: PathLike, found: dict[str, Any], wanted: dict[str, Any]) -> None:
    def shown(header: dict[str, Any], key: str) -> str:
        return quote(str(header.get("title" if key == "game" else key)))

    for key, what in (
        ("release", "another release of efteam"),
        ("game", "another game"),
        ("team", "other sides, with the team"),
        ("concept", "another concept"),
        ("sharing", "another kind of sharing"),
    ):
        if found.get(key) != wanted[key]:
            theirs, ours = shown(found, key), shown(wanted, key)
            contrast = "with the same title" if theirs == ours else f"not {ours}"
            raise GameError(
                f"the checkpoint {describe_path(path)} is of {what}: {theirs}, {contrast}. "
                "It is left as it is: name another file."
            )
