"""Checkpoint files: named arrays, under a header that says which solve they belong to.

A zip's directory has no checksum, so the header, which has one, lists the members.
"""

import io
import json
import zipfile
from collections.abc import Mapping
from typing import Any

import numpy as np

from efteam_ext._base.errors import GameError
from efteam_ext._base.files import PathLike, describe_path, replacing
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


def read_header(path: PathLike) -> dict[str, Any]:
    """Return the header, which every release can read."""
    try:
        with zipfile.ZipFile(path) as archive:
            return dict(json.loads(archive.read(_HEADER)).items())
    except (PermissionError, FileNotFoundError) as error:
        raise GameError(f"cannot read {describe_path(path)}: {error.strerror}") from None
    except Exception:  # Zip files and JSON fail in many ways.
        raise GameError(
            f"{describe_path(path)} is no checkpoint of efteam's, or is damaged or cut short. "
            "It is left as it is: name another file."
        ) from None


def read_states(path: PathLike) -> States:
    """Return the arrays of a checkpoint whose header has been checked."""
    states: dict[str, dict[str, Array]] = {}
    try:
        with zipfile.ZipFile(path) as archive:
            for member in json.loads(archive.read(_HEADER))["members"]:
                name, key = member.split("/", 1)
                # Reading it whole compares the checksum, before any size in it is believed.
                file = io.BytesIO(archive.read(member))
                states.setdefault(name, {})[key] = np.lib.format.read_array(file)
    except MemoryError:
        raise
    except Exception:
        raise GameError(
            f"the checkpoint {describe_path(path)} is damaged. "
            "It is left as it is: delete it, or name another file."
        ) from None
    return states
