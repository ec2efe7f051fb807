"""The routing kernels, with a folder for each family of algorithms. Nothing here loads pandas.

Users' questions come in through two entry points. Each of these files begins with a map of the code that it calls:

    planner.py     travel times
    journeys.py    the legs of journeys, alternatives, and the parts of a travel time

Both take an `Instance` (instance.py) and a `Query` (query.py). The benchmark calls the kernels directly.
"""
