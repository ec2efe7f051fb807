"""With every default, a line that is added to a random town makes no trip longer, and nobody loses a job."""

import random
from collections import Counter
from itertools import cycle, pairwise, product

import numpy as np
import pandas as pd
import pytest

from esdg import Network
from tests.helpers.gtfs import as_text, clock
from tests.helpers.journeys import town_counts
from tests.helpers.lines import feed_of
from tests.helpers.streets import write_streets
from tests.helpers.towns import NEVER, Call, Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

FREQUENCIES = "trip_id,start_time,end_time,headway_secs,exact_times"
SERVICE = 3600
"""Every line with a headway runs for so many seconds."""
HOP = 120
"""The new line takes so many seconds from one stop to the next."""
WINDOW = (300, 1500)
TIMES = [{"at": 600}, {"by": 3600}, {"between": WINDOW}]


class Study:
    """A random town that is too wide to cross on foot, with its points and the line to be added."""

    def __init__(self, seed, folder, has_headways, has_streets, is_timetabled):
        self.rng = rng = random.Random(seed)
        self.folder = folder
        self.town = town = Town(seed)
        self.width = rng.choice([0.02, 0.05, 0.1])
        town.position = {stop: self._position() for stop in town.position}
        self.periods = [
            (trip, clock(calls[0].leaves), clock(calls[0].leaves + SERVICE), rng.choice([420, 600, 1200]))
            for trip, calls in town.trips.items()
            if has_headways and (trip == "t00" or rng.random() < 0.5)
        ]
        self.streets = self._write_streets() if has_streets else None
        self.points = pd.DataFrame([self._position() for _ in range(15)], columns=["lat", "lon"])
        self.points = self.points.assign(id=range(15), jobs=[rng.randint(1, 99) for _ in range(15)])
        self.places = [*town.stops, *zip(self.points["lat"], self.points["lon"], strict=True)]

        old_stops = [(stop, town.position[stop]) for stop in rng.sample(town.stops, rng.randint(0, 2))]
        new_stops = [(f"n{number}", self._position()) for number in range(rng.randint(2, 4) - len(old_stops))]
        self.stops = dict(rng.sample(old_stops + new_stops, len(old_stops + new_stops)))
        self.start = 60 * rng.randint(0, 20)
        self.headway = rng.choice([300, 900])
        self.is_timetabled = is_timetabled

    def _position(self):
        return round(50 + self.rng.uniform(0, self.width), 6), round(4 + self.rng.uniform(0, self.width), 6)

    def _write_streets(self):
        """Write a grid with gaps, which leaves the town's northern edge outside the extract."""
        lats = np.linspace(50, 50 + 0.8 * self.width, 12).round(6).tolist()
        lons = np.linspace(4, 4 + self.width, 12).round(6).tolist()
        ways = [[(lat, lon) for lon in lons] for lat in lats]
        ways += [[(a, lon), (b, lon)] for a, b in pairwise(lats) for lon in self.rng.sample(lons, 5)]
        return write_streets(self.folder / "streets.osm.pbf", [(way, {"highway": "residential"}) for way in ways])

    def network(self, *more_feeds):
        feed = self.town.write(self.folder, f"{FREQUENCIES}\n{as_text(self.periods)}")
        return Network.from_gtfs([feed, *more_feeds], streets=self.streets)

    def _new_period(self):
        return "new", clock(self.start), clock(self.start + SERVICE), self.headway, int(self.is_timetabled)

    def _new_calls(self):
        return [(stop, HOP * number, HOP * number) for number, stop in enumerate(self.stops)]

    def by_an_edit(self):
        stops = [
            stop if stop in self.town.stops else {"name": stop, "lat": lat, "lon": lon}
            for stop, (lat, lon) in self.stops.items()
        ]
        line = {
            "add": "new",
            "stops": stops,
            "times": [leaves for _, _, leaves in self._new_calls()],
            "headway": self.headway,
            "between": [clock(self.start), clock(self.start + SERVICE)],
            "exact": self.is_timetabled,
        }
        return self.network().edited({"edits": [line]})

    def in_the_feed(self):
        town = self.town
        town.position = self.stops | town.position
        town.parent = dict.fromkeys(self.stops, "") | town.parent
        town.trips = {"new": [Call(*call, 0, 0) for call in self._new_calls()]} | town.trips
        town.route["new"] = "new"
        self.periods.insert(0, self._new_period())
        return self.network()

    def in_a_second_feed(self):
        stops = {f"new {stop}": (f"New {stop}", *position) for stop, position in self.stops.items()}
        calls = [(f"new {stop}", *times) for stop, *times in self._new_calls()]
        periods = f"{FREQUENCIES}\n{as_text([self._new_period()])}"
        return self.network(feed_of(self.folder, {"new": ("N", calls)}, stops, frequencies=periods, name="line.zip"))

    def travel_times(self, network):
        """Return the seconds of every pair of places, with a column for each way to ask."""
        frames = [
            network.matrix(self.places, self.places, **asked).astype(object)
            for asked in [*TIMES, {"between": WINDOW, "percentiles": [0, 10, 50, 90, 100]}]
        ]
        return pd.concat([frame.set_index(list(frame)[:2]) for frame in frames], axis=1, ignore_index=True)

    def jobs(self, network):
        frames = [
            network.accessibility(self.points, None, "jobs", [20, 45], decay=decay, **asked)
            for asked, decay in product(TIMES, ["step", "exponential"])
        ]
        return pd.concat(frames)["jobs"].to_numpy()


@pytest.mark.parametrize("town_count", town_counts(8, 64))
@pytest.mark.parametrize("with_the_line", [Study.by_an_edit, Study.in_the_feed, Study.in_a_second_feed])
def test_nobody_loses_by_a_new_line(tmp_path, with_the_line, town_count):
    gains = Counter()
    kinds = cycle(product([False, True], repeat=3))
    for seed, kind in zip(random.Random(1).sample(range(10_000), town_count), kinds, strict=False):
        study = Study(seed, tmp_path, *kind)
        before = study.network()
        after = with_the_line(study)
        old, new = study.travel_times(before).align(study.travel_times(after))
        old, new = (frame.fillna(NEVER).to_numpy(float) for frame in (old, new))
        old_jobs, new_jobs = study.jobs(before), study.jobs(after)
        assert (new <= old).all(), (seed, kind)
        assert (new_jobs >= old_jobs).all(), (seed, kind)
        gains.update(time=int((new < old).any()), jobs=int((new_jobs > old_jobs).any()))
    assert min(gains["time"], gains["jobs"]) > town_count / 2
