"""Pruning, the ESDG, and the paper's Algorithms 1 to 4."""
