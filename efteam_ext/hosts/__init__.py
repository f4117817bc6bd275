"""All that an adapter needs to bring a host's games in, and to take strategies back.

``docs/architecture.md`` shows how to write one.
"""

from efteam_ext._base.errors import printable, quote, require
from efteam_ext._base.files import describe_path, read_text
from efteam_ext._base.options import default_memory
from efteam_ext.game.arrays import Floats
from efteam_ext.game.checks import UNLIMITED, ReadOptions, distribution
from efteam_ext.game.rationals import Rationals
from efteam_ext.game.strategy import Strategy, from_behaviors, weighted
from efteam_ext.game.tables import TABLE, check_table_size, table_tree
from efteam_ext.game.tree import CHANCE, LEAF, MAX_PAYOFF, Infosets, Origin, assemble
from efteam_ext.hosts._registry import Adapter
from efteam_ext.hosts._results import Strategies
from efteam_ext.results.base import Played

__all__ = [
    "CHANCE",
    "LEAF",
    "MAX_PAYOFF",
    "TABLE",
    "UNLIMITED",
    "Adapter",
    "Floats",
    "Infosets",
    "Origin",
    "Played",
    "Rationals",
    "ReadOptions",
    "Strategies",
    "Strategy",
    "assemble",
    "check_table_size",
    "default_memory",
    "describe_path",
    "distribution",
    "from_behaviors",
    "printable",
    "quote",
    "read_text",
    "require",
    "table_tree",
    "weighted",
]
