"""Solvers: they read a ``Problem`` and hand strategies to its ``Bounds``. Private."""
