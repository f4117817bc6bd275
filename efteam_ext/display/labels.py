"""Users' labels: in a person's order, short enough for a line, and never more than text."""

import re
from collections.abc import Iterable, Sequence

from rich.cells import cell_len, set_cell_size

from efteam_ext._base.errors import printable

_FIELD = re.compile(r"\[[^\[\]\n]*\]|[^\n\[]+|\[")
_MAX_FIELDS = 40


def natural(label: str) -> list[tuple[int, str]]:
    """A sort key under which ``card 2`` comes before ``card 10``, whatever the case."""
    parts = re.split(r"([0-9]+)", label.casefold())
    return [
        (len(digits := part.lstrip("0")), digits) if index % 2 else (0, part)
        for index, part in enumerate(parts)
    ]


def elided(text: str, width: int) -> str:
    """Make text printable, and cut out its middle if it is wider than ``width`` columns."""
    text = text if len(text) <= 8 * width else text[: 4 * width] + text[-4 * width :]
    text = text if text.isprintable() else printable(text)
    if cell_len(text) <= width:
        return text
    head = max(width - 3, 0) * 2 // 5
    tail = set_cell_size(text[::-1], max(width - 3 - head, 0))[::-1]
    return f"{set_cell_size(text, head)}...{tail}"


def packed(items: Iterable[str], width: int, separator: str) -> list[str]:
    """Join items into as few lines as ``width`` allows."""
    lines: list[str] = []
    room = -1
    for item in items:
        size = cell_len(item)
        if size + len(separator) <= room:
            lines[-1] += separator + item
            room -= size + len(separator)
        else:
            lines.append(item)
            room = width - size
    return lines


def essentials(labels: Sequence[str]) -> list[str]:
    """Drop from one player's labels the fields that are not needed to tell them apart.

    OpenSpiel spells a state as named fields, in brackets or on lines. Most follow from the others,
    as the pot does from the bets. Labels of another kind come back as they are.
    """
    names: dict[str, str] = {}
    records = []
    for label in labels:
        fields = _FIELD.findall(label)
        for field in fields:
            if field not in names:
                names[field] = field.partition(":")[0] if ":" in field else re.sub(r"\d", "", field)
        records.append({names[field]: field for field in fields})
        if len(records[-1]) != len(fields) or len(fields) < 2:
            return list(labels)
    shared = [name for name in records[0] if all(name in record for record in records)]
    if len(shared) > _MAX_FIELDS or len(labels) < 2:
        return list(labels)
    columns = {name: [record[name] for record in records] for name in shared}
    others = [tuple(f for name, f in record.items() if name not in columns) for record in records]
    distinct = len(set(labels))
    dropped: set[str] = set()
    # Summaries tend to come before the history that they sum up, so try the first fields first.
    for name in shared:
        rest = [column for other, column in columns.items() if other not in {name, *dropped}]
        if rest and len(set(zip(others, *rest, strict=True))) == distinct:
            dropped.add(name)
    shown = [[f.strip() for name, f in record.items() if name not in dropped] for record in records]
    filled = [[f for f in fields if not f.rstrip("] ").endswith(":")] or fields for fields in shown]
    if len(set(map(tuple, filled))) == distinct:
        shown = filled
    return ["; ".join(fields).replace("]; [", "][") for fields in shown]


def as_text(label: str) -> str:
    """Keep a user's text on one line, and keep a spreadsheet from running it as a formula."""
    text = printable(label)
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text
