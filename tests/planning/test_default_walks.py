"""The walks that a build and a question allow by default, on both sides of each limit.

A bus leaves A at 10:00 and is at Z, 30 km to the east, at 10:10. Another leaves Z at 10:20 and is back at 10:30. The
only street to the west of A first runs 1,000 m north, so a walk along it is longer than the straight line.
"""

import json
import math
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import pytest
import shapely
from click.testing import CliRunner

from esdg import EsdgError, Network
from esdg.cli import main
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import arrival
from tests.helpers.lines import feed_of, trips
from tests.helpers.streets import write_streets

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
DEGREE = 6_371_008.8 * math.pi / 180
HOUR = 3600


def position(north=0, east=0):
    """Return the position that lies so many metres from A."""
    return round(north / DEGREE, 7), round(20 + east / DEGREE, 7)


A = position()
Z = position(east=30_000)
STREET = [([Z, A, position(1000), position(1000, -8000)], {"highway": "residential"})]


class Setting(NamedTuple):
    """The options of a build, where one walks, a question's access, and the seconds of the longest walk."""

    build: str
    way: str
    access: int | None
    longest: int
    speed: float = 1.25

    def place(self, seconds):
        """Return the position that is so many seconds from A. South of A lies outside the extract."""
        metres = seconds * self.speed
        return position(1000, 1000 - metres) if self.way == "streets" else position(-metres)

    @property
    def keywords(self):
        return {"access": self.access} if self.access else {}

    @property
    def flags(self):
        return ["--access", str(self.access)] if self.access else []


SETTINGS = [
    Setting("", "straight", None, 1200),
    Setting("", "streets", None, HOUR),
    Setting("", "outside", None, 1200),
    Setting("--walk-speed 2", "straight", None, 1200, speed=2),
    Setting("--walk-speed 0.8", "streets", None, HOUR, speed=0.8),
    Setting("--walk-speed 0.8", "outside", None, 1200, speed=0.8),
    Setting("--walk 0", "straight", None, 1200),
    Setting("--walk 0", "streets", None, HOUR),
    Setting("--walk 2000", "straight", None, 1200),
    Setting("--no-transfers --walk-speed 2", "straight", None, 1200, speed=2),
    Setting("--no-transfers", "streets", None, HOUR),
    Setting("", "straight", 2000, 1600),
    Setting("", "streets", 2000, 1600),
    Setting("", "streets", 5000, 4000),
    Setting("", "outside", 2000, 1600),
]


@pytest.fixture(params=SETTINGS, ids=lambda each: f"{each.way} {each.build} {each.access or ''}")
def setting(request, tmp_path, monkeypatch):
    """A setting, whose network is the file `net` in the working folder."""
    monkeypatch.chdir(tmp_path)
    timetable = trips("T1", "AZ", "10:00") | trips("T1", "ZA", "10:20")
    feed = feed_of(tmp_path, timetable, {"A": ("Alder", *A), "Z": ("Zelkova", *Z)})
    streets = [] if request.param.way == "straight" else ["--streets", write_streets(tmp_path / "s.osm.pbf", STREET)]
    esdg("build", feed, *streets, *request.param.build.split(), "-o", "net")
    return request.param


class Question(NamedTuple):
    """A question about the position HERE, as a method and a command. Its column holds `base` plus `sign` walks."""

    method: Any
    command: str
    column: str
    base: int = 0
    sign: int = 1


def table(here):
    return pd.DataFrame({"id": ["here"], "lat": here[0], "lon": here[1], "jobs": 7})


