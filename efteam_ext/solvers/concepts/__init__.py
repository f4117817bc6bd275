"""Each equilibrium concept's own algorithms, and the choice among all that suit it."""
