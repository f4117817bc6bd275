"""Games as flat arrays, and the views of them that solvers use. Private."""
