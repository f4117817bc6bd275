"""What a solve may use."""

import math
from dataclasses import dataclass, field

import numpy as np

from efteam_ext.solvers.base.clock import Clock


class TooLarge(Exception):
    """A method needs more room than it may have. The message says which and how much."""


@dataclass(frozen=True)
class Run:
    """The resources of one solve. ``memory`` is the bytes for a method's main structure."""

    clock: Clock = field(default_factory=Clock)
    backend: str = "cbc"
    threads: int = 1
    memory: float = math.inf
    rng: np.random.Generator = field(default_factory=lambda: np.random.default_rng(0))
