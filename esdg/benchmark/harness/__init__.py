"""Timing entrants. `turns.py` is the one way in."""
