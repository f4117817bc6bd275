"""What solving, comparing and evaluating share: checked options, a checked game, and stopping."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np
from threadpoolctl import ThreadpoolController

from efteam_ext._base.errors import GameError, check_choice, require
from efteam_ext._base.options import (
    BACKENDS,
    RELATIVE_GAP,
    check_amount,
    default_memory,
    usable_cores,
)
from efteam_ext.api.loading import on_the_clock, read_game
from efteam_ext.game.checks import ReadOptions, check_count
from efteam_ext.game.players import Players
from efteam_ext.game.tree import Tree
from efteam_ext.game.view import TeamView, check_perfect_recall, team_view
from efteam_ext.solvers.clock import Clock, TimeUp
from efteam_ext.solvers.run import Run

Progress = Callable[[float, float, float], None]


@dataclass(frozen=True)
class Settings:
    """The options that all concepts share, checked."""

    gap: float | None = None
    time_limit: float | None = None
    backend: str = "cbc"
    seed: int = 0
    threads: int | None = None
    memory_limit: float | None = None
    progress: Progress | None = None
    started: float = field(default_factory=time.monotonic)

    def __post_init__(self) -> None:
        for name in ("gap", "time_limit", "memory_limit"):
            check_amount(name, getattr(self, name))
        if self.gap == math.inf:
            raise GameError("gap must be finite")
        check_count("seed", self.seed, 0)
        if self.threads is not None:
            check_count("threads", self.threads)
        if check_choice("backend", self.backend, BACKENDS) == "highs":
            require("highsbox", "highs")

    def read(self, game: Any) -> Tree:
        """Read a game within the time limit."""
        return read_game(game, ReadOptions(tick=on_the_clock(self.time_limit)))

    def absolute_gap(self, view: TeamView) -> float:
        """The gap in payoff units."""
        return RELATIVE_GAP * view.spread if self.gap is None else float(self.gap)

    def target(self, view: TeamView) -> float:
        """The gap in the solvers' units."""
        # A little inside the gap, so that rounding on the way back cannot cross it.
        rounding = 2 * math.ulp(abs(view.least) + view.spread)
        target = (self.absolute_gap(view) - rounding) / (view.spread or 1.0) - 1e-13
        return max(target, 1e-13)

    def run(self) -> Run:
        """What the solvers may use."""
        return Run(
            clock=Clock(self.started + (math.inf if self.time_limit is None else self.time_limit)),
            backend=self.backend.lower(),
            threads=min(self.threads or usable_cores(), usable_cores()),
            memory=default_memory() if self.memory_limit is None else 1e9 * self.memory_limit,
            rng=np.random.default_rng(self.seed),
        )


def checked_view(
    tree: Tree, team: Players | None, adversary: Players | None, worst_case: bool
) -> TeamView:
    """Split a game's players, and refuse what cannot be solved."""
    check_perfect_recall(tree)
    view = team_view(tree, team, adversary)
    if not worst_case:
        view.check_zero_sum()
    return view


def check_one_adversary(view: TeamView) -> None:
    """Refuse a TME against a team."""
    if len(view.adversary) > 1:
        raise GameError(
            f"TME needs a single adversary, but the other side has {len(view.adversary)} players: "
            "two teams that cannot correlate may have no equilibrium. Use tmecor or tmecom."
        )


@dataclass
class Outcome:
    """Why a search ended, if not by closing its gap."""

    status: str = "stalled"


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()


def single_blas_thread() -> Any:
    """Our dense products are small: idle BLAS threads would only take the kernels' cores."""
    return _thread_pools().limit(limits=1, user_api="blas")


@contextmanager
def stoppable() -> Iterator[Outcome]:
    """Turn a time limit or Ctrl-C into a status."""
    outcome = Outcome()
    with single_blas_thread():
        try:
            yield outcome
        except TimeUp:
            outcome.status = "time_limit"
        except KeyboardInterrupt:
            outcome.status = "interrupted"
