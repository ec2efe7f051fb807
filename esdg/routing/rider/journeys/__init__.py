"""The rider's journeys: searches between pairs of places, and the legs that they find.

legs.py is the way in. It runs the forward searches of pair_search.py, then backward_search.py, and then ride_tree.py.
"""
