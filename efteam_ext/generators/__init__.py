"""Games made to order: poker, and the games of Celli and Gatti (2018)."""

from efteam_ext.generators._paper import example, max_sat
from efteam_ext.generators._poker import kuhn, leduc
from efteam_ext.generators._random import random_game

__all__ = ["example", "kuhn", "leduc", "max_sat", "random_game"]
