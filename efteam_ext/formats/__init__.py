"""Strategies and documents as plain data. Private."""
