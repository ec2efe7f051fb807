"""Random journeys on real feeds, checked leg by leg against the feeds' own files."""

import datetime
import math
import random
import zipfile
from functools import cache
from itertools import groupby, pairwise

import pandas as pd
import pytest

from tests.helpers.gtfs import quietly
from tests.helpers.towns import Call, metres

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
WALK, SPEED, CHANGE, DAY = 400, 1.25, 120, 86_400


class RawFeed:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            names = ("stops", "trips", "stop_times", "transfers", "calendar", "calendar_dates")
            files = {name: pd.read_csv(archive.open(f"{name}.txt"), dtype=str, na_filter=False) for name in names}
        self.stops = files["stops"].set_index("stop_id").to_dict("index")
        self.service = dict(zip(files["trips"]["trip_id"], files["trips"]["service_id"], strict=True))
        self.route = dict(zip(files["trips"]["trip_id"], files["trips"]["route_id"], strict=True))
        columns = ["stop_sequence", "stop_id", "arrival_time", "departure_time", "pickup_type", "drop_off_type"]
        self._calls, self._rows = (
            files["stop_times"][columns].to_numpy(),
            files["stop_times"].groupby("trip_id").indices,
        )
        self.rules = {(row.from_stop_id, row.to_stop_id): row for row in files["transfers"].itertuples()}
        self.weekly = files["calendar"].set_index("service_id").to_dict("index")
        self._exceptions = files["calendar_dates"]
        self.calls, self.exceptions = cache(self._calls_of), cache(self._exceptions_on)

    def _calls_of(self, trip):
        rows = self._calls[self._rows[trip]].tolist()
        return [Call(*row[1:]) for row in sorted(rows, key=lambda row: int(row[0]))]

    def _exceptions_on(self, date):
        rows = self._exceptions[self._exceptions["date"] == date]
        return dict(zip(rows["service_id"], rows["exception_type"], strict=True))

    def runs(self, trip, day):
        service, date = self.service[trip], f"{day:%Y%m%d}"
        if kind := self.exceptions(date).get(service):
            return kind == "1"
        week = self.weekly[service]
        return week[f"{day:%A}".lower()] == "1" and week["start_date"] <= date <= week["end_date"]

    def allows(self, leg, day):
        """Whether the trip runs, and takes riders on and off at those stops and times, so many hops apart."""

        def seconds(text, back):
            return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=True)) - back * DAY

        calls = self.calls(leg.trip_id)
        return leg.route_id == self.route[leg.trip_id] and any(
            (seconds(on.leaves, back), seconds(off.arrives, back)) == (leg.departure_s, leg.arrival_s)
            and "1" not in (on.pickup, off.drop_off)
            and self.runs(leg.trip_id, day - datetime.timedelta(back))
            for on, off in zip(calls, calls[leg.hops :], strict=False)
            if (on.stop, off.stop) == (leg.from_stop_id, leg.to_stop_id)
            for back in (0, 1, -1)
        )

    def change(self, a, b):
        """Return the seconds from one stop to another, or between two vehicles at one."""
        up_a, up_b = (self.stops[stop]["parent_station"] for stop in (a, b))
        for pair in ((a, b), (a, up_b), (up_a, b), (up_a, up_b)):
            if rule := self.rules.get(pair):
                return math.inf if rule.transfer_type == "3" else int(rule.min_transfer_time or CHANGE * (a != b))
        if a == b or (up_a and up_a == up_b):
            return CHANGE * (a != b)
        distance = metres(*([float(self.stops[stop][axis]) for axis in ("stop_lat", "stop_lon")] for stop in (a, b)))
        return math.ceil(distance / SPEED) if distance <= WALK else math.inf


def check_legs(feed, day, legs):
    """Check each leg of a journey and that they join up, and return how many changes it has."""
    for leg in legs:
        if leg.mode == "walk":
            assert leg.arrival_s - leg.departure_s == feed.change(leg.from_stop_id, leg.to_stop_id), leg
        else:
            assert leg.mode == "ride"
            assert feed.allows(leg, day), leg
    for one, other in pairwise(legs):
        assert (one.mode, other.mode) != ("walk", "walk")
        assert one.to_stop_id == other.from_stop_id
        assert one.arrival_s <= other.departure_s
    changes = list(pairwise(leg for leg in legs if leg.mode == "ride"))
    for one, other in changes:
        assert one.arrival_s + feed.change(one.to_stop_id, other.from_stop_id) <= other.departure_s
    return len(changes)


@pytest.mark.parametrize("city", [pytest.param("new_york", marks=pytest.mark.slow), "zug"])
def test_thousands_of_random_journeys_can_be_ridden(shared, city):
    path, rng = shared / f"feeds/{city}.zip", random.Random(1)
    feed, network = RawFeed(path), quietly(path, None, walk=WALK)
    day = datetime.date.fromisoformat(network.info()["date"])
    stops, changes = network._contents.stops["stop_id"][: network.info()["stops"]], []
    for time in range(1800, 22 * 3600, 2 * 3600):
        for asked, count in (({"at": time}, 150), ({"by": time}, 50), ({"between": (time, time + 3600)}, 20), ({}, 2)):
            origins, destinations = rng.choices(stops, k=count), rng.choices(stops, k=count)
            found = network.journeys(origins, destinations, **asked)
            for pair, (*legs,) in groupby(found.itertuples(), lambda leg: leg.pair):
                assert (legs[0].from_stop_id, legs[-1].to_stop_id) == (origins[pair], destinations[pair])
                earliest, latest = asked.get("between", (asked.get("at", 0), math.inf))
                assert earliest <= legs[0].departure_s <= latest
                assert legs[-1].arrival_s <= asked.get("by", math.inf)
                changes.append(check_legs(feed, day, legs))
    assert min(len(changes), sum(changes)) > 1500
