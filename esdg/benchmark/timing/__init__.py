"""Timing entrants. `turns.time_entrants` is the one way in."""
