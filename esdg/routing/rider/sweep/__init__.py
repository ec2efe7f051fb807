"""The rider's sweep: one pass over the ESDG for many sources at once.

engine.py is the way in. kernel.py sweeps, with what setup.py prepares, and other files read what that leaves:

    durations.py      the answers for one departure time, or for fastest trips
    window.py         those for a window of departures, which it reads from each sweep's arrival_log.py, as
    percentiles.py      the travel times of some ranks, or as
    cutoffs.py          only the cutoffs within which those lie

one_source.py sweeps and reads for the fastest durations of a single source.
"""
