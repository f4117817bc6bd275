"""A game as a contest of two sides, in the units that solvers work in."""
