"""Checkpoint files: named arrays, under a header that says which solve they belong to.

A zip's directory has no checksum, so the header, which has one, lists the members.
"""

import io
import json
import zipfile
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from efteam_ext._base.errors import GameError
from efteam_ext._base.files import PathLike, describe_path, replacing, trying_to
from efteam_ext.game.arrays import Array

States = Mapping[str, Mapping[str, Array]]

_FORMAT, _HEADER = 2, "checkpoint"


def write_checkpoint(path: PathLike, header: Mapping[str, Any], states: States) -> None:
    """Write atomically. Nothing is compressed, since Ctrl-C waits for this."""
    arrays = {f"{name}/{key}": a for name, state in states.items() for key, a in state.items()}
    text = json.dumps({"format": _FORMAT, "members": list(arrays), **header}).encode()
    with replacing(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        archive.writestr(_HEADER, text)
        for name, array in arrays.items():
            with archive.open(name, "w", force_zip64=True) as file:
                np.lib.format.write_array(file, np.asarray(array), allow_pickle=False)


def read_checkpoint(path: PathLike, check: Callable[[dict[str, Any]], None]) -> States:
    """Return the arrays, once ``check`` has passed the header, which every release can read."""
    states: dict[str, dict[str, Array]] = {}
    name, advice = describe_path(path), "name another file"
    problem = f"{name} is no checkpoint of efteam's, or is damaged or cut short"
    with trying_to("read", path), open(path, "rb") as file:
        try:
            archive = zipfile.ZipFile(file)
            check(header := dict(json.loads(archive.read(_HEADER)).items()))
            problem, advice = f"the checkpoint {name} is damaged", f"delete it, or {advice}"
            for member in header["members"]:
                state, key = member.split("/", 1)
                # Reading it whole compares the checksum, before any size in it is believed.
                whole = io.BytesIO(archive.read(member))
                states.setdefault(state, {})[key] = np.lib.format.read_array(whole)
        except (GameError, MemoryError):
            raise
        except Exception:  # Zip files and JSON fail in many ways.
            raise GameError(f"{problem}. It is left as it is: {advice}.") from None
    return states
