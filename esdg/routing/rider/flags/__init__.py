"""Arc flags on the rider's ESDG, which answer a query for one target in microseconds after a long preparation.

sweep.py finds the flags, graph.py keeps the flagged edges, and search.py follows them.
"""
