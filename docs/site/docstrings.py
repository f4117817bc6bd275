"""Turns our docstrings into Markdown, and takes a constant's comment for its docstring."""

import re
from typing import Any

import griffe

_SECTION = re.compile(r"(?m)^(\S.*)\n-{3,}\n")
_TERM = re.compile(r"(?m)^(\*{0,2}\w+(?:, \w+)*)(?: : |\n {4})((?:.|\n {4})*)")
_EXAMPLE = re.compile(r"(?m)^>>> (?:.+\n?)+")


class Markdown(griffe.Extension):
    def on_attribute_instance(self, *, attr: griffe.Attribute, **_: Any) -> None:
        assert attr.lineno and attr.endlineno
        lines = attr.module.lines
        beside = re.search(r"  # (.+)", lines[attr.endlineno - 1])
        above = re.search(r"(?m)(?:^ *# .*\n)+\Z", "\n".join([*lines[: attr.lineno - 1], ""]))
        if not attr.docstring and (beside or above):
            text = beside[1] if beside else re.sub(r"(?m)^ *# ", "", above[0])
            attr.docstring = griffe.Docstring(text, parent=attr)

    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            text, *sections = _SECTION.split(obj.docstring.value)
            for title, body in zip(sections[::2], sections[1::2], strict=True):
                text += f"\n\n**{title}**\n\n" + _TERM.sub(r"\n`\1`\n:   \2\n", body)
            obj.docstring.value = _EXAMPLE.sub(r"```pycon\n\g<0>\n```\n", text)
