"""The planner's library: users' questions about a network, in users' terms. `Network` and the command call it.

Every question goes the same way:

    request.py      checks its options, and makes the kernels' `Query` of them
    places.py       finds the stops or the position that the user names
    ends.py         joins its origins and destinations to the stops, on foot
    routing/        answers the query, behind one of two doors: planner.py or journeys.py
    notes.py        warns of what may make the answer misleading, as does longer_walks.py

Each kind of question has a file that leads it along that way:

    one_to_all.py       from one place to every stop
    journeys.py         the legs between two places
    matrices.py         travel times between many places, on which these build:
    matrix_files.py       a matrix as a file, or as a folder in which a run resumes
    accessibility.py      the opportunities within reach
    isochrones.py         the areas within reach
    cluster.py            sharing a matrix among the workers of an executor
    grid.py             hexagons to use as origins and destinations

columns.py holds long answers on their way to a table. The folders hold users' tables, scenarios and maps.
"""
