"""What all results share."""

from typing import Any

from efteam_ext.display.layout import Report, Row
from efteam_ext.display.numbers import figure
from efteam_ext.display.sheet import Sheet
from efteam_ext.formats.documents import listed
from efteam_ext.game.play import Play
from efteam_ext.game.tree import Tree
from efteam_ext.game.view import TeamView

SIDE_NAMES = ("team", "adversary")


class Reported:
    """A result that shows itself as text and in a notebook."""

    def __str__(self) -> str:
        return self._report().text()

    def _repr_html_(self) -> str:
        return self._report().html()

    def to_dict(self) -> dict[str, Any]:
        """Return the result as plain lists and dictionaries, as ``--json`` prints it."""
        return dict(listed(self._document()))

    def _document(self) -> dict[str, Any]:
        """The result for JSON, with iterators for the long lists."""
        raise NotImplementedError

    def _report(self, full: bool = False) -> Report:
        raise NotImplementedError


class Played(Reported):
    """A result with strategies for both sides, which the adapters can hand to their hosts."""

    concept: str
    _play: Play

    @property
    def game(self) -> Tree:
        """The game that was read."""
        return self._play.view.tree

    @property
    def team(self) -> list[int]:
        """The members, by the host's numbers."""
        return [self.game.number(seat) for seat in self._play.view.team]

    @property
    def adversary(self) -> list[int]:
        """The other side, by the host's numbers."""
        return [self.game.number(seat) for seat in self._play.view.adversary]

    def _sheet(self, side: int) -> Sheet:
        return Sheet(self._play, side)


def side_rows(view: TeamView) -> list[Row]:
    """Name both sides."""
    team, adversary = (", ".join(map(view.tree.describe_player, seats)) for seats in view.sides)
    return [("Team", team + ", with their payoffs pooled" * view.pooled), ("Adversary", adversary)]


def payoff_list(play: Play, payoffs: dict[int, float]) -> str:
    """List each player's payoff."""
    return ", ".join(f"player {n}: {figure(p, play.scale)}" for n, p in payoffs.items())
