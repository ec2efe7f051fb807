"""Random little towns with every rule of the rider's model, and slow, plain answers about them."""

import copy
import math
import random
from functools import cache
from itertools import count, pairwise, product
from typing import NamedTuple

from tests.helpers.gtfs import PATHWAYS, STOP_TIMES, as_text, clock, quietly, write_feed

NEVER = math.inf
SPEED, CHANGE = 1.0, 90
KINDS = [(2, 0), (2, 45), (2, 400), (3, ""), (0, ""), (1, "")]
SPECIFICITY = [{"trip"}, {"trip", "route"}, {"trip", ""}, {"route"}, {"route", ""}, {""}]


class Call(NamedTuple):
    stop: str
    arrives: int
    leaves: int
    pickup: int
    drop_off: int


def metres(one, other):
    (a, x), (b, y) = (map(math.radians, point) for point in (one, other))
    half = math.sin((a - b) / 2) ** 2 + math.cos(a) * math.cos(b) * math.sin((x - y) / 2) ** 2
    return 2 * 6_371_008.8 * math.asin(math.sqrt(half))


class Town:
    """A random town. Every fourth has no rules, so that the paper's kernels answer where it has no walks either."""

    def __init__(self, seed, distance=metres):
        self.distance = distance
        self.rng = rng = random.Random(seed)
        self.position = {
            f"s{n}": (50 + rng.uniform(0, 0.008), 4 + rng.uniform(0, 0.012)) for n in range(rng.randint(3, 12))
        }
        self.parent = {stop: rng.choice(["", "", "", "P", "Q"]) for stop in self.position}
        self.trips = {}
        self.block = {}
        self.linked = {}
        ruled = seed % 4 > 0
        self._minutes = rng.choice([[0, 1, 1, 2, 6], [0, 1, 1, 2, 6], [0, 0, 0, 1]])
        for _ in range(rng.randint(1, 7)):
            line = rng.sample(list(self.position), rng.randint(2, min(5, len(self.position))))
            line += line[:1] * (rng.random() < 0.2)
            rules = {stop: rng.choices([0, 1, 2], [5, ruled, ruled], k=2) for stop in line}
            for _ in range(rng.randint(1, 5)):
                self._add_trip(line[:: rng.choice([1, 1, -1])], 60 * rng.randint(0, 40), rules)
        for _ in range(rng.choice([0, 3, 8]) * ruled):
            self._add_through_service()
        self.stops = sorted({call.stop for calls in self.trips.values() for call in calls})
        ends = [*self.position, "P", "Q"]
        pairs = [(rng.choice(ends), rng.choice(ends)) for _ in range(rng.choice([0, 2, 6]))]
        self.rules = {pair: rng.choice(KINDS) for pair in pairs + [(end, end) for end in ends if rng.random() < 0.4]}
        self.radius = rng.choice([None, 0, 250, 500])
        self.min_change = rng.choice([0, 0, 60, 200]) * ruled
        self._add_specific_rules(random.Random(f"rules {seed}"), ruled)
        self._add_pathways(random.Random(f"pathways {seed}"), ruled)
        self.ends = self.stops
        self.access = self.radius
        self.walks = {}
        for pair in product(self.stops, repeat=2):
            if (seconds := self._walk(*pair)) < NEVER:
                self.walks[pair] = seconds
        self.continuations = self._continuations()
        self._forget_answers()

    def with_trips(self, trips):
        """Return the town with some of its trips, at other times. Those that still meet go on as before."""
        town = copy.copy(self)
        town.trips = trips
        running = {(a, b) for a, b in self.continuations if a in trips and b in trips}
        town.continuations = {(a, b) for a, b in running if trips[a][-1].arrives <= trips[b][0].leaves}
        town._forget_answers()
        return town

    def _forget_answers(self):
        self.between = cache(self._between)
        self.after_a_change = cache(self._after_a_change)
        self.arrivals = cache(self._arrivals)
        self.access_times = cache(self._access_times)
        self.starts = cache(self._starts)

    def _add_trip(self, stops, time, rules):
        name = f"t{len(self.trips):02}"
        calls = []
        for stop in stops:
            leaves = time + self.rng.choice([0, 0, 60])
            calls.append(Call(stop, time, leaves, *rules.get(stop, (0, 0))))
            time = leaves + 60 * self.rng.choice(self._minutes)
        self.trips[name] = calls
        return name

    def _add_through_service(self):
        """Add a trip that follows another: in its block, by a rule, or both, and from its last stop or another."""
        rng = self.rng
        one = rng.choice(list(self.trips))
        last = self.trips[one][-1]
        stops = rng.sample(list(self.position), rng.randint(2, 3))
        if last.stop not in stops and rng.random() < 0.7:
            stops[0] = last.stop
        other = self._add_trip(stops, last.arrives + rng.choice([0, 0, 60, 300]), {stops[0]: (rng.randrange(2), 0)})
        if rng.random() < 0.6:
            self.block[other] = self.block.setdefault(one, one)
        for before in (one, rng.choice(list(self.trips))):
            if kind := rng.choice([None, 4, 4, 5]):
                self.linked[before, other] = kind

    def _add_specific_rules(self, rng, ruled):
        """Give the trips routes, and add rules for some of either, mostly where one could change between them."""
        self.route = {trip: rng.choice("rrqp") for trip in self.trips}
        self.specific_rules = []
        calls = [(trip, call) for trip, calls in self.trips.items() for call in calls]
        close = [(one, other) for one, other in product(calls, calls) if 0 <= other[1].leaves - one[1].arrives <= 420]
        here = [(one, other) for one, other in close if one[1].stop == other[1].stop]
        for _ in range(rng.choice([0, 4, 12, 30]) * ruled):
            stops = []
            named = []
            for trip, call in rng.choice(rng.choice([close, here])):
                stops.append(rng.choice([call.stop, call.stop, self.parent[call.stop] or call.stop]))
                named.append(rng.choice([("", ""), (self.route[trip], ""), ("", trip), (self.route[trip], trip)]))
            if named != [("", "")] * 2:
                self.specific_rules.append((*stops, *rng.choice([*KINDS, (3, ""), (1, "")]), *named[0], *named[1]))

    def _add_pathways(self, rng, ruled):
        """Link some platforms of P, a hall, and a boarding area of the first platform. A few links leave P."""
        inside = [stop for stop in self.position if self.parent[stop] == "P"]
        nodes = [*inside * 2, "hall", "area", rng.choice(list(self.position))]
        self.area_of = [*inside, "P"][0]
        measures = [(30, ""), (200, 10), ("", 75), ("", 310), (0, "")]
        links = range(rng.choice([0, 3, 8]) * ruled)
        self.pathways = [(*rng.sample(nodes, 2), rng.randrange(2), *rng.choice(measures)) for _ in links]

    def add_points(self, number):
        """Make positions ends of journeys too: one at a stop, one out of reach, and random ones."""
        rng = self.rng
        self.access = rng.choice([100, 300, 700])
        self.points = [(50 + rng.uniform(-0.001, 0.009), 4 + rng.uniform(-0.002, 0.014)) for _ in range(number)]
        self.points += [self.position[self.stops[0]], (50.05, 4), (50.0505, 4)]
        self.ends = self.stops + self.points
        self.walks |= {(s, point): self._door(self.position[s], point) for s in self.stops for point in self.points}

    def _door(self, one, other):
        """Return the seconds of a first or last walk between two positions."""
        distance = self.distance(one, other)
        return math.ceil(distance / SPEED) if distance <= self.access else NEVER

    def build(self, folder, frequencies=None, **more):
        return quietly(self.write(folder, frequencies), **self.options, **more)

    def write(self, folder, frequencies=None):
        """Write the town's feed, and return its path."""
        stops = [(stop, stop.upper(), *self.position[stop], self.parent[stop]) for stop in self.position]
        stops += [("hall", "", "", "", "P", 3), ("area", "", "", "", self.area_of, 4)]
        calls = [
            (trip, clock(call.arrives), clock(call.leaves), call.stop, number, call.pickup, call.drop_off)
            for trip, calls in self.trips.items()
            for number, call in enumerate(calls)
        ]
        rules = [(*pair, *rule) for pair, rule in self.rules.items()] + self.specific_rules
        return write_feed(
            folder,
            stops="stop_id,stop_name,stop_lat,stop_lon,parent_station,location_type\nP,P,50,4,\nQ,Q,50,4,\n"
            + as_text(stops),
            trips="route_id,service_id,trip_id,block_id\n"
            + as_text((self.route[trip], "week", trip, self.block.get(trip, "")) for trip in self.trips),
            stop_times=f"{STOP_TIMES},pickup_type,drop_off_type\n{as_text(calls)}",
            routes="route_id,route_short_name,route_type\n" + as_text((r, "Red", 3) for r in set(self.route.values())),
            transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time,"
            + "from_route_id,from_trip_id,to_route_id,to_trip_id\n"
            + as_text(rules + [("", "", kind, "", "", one, "", other) for (one, other), kind in self.linked.items()]),
            frequencies=frequencies,
            pathways=f"{PATHWAYS}\n{as_text(self.pathways)}",
        )

    @property
    def options(self):
        return {"walk": self.radius, "walk_speed": SPEED, "change_time": CHANGE, "min_change": self.min_change}

    def _continuations(self):
        def station(call):
            return self.parent[call.stop] or call.stop

        def can_meet(one, other):
            return self.trips[one][-1].arrives <= self.trips[other][0].leaves

        linked = {pair for pair, kind in self.linked.items() if kind == 4 and can_meet(*pair)}
        pairs = []
        for block in set(self.block.values()):
            trips = sorted((c[0].leaves, c[-1].arrives, t) for t, c in self.trips.items() if self.block.get(t) == block)
            for (*_, one), (*_, other) in pairwise(trips):
                if station(self.trips[one][-1]) == station(self.trips[other][0]) and self.linked.get((one, other)) != 5:
                    pairs.append((one, other))
        return linked | {(a, b) for a, b in pairs if can_meet(a, b) and all(a != c and b != d for c, d in linked)}

    def _rule(self, a, b, left=None, boarded=None):
        """Return the seconds by the rule that holds for a change, or None. A first or last walk has no trips."""
        fitting = []
        general_rules = [(*pair, *rule, "", "", "", "") for pair, rule in self.rules.items()]
        for one, other, kind, seconds, *named in general_rules + self.specific_rules:
            ends = (left, *named[:2]), (boarded, *named[2:])
            if one in (a, self.parent[a]) and other in (b, self.parent[b]) and all(self._fits(*end) for end in ends):
                specificity = SPECIFICITY.index({"trip" if trip else route and "route" for _, route, trip in ends})
                time = {1: 0, 2: seconds, 3: NEVER}[kind] if kind else self._unstated(a, b)
                fitting.append((specificity, (one != a) + (other != b), -time))
        return -min(fitting)[2] if fitting and self.radius is not None else None

    def _fits(self, ridden, route, trip):
        return ridden == trip if trip else not route or self.route.get(ridden) == route

    def _unstated(self, a, b):
        """Return the seconds of a change whose rule states no time."""
        if a == b:
            return 0
        if (seconds := self._by_pathways(a, b)) is not None:
            return seconds
        ends = self.position[a], self.position[b]
        distance = self.distance(*ends)
        return max(CHANGE, math.ceil((distance if distance <= 2000 else metres(*ends)) / SPEED))

    def _by_pathways(self, a, b):
        """Return the seconds from a to b along pathways, or None if pathways have no say."""
        links = [(one, other, metres / SPEED if time == "" else time) for one, other, _, time, metres in self.pathways]
        links += [(other, one, time) for (one, other, time), row in zip(links, self.pathways, strict=True) if row[2]]
        reached = dict.fromkeys([a, *["area"] * (a == self.area_of)], 0)
        for _, (one, other, time) in product(links, links):
            reached[other] = min(reached.get(other, NEVER), reached.get(one, NEVER) + time)
        seconds = min(reached.get(node, NEVER) for node in [b, *["area"] * (b == self.area_of)])
        parent = self.parent | {"hall": "P", "area": self.parent.get(self.area_of)}
        has_pathways = parent[a] in {parent[node] for link in links for node in link[:2]} - {""}
        return seconds if seconds < NEVER or (has_pathways and parent[a] == parent[b]) else None

    def _between(self, left, a, boarded, b):
        """Return the seconds from leaving one trip at a to boarding another at b, before any least change time."""
        seconds = self._rule(a, b, left, boarded)
        return self._walk(a, b) if seconds is None else seconds

    def _walk(self, a, b):
        if a == b or self.radius is None:
            return 0 if a == b else NEVER
        for seconds in (self._rule(a, b), self._by_pathways(a, b)):
            if seconds is not None:
                return seconds
        if self.parent[a] and self.parent[a] == self.parent[b]:
            return CHANGE
        distance = self.distance(self.position[a], self.position[b])
        return math.ceil(distance / SPEED) if distance <= self.radius else NEVER

    def own(self, place):
        """Return the ends that a place stands for: a position or a stop itself, or the stops of a station."""
        if isinstance(place, tuple):
            return [place]
        return [stop for stop in self.stops if place in (stop, self.parent[stop])]

    def origins(self):
        """Return stops, stations, and with walking a position near a stop."""
        lat, lon = self.position[self.stops[0]]
        return self.stops + [s for s in "PQ" if self.own(s)] + [(lat + 0.001, lon)] * bool(self.radius)

    def _access_times(self, origin):
        """Return how far each end is on foot."""
        if isinstance(origin, tuple):
            return {end: self._door(origin, self.position.get(end, end)) for end in self.ends}
        return {end: min(self.walks.get((own, end), NEVER) for own in self.own(origin)) for end in self.ends}

    def _starts(self, origin, window=None):
        """Return the times at which leaving the origin just catches a vehicle."""
        access_times = self.access_times(origin)
        earliest, latest = window or (0, NEVER)
        times = {call.leaves - access_times[call.stop] for calls in self.trips.values() for call in calls[:-1]}
        return sorted(time for time in times if earliest <= time <= latest)

    def _boardings(self):
        """Return each call at which one may board, with its trip and its number."""
        calls = ((trip, number, call) for trip, calls in self.trips.items() for number, call in enumerate(calls[:-1]))
        return [(trip, number, call) for trip, number, call in calls if call.pickup != 1]

    def _ridden(self, boarded):
        """Return the trip, stop and time of each way to alight from these trips, or from those that they go on as."""
        while more := {(b, 0) for a, b in self.continuations if a in dict(boarded)} - boarded:
            boarded |= more
        return {(t, c.stop, c.arrives) for t, n in boarded for c in self.trips[t][n + 1 :] if c.drop_off != 1}

    def _after_a_change(self, left, stop, time):
        """Return the ways to alight after one more ride."""
        return self._ridden(
            {
                (trip, number)
                for trip, number, call in self._boardings()
                if time + max(self.between(left, stop, trip, call.stop), self.min_change) <= call.leaves
            }
        )

    def _arrivals(self, origin, start, rides=None):
        """Return the earliest arrivals by vehicle of the journeys that start exactly then, in at most so many rides."""
        access_times = self.access_times(origin)
        alightings = set()
        found = self._ridden(
            {(t, n) for t, n, call in self._boardings() if start + access_times[call.stop] == call.leaves}
        )
        for _ in count() if rides is None else range(rides):
            if not (new := found - alightings):
                break
            alightings |= new
            found = set().union(*(self.after_a_change(*alighting) for alighting in new))
        first = {stop: time for _, stop, time in sorted(alightings, key=lambda alighting: -alighting[2])}
        return {
            end: min((time + self.walks.get((stop, end), NEVER) for stop, time in first.items()), default=NEVER)
            for end in self.ends
        }

    def travel_times(self, origin, ready, rides=None):
        """Return seconds from `ready`, waiting included."""
        ridden = [self.arrivals(origin, start, rides) for start in self.starts(origin, (ready, NEVER))]
        return {
            stop: min([access, *(row[stop] - ready for row in ridden)])
            for stop, access in self.access_times(origin).items()
        }

    def times_before(self, origin, deadline, rides=None):
        """Return how long before a deadline one must leave for each stop."""
        ridden = {start: self.arrivals(origin, start, rides) for start in self.starts(origin)}
        return {
            stop: min(
                [
                    access if access <= deadline else NEVER,
                    *(deadline - s for s, row in ridden.items() if row[stop] <= deadline),
                ]
            )
            for stop, access in self.access_times(origin).items()
        }

    def fastest(self, origin, window=None, rides=None):
        """Return each stop's fastest duration and its first best start, which is -inf on foot."""
        ridden = {start: self.arrivals(origin, start, rides) for start in self.starts(origin, window)}
        return {
            stop: min([(access, -NEVER), *((row[stop] - start, start) for start, row in ridden.items())])
            for stop, access in self.access_times(origin).items()
        }
