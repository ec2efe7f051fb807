"""The rider's sweep: one pass over the ESDG for many sources at once.

engine.py is the way in. kernel.py sweeps, and answers.py reads the targets' answers from what that leaves.
one_source.py does both for the fastest durations of a single source.
"""
