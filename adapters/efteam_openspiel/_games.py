"""What a tree keeps of its OpenSpiel game. Pickles name this module."""

from typing import Any, NamedTuple


class Details(NamedTuple):
    """How to load the game again, and each set's action numbers."""

    name: str
    parameters: dict[str, Any]
    actions: list[tuple[int, ...]]
