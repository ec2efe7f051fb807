"""The best time to set out for each stop, which is an application in Srikanth and Ramakrishna's paper.

A pass over the edge stream leaves at each stop every journey that no other beats in both start and arrival. The
fastest journeys are among those. On a large city, the pass is several times as quick as a search of the ESDG.
"""

from esdg.algorithms.baselines.stream import Fronts, fastest_duration
from esdg.support.arrays import Times
from esdg.support.jit import kernel
from esdg.timetable.connections import UNREACHED


@kernel
def best_starts(state: Fronts, source: int, duration: Times, start: Times) -> None:
    """Fill in each stop's fastest duration, and the earliest start of a journey that is so fast.

    The source, and a stop that is not reached, have the start UNREACHED.
    """
    duration.fill(UNREACHED)
    start.fill(UNREACHED)
    fastest_duration(state, source, 0, duration)
    for stop in range(len(start)):
        front = state.fronts[stop]
        for journey in state.journeys[front["floor"] : front["end"]]:
            if journey["arrival"] - journey["start"] == duration[stop]:
                start[stop] = min(start[stop], journey["start"])
    start[source] = UNREACHED
