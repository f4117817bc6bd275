"""Game files: telling their formats apart by content, and finding the one to write."""

import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from efteam_ext._base.errors import GameError, quote
from efteam_ext.game.tree import Tree
from efteam_ext.game.tree.checks import ReadOptions


@dataclass(frozen=True)
class FileFormat:
    """A kind of text file that holds a game. The core opens and decodes it, once.

    Attributes
    ----------
    suffix : such as ``".efg"``. It picks the format to write, and the files of a folder.
    start : a regular expression that the start of such a file matches, whatever its name.
    hint : that in words, for the message about a file of no known format.
    read : takes the text, the file's name for messages, and the options.
    write : returns the text of any game, if the format can be written.
    """

    suffix: str
    start: str
    hint: str
    read: Callable[[str, str, ReadOptions], Tree]
    write: Callable[[Tree], str] | None = None


def is_path(game: Any, formats: Sequence[FileFormat]) -> bool:
    """Whether the user means a file, be it there or not."""
    if not isinstance(game, str):
        return isinstance(game, os.PathLike)
    if game == "-" or game.lower().endswith(tuple(known.suffix for known in formats)):
        return True
    # A folder must not hide the game string of the same name.
    exists = os.path.exists(game) and not os.path.isdir(game)
    return exists or ("(" not in game and os.sep in game)


def format_of(text: str, name: str, formats: Sequence[FileFormat]) -> FileFormat:
    """Return the format that a file's text is in."""
    for known in formats:
        if re.match(known.start, text):
            return known
    word = re.match(r"(?:\s*+#.*+)*+\s*+(\S{0,30})", text)
    assert word is not None  # Every part of the pattern is optional.
    if word[1]:
        line, found = text.count("\n", 0, word.start(1)) + 1, f"starts with {quote(word[1], 20)}"
    else:
        line, found = 1, "has only comments" if text.strip() else "is empty"
    hints = ", ".join(dict.fromkeys(known.hint for known in formats))
    raise GameError(f"{name}, line {line}: {hints}, but this one {found}")


def writer(
    wanted: str | None, path: str | None, formats: Sequence[FileFormat]
) -> Callable[[Tree], str]:
    """Return what writes the format with that suffix, or else that of ``path``, or else .efg."""
    writers = {known.suffix[1:]: known.write for known in formats if known.write}
    if wanted is None:
        suffix = os.path.splitext(path or "")[1][1:].lower()
        wanted = suffix if suffix in writers else "efg"
    if (write := writers.get(wanted.lower().lstrip("."))) is None:
        raise GameError(
            f"cannot write the format {quote(wanted)}: choose from {', '.join(writers)}"
        )
    return write
