"""The journeys between two ends of which none beats another: by their rides, or by their departures."""

import numpy as np

from esdg.algorithms.instance import Instance
from esdg.algorithms.query import Query
from esdg.algorithms.rider.goals import FEWEST
from esdg.algorithms.rider.graph import Graph
from esdg.algorithms.rider.journey_search import JourneySearch
from esdg.algorithms.rider.labels import Search
from esdg.algorithms.rider.legs import Journeys
from esdg.algorithms.rider.model import RiderModel
from esdg.algorithms.rider.pair_search import PairSearch, Sides, by_departure, by_rides, walk_between
from esdg.algorithms.rider.search_engine import searching
from esdg.algorithms.threads import interruptibly
from esdg.analysis.journeys import Pairs
from esdg.support.arrays import Array


def alternative_journeys(instance: Instance, query: Query, pair: Pairs) -> Journeys:
    """Return those of one pair, by their rides or their departures. A walk all the way comes first."""
    search, goal = JourneySearch(instance, query.sources, query.targets, FEWEST), pair.goals()
    walk, opens = min(walk_between(search.sides, 0, 0)[0], int(goal["walk"][0])), (query.times or query.window)[0]
    times = [(opens, opens + walk)] if walk <= query.longest else []
    find = _for_each_number_of_rides if query.times else _for_each_departure
    times += find(RiderModel.of(instance), search.sides, query._replace(longest=min(query.longest, walk - 1)))
    goals = goal.repeat(len(times))
    goals["start"], goals["deadline"] = np.reshape(times, (-1, 2)).T
    return search.journeys(goals)


def _for_each_number_of_rides(model: RiderModel, sides: Sides, query: Query) -> list[tuple[int, int]]:
    (ready,), answer = query.times, np.empty(2 * model.stops, np.int32)
    entries = by_rides(PairSearch.of(model, sides, 1), (0, 0), ready, (query.longest, query.max_rides), answer)
    return [(ready, arrival) for arrival in answer[1 : 2 * entries : 2].tolist()]


def _for_each_departure(model: RiderModel, sides: Sides, query: Query) -> list[tuple[int, int]]:
    answer = np.empty(2 * min(query.window[1] - query.window[0] + 1, model.instance.connection_count), np.int32)

    def profile(halt: Array) -> int:
        def use(graph: Graph, search: Search) -> int:
            pair = PairSearch(graph, search, model.heights, sides)
            return by_departure(pair, (0, 0), query.window, query.longest, halt, answer)

        return searching(model.instance, query, use)

    return answer[: 2 * interruptibly(profile)].reshape(-1, 2)[::-1].tolist()
