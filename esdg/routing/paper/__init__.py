"""The method of Srikanth and Ramakrishna's paper: pruning, the dependency graph (ESDG), and Algorithms 1 to 4."""
