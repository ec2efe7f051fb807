"""Our own kernels for the paper's two problems, earliest arrival times (EAT) and fastest path durations (FPD).

They search a contracted timetable, in which only the stops that offer a choice remain. As in paper/links.py, a link is
a pair of stops, and a node is an undominated connection. Read the files in this order:

    corridors      junctions are the stops that offer a choice, and corridors are the strings of links between them
    passages       a passage is one departure along a corridor, and its pace is its running times
    boards         the layout for `board_search`, which answers one EAT query
    signposts      a sample of the departures, from which that search starts
    timeline       the layout for `fpd_sweep` and `eat_sweep`, which answer a query in each lane of a vector
    sweep          what those two sweeps share
    layouts        all the layouts of one timetable, built or loaded
    batch          many queries at once, on several threads
    engine         these kernels as the planner sees them
"""
