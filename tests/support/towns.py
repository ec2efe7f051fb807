"""Random little towns with stations, transfers and walks, and slow, plain answers about them."""

import math
import random
from functools import cache
from itertools import pairwise, product

from tests.support.gtfs import STOP_TIMES, as_text, clock, quietly, write_feed

NEVER = math.inf
SPEED, CHANGE = 1.0, 90


def metres(one, other):
    (a, x), (b, y) = (map(math.radians, point) for point in (one, other))
    half = math.sin((a - b) / 2) ** 2 + math.cos(a) * math.cos(b) * math.sin((x - y) / 2) ** 2
    return 2 * 6_371_008.8 * math.asin(math.sqrt(half))


class Town:
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.position = {
            f"s{n}": (50 + rng.uniform(0, 0.008), 4 + rng.uniform(0, 0.012)) for n in range(rng.randint(3, 9))
        }
        self.parent = {stop: rng.choice(["", "", "", "P", "Q"]) for stop in self.position}
        self.trips = {}
        for _ in range(rng.randint(1, 4)):
            line = rng.sample(list(self.position), rng.randint(2, len(self.position)))
            line += line[:1] * (rng.random() < 0.2)
            for _ in range(rng.randint(1, 4)):
                time, calls = 60 * rng.randint(10, 40), []
                for stop in line[:: rng.choice([1, 1, -1])]:
                    calls.append((stop, time, time := time + rng.choice([0, 0, 60])))
                    time += 60 * rng.choice([0, 1, 1, 2, 6])
                self.trips[f"t{len(self.trips)}"] = calls
        self.stops = sorted({call[0] for calls in self.trips.values() for call in calls})
        ends = [*self.position, "P", "Q"]
        kinds = [(2, 0), (2, 45), (2, 400), (3, ""), (0, ""), (1, "")]
        self.rules = {(rng.choice(ends), rng.choice(ends)): rng.choice(kinds) for _ in range(rng.choice([0, 2, 6]))}
        self.radius = rng.choice([None, 0, 250, 500])
        self.walks = {pair: s for pair in product(self.stops, repeat=2) if (s := self._walk(*pair)) < NEVER}
        self.arrivals = cache(self._arrivals)

    def build(self, folder):
        stops = [(stop, stop.upper(), *self.position[stop], self.parent[stop]) for stop in self.position]
        calls = [
            (trip, clock(arrives), clock(leaves), stop, number)
            for trip, calls in self.trips.items()
            for number, (stop, arrives, leaves) in enumerate(calls)
        ]
        feed = write_feed(
            folder,
            stops="stop_id,stop_name,stop_lat,stop_lon,parent_station\nP,P,50,4,\nQ,Q,50,4,\n" + as_text(stops),
            trips="route_id,service_id,trip_id\n" + as_text(("r", "week", trip) for trip in self.trips),
            stop_times=f"{STOP_TIMES}\n{as_text(calls)}",
            transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time\n"
            + as_text((*pair, *rule) for pair, rule in self.rules.items()),
        )
        return quietly(feed, walk=self.radius, walk_speed=SPEED, change_time=CHANGE)

    def _walk(self, a, b):
        if a == b or self.radius is None:
            return 0 if a == b else NEVER
        up_a, up_b = self.parent[a], self.parent[b]
        for pairs in ([(a, b)], [(a, up_b), (up_a, b)], [(up_a, up_b)]):
            if rules := [self.rules[pair] for pair in pairs if pair in self.rules]:
                return max({0: CHANGE, 1: 0, 2: seconds, 3: NEVER}[kind] for kind, seconds in rules)
        if up_a and up_a == up_b:
            return CHANGE
        distance = metres(self.position[a], self.position[b])
        return math.ceil(distance / SPEED) if distance <= self.radius else NEVER

    def own(self, place):
        return [stop for stop in self.stops if place in (stop, self.parent[stop])]

    def origins(self):
        """Return stops, stations, and with walking a position near a stop."""
        lat, lon = self.position[self.stops[0]]
        return self.stops + [s for s in "PQ" if self.own(s)] + [(lat + 0.001, lon)] * bool(self.radius)

    def leads(self, origin):
        """Return how far each stop is on foot."""
        if isinstance(origin, tuple):
            distances = {stop: metres(origin, self.position[stop]) for stop in self.stops}
            return {stop: math.ceil(d / SPEED) if d <= self.radius else NEVER for stop, d in distances.items()}
        return {stop: min(self.walks.get((own, stop), NEVER) for own in self.own(origin)) for stop in self.stops}

    def starts(self, origin, window=None):
        leads, (earliest, latest) = self.leads(origin), window or (-NEVER, NEVER)
        times = {call[2] - leads[call[0]] for calls in self.trips.values() for call, _ in pairwise(calls)}
        return sorted(time for time in times - {-NEVER} if earliest <= time <= latest)

    def _arrivals(self, origin, start):
        """Return the earliest arrivals with at most 1, 2, ... vehicles, of the journeys that start exactly then."""
        leads, rounds = self.leads(origin), [dict.fromkeys(self.stops, NEVER)]
        while len(rounds) < 2 or rounds[-1] != rounds[-2]:
            arrival = dict(rounds[-1])
            for calls in self.trips.values():
                aboard = False
                for stop, arrives, leaves in calls:
                    for end in self.stops if aboard else []:
                        arrival[end] = min(arrival[end], arrives + self.walks.get((stop, end), NEVER))
                    aboard |= rounds[-1][stop] <= leaves or start + leads[stop] == leaves
            rounds.append(arrival)
        return rounds[1:]

    def travel_times(self, origin, ready):
        """Return seconds from `ready`, waiting included."""
        ridden = [self.arrivals(origin, start)[-1] for start in self.starts(origin, (ready, NEVER))]
        return {stop: min([lead, *(row[stop] - ready for row in ridden)]) for stop, lead in self.leads(origin).items()}

    def fastest(self, origin, window=None):
        """Return each stop's fastest duration and its first best start, which is -inf on foot."""
        ridden = {start: self.arrivals(origin, start)[-1] for start in self.starts(origin, window)}
        return {
            stop: min([(lead, -NEVER), *((row[stop] - start, start) for start, row in ridden.items())])
            for stop, lead in self.leads(origin).items()
        }
