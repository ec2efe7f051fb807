"""The routing kernels, with a folder for each family of algorithms. Nothing here loads pandas.

The planner's library enters by two doors, each of which opens with a map of what lies behind it:

    planner.py     travel times
    journeys.py    the legs of journeys, alternatives, and the parts of a travel time

Both take an `Instance` (instance.py) and a `Query` (query.py). The benchmark calls the kernels directly.
"""
