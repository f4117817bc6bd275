"""What a tree keeps of its OpenSpiel game. Pickles name this module."""

from typing import Any, NamedTuple


class Details(NamedTuple):
    """How to load the game again, and each set's action numbers.

    An ending also has ``deals``: the history and the probability of each state that it starts from.
    ``strings`` says whether the keys of the sets are the game's information-state strings.
    """

    name: str
    parameters: dict[str, Any]
    actions: list[tuple[int, ...]]
    deals: tuple[tuple[tuple[int, ...], float], ...] = ()
    strings: bool = True