QUESTIONS = [
    Question(lambda n, here, **a: n.earliest_arrival(here, "09:30", **a), "eat --from HERE --at 09:30", "duration_s"),
    Question(lambda n, here, **a: n.latest_departure(here, "11:00", **a), "latest --to HERE --by 11:00", "duration_s"),
    Question(lambda n, here, **a: n.fastest_duration(here, **a), "fpd --from HERE", "duration_s", 600),
    Question(lambda n, here, **a: n.farthest(here, **a), "farthest --from HERE", "duration_s", 600),
    Question(lambda n, here, **a: n.coverage(here, 2, **a), "coverage --from HERE --hours 2", "duration_s", 600),
    Question(
        lambda n, here, **a: n.time_to_cover(here, 100, **a), "coverage --from HERE --percent 100", "duration_s", 600
    ),
    Question(lambda n, here, **a: n.best_departures(here, **a), "departures --from HERE", "departure_s", 10 * HOUR, -1),
    Question(
        lambda n, here, **a: n.journey(here, "Z", **a), "journey --from HERE --to Z", "departure_s", 10 * HOUR, -1
    ),
    Question(lambda n, here, **a: n.journey("Z", here, **a), "journey --from Z --to HERE", "arrival_s", 37_800),
    Question(
        lambda n, here, **a: n.journey(A, here, "09:30", **a),
        "journey --from 0,20 --to HERE --at 09:30",
        "arrival_s",
        34_200,
    ),
    Question(
        lambda n, here, **a: n.alternatives("Z", here, **a), "alternatives --from Z --to HERE", "arrival_s", 37_800
    ),
    Question(lambda n, here, **a: n.journeys(["Z"], [here], **a), "journeys --pairs pairs.csv", "arrival_s", 37_800),
    Question(
        lambda n, here, **a: n.matrix(table(here), at="09:30", **a), "matrix --from HERE --at 09:30", "duration_s"
    ),
    Question(
        lambda n, here, **a: n.matrix([here], [A], by="11:00", **a),
        "matrix --from-points here.csv --to 0,20 --by 11:00",
        "duration_s",
    ),
    Question(
        lambda n, here, **a: n.matrix(["Z"], table(here), between=("10:10", "10:20"), percentiles=50, **a),
        "matrix --from Z --to-points here.csv --between 10:10 10:20 --percentiles 50",
        "p50_s",
        900,
    ),
    Question(
        lambda n, here, **a: n.matrix([here], ["Z"], breakdown=True, **a),
        "matrix --from HERE --to Z --breakdown",
        "access_s",
    ),
    Question(
        lambda n, here, **a: n.map(here, at="09:30", **a), "map --from HERE --at 09:30 -o map.geojson", "duration_s"
    ),
    Question(
        lambda n, here, **a: n.map("Z", destinations=table(here), **a),
        "map --from Z --to-points here.csv -o map.geojson",
        "duration_s",
        600,
    ),
    Question(
        lambda n, here, **a: n.map_journeys("Z", here, **a),
        "journey --from Z --to HERE -o map.geojson",
        "arrival_s",
        37_800,
    ),
]


def by_method(question, here, setting):
    """Return the values in a question's column. A refusal because no stop is in reach has none."""
    try:
        return question.method(Network.load("net"), here, **setting.keywords)[question.column].dropna().tolist()
    except EsdgError as error:
        assert "no stop lies within" in str(error)
        return []


def by_command(question, here, setting):
    """Return the same as `by_method`, from what the command prints or draws."""
    text = "{:.7f},{:.7f}".format(*here)
    table(here).to_csv("here.csv", index=False)
    Path("pairs.csv").write_text(f'from,to\nZ,"{text}"')
    name, *options = question.command.replace("HERE", text).split()
    is_drawn = "-o" in options
    result = CliRunner().invoke(main, [name, "net", *options, *setting.flags, *["--format", "json"] * (not is_drawn)])
    if result.exit_code:
        assert "no stop lies within" in result.stderr
        return []
    assert "Note" not in result.stderr
    if is_drawn:
        rows = [feature["properties"] for feature in json.loads(Path("map.geojson").read_text())["features"]]
    else:
        rows = json.loads(result.stdout)
    return [row[question.column] for row in rows]


@pytest.mark.parametrize("ask", [by_method, by_command])
def test_every_question_walks_up_to_the_limit_and_no_further(setting, ask):
    for question in QUESTIONS:
        for seconds, is_allowed in ((setting.longest, True), (setting.longest + 1, False)):
            values = ask(question, setting.place(seconds - 0.5), setting)
            assert (question.base + question.sign * seconds in values) == is_allowed, (question.command, seconds)


def test_jobs_count_up_to_the_limit_and_no_further(setting):
    near, far = (table(setting.place(setting.longest + more)) for more in (-0.5, 0.5))
    points = pd.concat([near, far.assign(id="far", jobs=100)])
    found = Network.load("net").accessibility(["A", "Z"], points, "jobs", 120, at="10:00", **setting.keywords)
    assert found["jobs"].tolist() == [7, 7]
    points.to_csv("points.csv", index=False)
    asked = "--from", "Z", "--to-points", "points.csv", "--opportunities", "jobs", "--minutes", 120, "--by", "12:00"
    assert esdg("access", "net", *asked, *setting.flags).stdout.splitlines()[1:] == ["Z,120,7"]


