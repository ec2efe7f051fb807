"""Random journeys on real feeds, checked leg by leg against the feeds' own files."""

import datetime
import math
import random
import zipfile
from itertools import pairwise

import pandas as pd
import pytest

from tests.support.gtfs import quietly
from tests.support.towns import metres

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
WALK, SPEED, CHANGE, DAY = 400, 1.25, 120, 86_400


class RawFeed:
    def __init__(self, path):
        with zipfile.ZipFile(path) as archive:
            names = ("stops", "trips", "stop_times", "transfers", "calendar", "calendar_dates")
            files = {name: pd.read_csv(archive.open(f"{name}.txt"), dtype=str, na_filter=False) for name in names}
        self.stops = files["stops"].set_index("stop_id").to_dict("index")
        self.service = dict(zip(files["trips"]["trip_id"], files["trips"]["service_id"], strict=True))
        self.calls = files["stop_times"].groupby("trip_id")
        self.rules = {(row.from_stop_id, row.to_stop_id): row for row in files["transfers"].itertuples()}
        self.weekly, self.exceptions = (
            files["calendar"].set_index("service_id"),
            files["calendar_dates"].groupby("service_id"),
        )

    def runs(self, trip, day):
        service, date = self.service[trip], f"{day:%Y%m%d}"
        if service in self.exceptions.groups:
            rows = self.exceptions.get_group(service)
            if kinds := rows["exception_type"][rows["date"] == date].tolist():
                return kinds == ["1"]
        week = self.weekly.loc[service]
        return week[f"{day:%A}".lower()] == "1" and week["start_date"] <= date <= week["end_date"]

    def allows(self, leg, day):
        """Whether the trip runs, and takes riders on and off at those stops and times."""

        def seconds(text, back):
            return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=True)) - back * DAY

        calls = sorted(self.calls.get_group(leg.trip_id).itertuples(), key=lambda call: int(call.stop_sequence))
        return any(
            (on.stop_id, seconds(on.departure_time, back)) == (leg.from_stop_id, leg.departure_s)
            and (off.stop_id, seconds(off.arrival_time, back)) == (leg.to_stop_id, leg.arrival_s)
            and "1" not in (on.pickup_type, off.drop_off_type)
            for back in (0, 1)
            if self.runs(leg.trip_id, day - datetime.timedelta(back))
            for number, on in enumerate(calls)
            for off in calls[number + 1 :]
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


@pytest.mark.parametrize("city", ["new_york", "zug"])
def test_random_journeys_can_be_ridden(shared, city):
    path, rng = shared / f"feeds/{city}.zip", random.Random(1)
    feed, network = RawFeed(path), quietly(path, None, walk=WALK)
    day = datetime.date.fromisoformat(network.info()["date"])
    stops, checked, changes = network._contents.stops["stop_id"][: network.info()["stops"]], 0, 0
    while checked < 200:
        (origin, destination), time = rng.sample(stops, 2), rng.randint(0, 22 * 3600)
        asked = rng.choice([{"at": time}, {"at": time}, {"by": time}, {"between": (time, time + 3600)}, {}])
        legs = list(network.journey(origin, destination, **asked).itertuples())
        if not legs:
            continue
        assert (legs[0].from_stop_id, legs[-1].to_stop_id) == (origin, destination)
        assert legs[0].departure_s >= asked.get("at", 0)
        assert legs[-1].arrival_s <= asked.get("by", math.inf)
        for leg in legs:
            walked = leg.mode == "walk" and leg.arrival_s - leg.departure_s == feed.change(
                leg.from_stop_id, leg.to_stop_id
            )
            assert walked or (leg.mode == "ride" and feed.allows(leg, day)), leg
        for one, other in pairwise(legs):
            assert (one.mode, other.mode) != ("walk", "walk")
            assert one.to_stop_id == other.from_stop_id
            assert one.arrival_s <= other.departure_s
        for one, other in pairwise(leg for leg in legs if leg.mode == "ride"):
            assert one.arrival_s + feed.change(one.to_stop_id, other.from_stop_id) <= other.departure_s
            changes += 1
        checked += 1
    assert changes > 200
