"""Laying a report out as plain text or as HTML. Every cell is escaped, so labels stay text."""

import html
from collections.abc import Sequence
from dataclasses import dataclass, field

from rich.cells import cell_len

from efteam_ext._base.errors import printable
from efteam_ext.display.labels import elided, packed

Row = Sequence[str]
Table = tuple[str, Sequence[Row]]  # A heading, and rows of which the first names the columns.

# With the command above it, a report fits a screen of 45 lines.
HEIGHT, WIDTH = 44, 100
_FACT_LINES, _NOTE_LINES = 2, 4


@dataclass
class Report:
    """A title, named facts, tables with headings, and closing notes.

    Unless it is ``full``, long facts and notes are wrapped and cut to the screen. Tables are left
    to those who add them, and ``room`` says how many lines they have.
    """

    title: str
    facts: Sequence[Row]
    tables: list[Table] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    full: bool = True

    @property
    def room(self) -> int:
        """The lines of the screen that are still free."""
        return HEIGHT - len(self._lines())

    def text(self) -> str:
        """Return the report for a terminal."""
        return "\n".join(self._lines())

    def html(self) -> str:
        """Return the report for a notebook."""
        parts = [f"<h4>{_escaped(self.title)}</h4>", _table(self.facts, 0)]
        for heading, rows in self.tables:
            parts += [f"<p><b>{_escaped(heading)}</b></p>", _table(rows, 1)]
        parts += [f"<p>{_escaped(note)}</p>" for note in self.notes]
        # The classes keep a notebook from reading $...$ in a label as mathematics.
        return '<div class="tex2jax_ignore mathjax_ignore">' + "".join(parts) + "</div>"

    def _lines(self) -> list[str]:
        width = WIDTH - 2 - max((cell_len(name) for name, _ in self.facts), default=0)
        facts = [
            ("" if index else name, line)
            for name, fact in self.facts
            for index, line in enumerate(self._wrapped(fact, width, _FACT_LINES))
        ]
        lines = [printable(self.title) if self.full else elided(self.title, WIDTH), ""]
        lines += _aligned(facts)
        for heading, rows in self.tables:
            lines += ["", printable(heading)] if heading else [""]
            lines += ["  " * bool(heading) + line for line in _aligned(rows)]
        lines += [""] * bool(self.notes)
        return lines + [x for note in self.notes for x in self._wrapped(note, WIDTH, _NOTE_LINES)]

    def _wrapped(self, text: str, width: int, most: int) -> list[str]:
        if self.full:
            return [printable(text)]
        lines = packed((elided(word, width) for word in text.split(" ")), width, " ")
        if len(lines) > most:
            lines[most - 1 :] = [elided(" ".join(lines[most - 1 :]), width)]
        return lines


def column_widths(rows: Sequence[Row]) -> list[int]:
    """The columns of a terminal that each column of printable cells takes."""
    return [max(map(cell_len, column)) for column in zip(*rows, strict=True)]


def _aligned(rows: Sequence[Row]) -> list[str]:
    cells = [[cell if cell.isprintable() else printable(cell) for cell in row] for row in rows]
    widths = column_widths(cells)
    return [
        "  ".join(
            cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)
        ).rstrip()
        for row in cells
    ]


def _escaped(text: str) -> str:
    return html.escape(printable(text))


def _table(rows: Sequence[Row], headers: int) -> str:
    cell = '<{0} style="text-align:left">{1}</{0}>'
    body = (
        "".join(cell.format("th" if index < headers else "td", _escaped(text)) for text in row)
        for index, row in enumerate(rows)
    )
    return "<table>" + "".join(f"<tr>{row}</tr>" for row in body) + "</table>"
