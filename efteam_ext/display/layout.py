"""Laying a report out as plain text or as HTML. Every cell is escaped, so labels stay text."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field

from rich.cells import cell_len

from efteam_ext._base.errors import printable

Row = Sequence[str]


@dataclass
class Report:
    """A title, named facts, tables with headings, and closing notes."""

    title: str
    facts: Sequence[Row]
    tables: list[tuple[str, Sequence[Row]]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def text(self) -> str:
        """Return the report for a terminal."""
        lines = [printable(self.title), "", *_aligned(self.facts)]
        for heading, rows in self.tables:
            lines += ["", printable(heading)] if heading else [""]
            lines += ["  " * bool(heading) + line for line in _aligned(rows)]
        return "\n".join(lines + [""] * bool(self.notes) + [printable(n) for n in self.notes])

    def html(self) -> str:
        """Return the report for a notebook."""
        parts = [f"<h4>{_escaped(self.title)}</h4>", _table(self.facts)]
        for heading, rows in self.tables:
            parts += [f"<p><b>{_escaped(heading)}</b></p>", _table(rows)]
        parts += [f"<p>{_escaped(note)}</p>" for note in self.notes]
        # The classes keep a notebook from reading $...$ in a label as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">' + "".join(parts) + "</div>"


def _aligned(rows: Sequence[Row]) -> list[str]:
    cells = [[printable(cell) for cell in row] for row in rows]
    widths = [max(map(cell_len, column)) for column in zip(*cells, strict=True)]
    return [
        "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in cells
    ]


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _table(rows: Sequence[Row]) -> str:
    cell = '<td style="text-align:left">{}</td>'
    body = ("".join(cell.format(_escaped(text)) for text in row) for row in rows)
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in body) + "</table>"
