"""Turning kernels into machine code, and keeping it."""
