"""The planner's library: users' questions about a network, in users' terms. `Network` and the command call it.

Every question takes the same steps:

    request.py      checks its options, and makes the kernels' `Query` of them
    places.py       finds the stops or the position that the user names
    ends.py         joins its origins and destinations to the stops, on foot
    routing/        answers the query, through routing/planner.py or routing/journeys.py
    notes.py        warns of what may make the answer misleading

Each kind of question has a file that takes it through those steps:

    one_to_all.py       from one place to every stop, with
    stop_table.py         the table of the stops that are reached, and
    stop_frames.py        its frame
    routes.py           the service of each route, with
    directions.py         the patterns and pauses of its directions,
    variants.py           which vehicles go the same way, and
    windows.py            the windows that hold on every day
    journeys.py         the legs between two places
    matrices.py         travel times between many places, on which these build:
    matrix_files.py       a matrix as a file, or as a folder in which a run resumes, with
    block_files.py          the files in such a folder, and
    matrix_fingerprint.py   what tells its question from another
    accessibility.py      the opportunities within reach, with
    decay.py                their weights by travel time
    nearest.py            the nearest destination
    comparison.py         asking those two of a network and of its baseline, with
    same_places.py          the stops that a name means in both
    isochrones.py         the areas within reach
    cluster.py            sharing a matrix among the workers of an executor
    grid.py             hexagons to use as origins and destinations

summary.py needs no network. It weighs such an answer by the people at each point, with the figures of inequality.py.

columns.py has the columns of long answers, and docstrings.py completes the docstrings of `Network`. The folders hold
users' tables, scenarios and maps.
"""
