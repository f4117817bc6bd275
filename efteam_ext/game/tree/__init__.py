"""The tree and its numbers."""

from efteam_ext.game.tree.nodes import CHANCE, LEAF, MAX_PAYOFF, Infosets, Origin, Tree, assemble

__all__ = ["CHANCE", "LEAF", "MAX_PAYOFF", "Infosets", "Origin", "Tree", "assemble"]
