"""Games made to order: poker, dice, Goofspiel, Dec-Tiger, and those of Celli and Gatti (2018)."""

from efteam_ext.generators._dice import liars_dice
from efteam_ext.generators._goofspiel import goofspiel
from efteam_ext.generators._paper import example, max_sat
from efteam_ext.generators._poker import kuhn, leduc
from efteam_ext.generators._random import random_game
from efteam_ext.generators._tiger import dec_tiger

__all__ = [
    "dec_tiger",
    "example",
    "goofspiel",
    "kuhn",
    "leduc",
    "liars_dice",
    "max_sat",
    "random_game",
]
