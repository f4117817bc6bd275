"""Finding the players that a user names."""

from collections.abc import Iterable, Sequence
from numbers import Integral

from efteam_ext._base.errors import GameError, near_matches, quote

Player = int | str
Players = Player | Iterable[Player]


def find_player(labels: Sequence[str], first: int, name: object) -> int:
    """Return the seat, from 0, of a label or of a host's number that counts from ``first``."""
    number = int(name) if isinstance(name, Integral) and not isinstance(name, bool) else None
    if isinstance(name, str):
        seats = [seat for seat, label in enumerate(labels) if label == name]
        seats = seats or [s for s, label in enumerate(labels) if label.strip() == name.strip()]
        if len(seats) == 1:
            return seats[0]
        if seats:
            numbers = " or ".join(str(seat + first) for seat in seats)
            raise GameError(f"several players are called {quote(name)}: use the number {numbers}")
        if name.strip().isdecimal() and len(name) < 20:
            number = int(name)
    if number is not None and 0 <= number - first < len(labels):
        return number - first
    known = ", ".join(f"{seat + first} {quote(label)}" for seat, label in enumerate(labels[:12]))
    raise GameError(
        f"unknown player {quote(str(name))}.{near_matches(str(name), labels)} "
        f"The players are {known}{', ...' if len(labels) > 12 else ''}."
    )


def find_players(labels: Sequence[str], first: int, names: Players) -> tuple[int, ...]:
    """Return the sorted seats of one name, a list of names, or names joined by commas."""
    listed: Iterable[object]
    if isinstance(names, str):
        listed = [names] if names in labels else names.split(",")
    else:
        listed = names if isinstance(names, Iterable) else [names]
    seats = [find_player(labels, first, name) for name in listed]
    for seat in seats:
        if seats.count(seat) > 1:
            raise GameError(f"player {seat + first} is named twice")
    return tuple(sorted(seats))
