"""The CSV tables of experiments and traces, which ``docs/formats.md`` describes."""

import codecs
import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from efteam_ext._base.errors import GameError, quote
from efteam_ext._base.files import describe_path, read_text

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


def trace_text(trace: Iterable[tuple[float, float, float]]) -> str:
    """Return the bounds of one solve against time, as a table."""
    return _lines([TRACE_COLUMNS, *((round(t, 4), low, high, FORMAT) for t, low, high in trace)])


def table_text(header: Sequence[str], rows: Iterable[Row], titled: bool = True) -> str:
    """Return rows as CSV. Each float has the digits that give it back exactly."""
    return _lines([*[header] * titled, *(map(row.get, header) for row in rows)])


def check_encoding(encoding: str) -> None:
    """Refuse a name that is not that of a text encoding."""
    try:
        b"a".decode(encoding, "ignore")
    except (LookupError, ValueError):
        raise GameError(f"unknown encoding {quote(encoding)}") from None


def code_page(data: bytes, encoding: str | None) -> str | None:
    """Return ``encoding`` unless the data is Unicode.

    We save a table as UTF-8 whatever it was, and the same command must then go on with it.
    """
    if encoding is None:
        return None
    check_encoding(encoding)
    with suppress(UnicodeDecodeError):
        data.decode()
        return None
    return None if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else encoding


def read_table(path: str, encoding: str | None = None) -> tuple[list[str], list[Row]]:
    """Return the header and the rows of either kind of table. A last row cut short is dropped."""
    if encoding is not None and Path(path).is_file():
        with suppress(OSError):  # Reading it as text will say why.
            encoding = code_page(Path(path).read_bytes(), encoding)
    text, name = read_text(path, encoding), describe_path(path)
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
                place = f"{name}, line {line}: {column}"
                row[column] = _number(row[column], column in _WHOLE, place)
        if row["format"] != FORMAT:
            problem = f"the format is {row['format']}, and this release reads {FORMAT}"
            raise GameError(f"{name}, line {line}: {problem}")
        rows.append(row)
    return header, rows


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
