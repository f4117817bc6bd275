"""The CSV tables of experiments and traces, which ``docs/formats.md`` describes."""

import csv
import io
import math
import os
import re
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from efteam_ext._base.errors import GameError, printable, quote
from efteam_ext._base.files import check_writable, describe_path, read_text, write_text

Row = dict[str, Any]

FORMAT = 1
# The version comes last, so that a row with it is a whole row.
COLUMNS = (
    *("game", "players", "depth", "nu", "seed", "leaves", "concept", "status", "lower", "upper"),
    *("least", "spread", "gap", "support", "method", "seconds", "time_limit", "message", "format"),
)
TRACE_COLUMNS = ("seconds", "lower", "upper", "format")
_TEXT = ("game", "concept", "status", "method", "message")
_WHOLE = ("players", "depth", "seed", "leaves", "support", "format")


def as_text(label: str) -> str:
    """Keep a user's text on one line, and keep a spreadsheet from running it as a formula."""
    text = printable(label)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text


def trace_text(trace: Iterable[tuple[float, float, float]]) -> str:
    """Return the bounds of one solve against time, as a table."""
    return _lines([TRACE_COLUMNS, *((round(t, 4), low, high, FORMAT) for t, low, high in trace)])


def read_table(path: str) -> tuple[list[str], list[Row]]:
    """Return the header and the rows of either kind of table. A last row cut short is dropped."""
    text, name = read_text(path), describe_path(path)
    text = re.sub(r"\Asep=.\r?$", "", text, flags=re.M)  # A hint that some spreadsheets write.
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter)
    try:
        lines = [(reader.line_num, cells) for cells in reader if "".join(cells).strip()]
    except csv.Error as error:
        raise GameError(f"{name}, line {reader.line_num}: {error}") from None
    header = [cell.strip() for cell in lines[0][1]] if lines else []
    header = [cell.lower() if cell.lower() in COLUMNS else cell for cell in header]
    trace = "seconds" in header and not {"game", "concept"} & set(header)
    known = TRACE_COLUMNS if trace else COLUMNS
    if missing := [column for column in known if column not in header]:
        raise GameError(f"{name} is not a table of efteam's: it has no column {quote(missing[0])}")
    rows = []
    for line, cells in lines[1:]:
        row: Row = dict(zip(header, map(str.strip, cells), strict=False))
        if not row.get("format") and line == lines[-1][0] and not text.endswith("\n"):
            break
        if len(cells) != len(header):
            raise GameError(
                f"{name}, line {line}: expected {len(header)} cells, found {len(cells)}"
            )
        for column in known:
            if column not in _TEXT:
                row[column] = _number(
                    row[column], column in _WHOLE, f"{name}, line {line}: {column}"
                )
        if row["format"] != FORMAT:
            problem = f"the format is {row['format']}, and this release reads {FORMAT}"
            raise GameError(f"{name}, line {line}: {problem}")
        rows.append(row)
    return header, rows


class Appender:
    """An open table. ``keys`` are the games and concepts that it had."""

    def __init__(self, file: IO[str], header: Sequence[str], rows: list[Row]) -> None:
        self._file, self._header = file, header
        self.keys = {(row["game"], row["concept"]) for row in rows}

    def append(self, row: Row) -> None:
        """Add a row, and see it onto the disk."""
        try:
            self._file.write(_lines([map((row | {"format": FORMAT}).get, self._header)]))
            self._file.flush()
            os.fsync(self._file.fileno())
        except OSError as error:
            raise GameError(
                f"cannot write {describe_path(self._file.name)}: {error.strerror}"
            ) from None


@contextmanager
def appending(path: str) -> Iterator[Appender]:
    """Open a table for one experiment at a time, making or mending it first if need be."""
    check_writable(path)
    with _locked(path) as file:
        header, rows = read_table(path) if os.fstat(file.fileno()).st_size else (list(COLUMNS), [])
        if "game" not in header:
            raise GameError(f"{describe_path(path)} is a trace, not the table of an experiment")
        clean = _lines([header, *(map(row.get, header) for row in rows)])
        if Path(path).read_bytes() != clean.encode():
            write_text(path, clean)
    with _locked(path) as file:
        yield Appender(file, header, rows)


@contextmanager
def _locked(path: str) -> Iterator[IO[str]]:
    with open(path, "a", encoding="utf-8", newline="") as file:
        if sys.platform != "win32":
            import fcntl

            try:
                fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise GameError(f"another experiment is writing to {describe_path(path)}") from None
        yield file


def _lines(rows: Iterable[Iterable[Any]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(rows)
    return buffer.getvalue()


def _number(cell: str, whole: bool, place: str) -> float | None:
    if not cell:
        return None
    if whole:  # A spreadsheet may have grouped the thousands, or added a ".0".
        if not re.fullmatch(r"\d{1,3}([,.\s]\d{3})+|\d{1,30}([.,]0)?", cell):
            raise GameError(f"{place} must be a whole number, not {quote(cell)}")
        return int(re.sub(r"[.,]0$|\D", "", cell))
    try:
        # A spreadsheet may have saved decimal commas.
        value = float(cell.replace(",", "."))
    except ValueError:
        value = math.nan
    if value != value:
        raise GameError(f"{place} must be a number, not {quote(cell)}")
    return value
