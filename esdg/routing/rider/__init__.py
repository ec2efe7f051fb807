"""Routing as a rider travels: on vehicles, with rules for boarding and alighting, change times and footpaths.

model.py is the way in. patterns.py groups the vehicles, graph.py indexes the patterns for the searches, and esdg.py
builds the graph for the sweeps. The folders search/ and sweep/ find travel times, and journeys/ finds legs.
"""
