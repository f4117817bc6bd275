"""Algorithms that more than one concept uses."""
