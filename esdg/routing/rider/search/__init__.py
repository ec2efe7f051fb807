"""The rider's search, a form of RAPTOR: from one source at a time, with next to no preparation.

engine.py and profiles.py are its two engines. answers.py loops over a question's sources and times, starts.py begins
each search, and kernel.py runs its rounds on the state in labels.py.
"""