def test_an_isochrone_ends_at_the_limit(setting):
    """An area around a centre on the streets keeps near them, so outside the extract the centre lies outside too."""
    near, far = (setting.place(setting.longest + metres / setting.speed) for metres in (-100, 100))
    centre = A
    if setting.way == "outside":
        centre = position(-5000)
        near, far = ((lat + centre[0], lon) for lat, lon in (near, far))
    found = Network.load("net").isochrones(centre, 70, at="08:00", **setting.keywords)
    area = shapely.geometry.shape(found["features"][0]["geometry"])
    assert [area.contains(shapely.Point(lon, lat)) for lat, lon in (near, far)] == [True, False]
    asked = "--from", "{},{}".format(*centre), "--minutes", 70, "--at", "08:00"
    assert json.loads(esdg("isochrones", "net", *asked, *setting.flags).stdout)["features"] == found["features"]


# The changes between stops that a build allows


@pytest.fixture
def crossing(tmp_path):
    """A feed whose bus from Z is at A at 08:10, and in which no vehicle leads on from there.

    P is in A's station, a rule leads to R, N lies 399 m away, and F lies 401 m away.
    """
    stops = {
        "A": ("A", *A, "S"),
        "P": ("P", *position(east=-1000), "S"),
        "S": ("S", *A),
        "R": ("R", *position(east=1000)),
        "N": ("N", *position(399)),
        "F": ("F", *position(-401)),
        "Z": ("Z", *Z),
    }
    timetable = trips("T1", "ZA", "8:00") | trips("B2", "PRNFZ", "5:00")
    return feed_of(
        tmp_path, timetable, stops, transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time\nA,R,2,900"
    )


def changes_at_a(network):
    """Return the seconds from the bus's arrival at A to each stop that a change leads to."""
    found = network.earliest_arrival("Z", "08:00", max_duration="01:00")
    return {row.stop_id: row.duration_s - 600 for row in found.itertuples() if row.stop_id not in "AZ"}


@pytest.mark.parametrize(
    ("flags", "keywords", "changes"),
    [
        ("", {}, {"P": 120, "R": 900, "N": 320}),
        ("--transfers", {"transfers": True}, {"P": 120, "R": 900, "N": 320}),
        ("--walk 402", {"walk": 402}, {"P": 120, "R": 900, "N": 320, "F": 321}),
        ("--walk 0", {"walk": 0}, {"P": 120, "R": 900}),
        ("--no-transfers", {"transfers": False}, {}),
        ("--no-transfers --walk 0", {"transfers": False, "walk": 0}, {}),
    ],
)
def test_a_feed_has_its_stations_its_rules_and_walks_of_400_metres(crossing, tmp_path, flags, keywords, changes):
    assert changes_at_a(Network.from_gtfs(crossing, **keywords)) == changes
    assert "Note" not in esdg("build", crossing, *flags.split(), "-o", tmp_path / "net").stderr
    assert changes_at_a(Network.load(tmp_path / "net")) == changes
    assert esdg("eat", tmp_path / "net", "--from", "Z", "--at", "08:00").stderr == ""


def test_riders_walk_from_one_feed_to_another(tmp_path):
    stops = {"A": ("A", *A), "Z": ("Z", *Z), "N": ("N", *position(399)), "F": ("F", *position(9000))}
    bus = feed_of(tmp_path, trips("B2", "ZA", "8:00"), stops, name="bus.zip")
    tram = feed_of(tmp_path, trips("T1", "NF", "8:16"), stops, name="tram.zip")
    assert arrival(Network.from_gtfs([bus, tram]), "bus:Z", "tram:F") == "08:26"


@pytest.mark.parametrize("ending", ["txt", "csv", "parquet"])
def test_an_edge_file_has_no_changes_by_default(crossing, tmp_path, ending):
    Network.from_gtfs(crossing).export(tmp_path / f"edges.{ending}")
    esdg("build", tmp_path / f"edges.{ending}", "-o", tmp_path / "net")
    for network in (Network.from_gtfs(tmp_path / f"edges.{ending}"), Network.load(tmp_path / "net")):
        assert "no changes between stops" in repr(network)
        assert network.info()["footpaths"] == 0


def test_an_edge_file_with_positions_has_changes_if_it_is_given_a_walk(crossing, tmp_path):
    Network.from_gtfs(crossing).export(tmp_path / "edges.parquet")
    assert changes_at_a(Network.from_gtfs(tmp_path / "edges.parquet", walk=400)) == {"P": 120, "R": 900, "N": 320}


@pytest.mark.parametrize(
    ("options", "cause"), [("--no-transfers --walk 100", "leaves out every walk"), ("--walk-speed 0", "walking speed")]
)
def test_impossible_walks_are_refused(crossing, tmp_path, options, cause):
    assert cause in refusal("build", crossing, *options.split(), "-o", tmp_path / "net")
