"""Gambit's side of efteam: games as ``.efg`` and ``pygambit.Game``, solutions as profiles."""

from efteam_gambit._profiles import ne_line, profiles, to_efg, to_game

__all__ = ["ne_line", "profiles", "to_efg", "to_game"]
