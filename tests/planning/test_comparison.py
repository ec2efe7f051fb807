"""A baseline gets the same question, so that every change comes from the networks."""

import datetime
import json
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pyogrio
import pytest

from esdg import EsdgError, Network
from esdg.planning import accessibility
from tests.helpers import esdg, refusal, said_by, seeds
from tests.helpers.gtfs import files_of, quietly, write_feed
from tests.helpers.streets import StreetMap, write_streets
from tests.helpers.towns import Town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

POINTS = pd.DataFrame({"id": ["a", "b", "c"], "lat": 1.0, "lon": [1.0, 1.01, 1.02], "jobs": [1, 10, 100]})
"""They lie at the stops of the clean feed, whose bus leaves A at 08:00 for B at 08:10 and C at 08:20."""
ASKED = {"at": "08:00", "access": 100}
TIMES = [{"at": 600}, {"by": 2400}, {"between": (600, 1080), "percentile": 50, "seed": 3}]


def without_c(folder, **options):
    """Return the clean feed's network with a bus that ends at B."""
    lines = files_of()["stop_times.txt"].splitlines()
    return quietly(write_feed(folder, "short.zip", stop_times="\n".join(lines[:-1])), **options)


def with_stops(folder, old, new):
    """Return the clean feed's network with some text of its stops.txt replaced."""
    stops = files_of()["stops.txt"]
    assert old in stops
    return quietly(write_feed(folder, "other.zip", stops=stops.replace(old, new)))


@pytest.fixture
def whole(tmp_path):
    return quietly(write_feed(tmp_path))


@pytest.mark.parametrize("seed", seeds(6, 60))
def test_each_network_answers_as_it_does_alone(tmp_path, seed):
    """The two have stops that the other lacks, and only one has a line with random phases."""
    rng = random.Random(seed)
    streets = StreetMap(seed)
    town = Town(seed, streets.distance)
    town.radius = 250
    town.add_points(12)
    points = pd.DataFrame(town.points, columns=["lat", "lon"]).rename_axis("id").reset_index()
    points["jobs"] = [rng.random() for _ in town.points]
    base = town.build(tmp_path, **{"streets": write_streets(tmp_path / "s.osm.pbf", streets.ways)} if seed % 2 else {})

    def with_a_line(name):
        stops = [
            {"name": f"{name}{n}", "lat": lat, "lon": lon} for n, (lat, lon) in enumerate(rng.sample(town.points, 2))
        ]
        line = {"add": name, "stops": stops, "headway": "00:05", "between": ["00:00", "01:00"], "speed_kmh": 30}
        base.edited({"edits": [line]}).save(tmp_path / name)
        return Network.load(tmp_path / name)

    new, other = with_a_line("new"), with_a_line("other")
    decay = rng.choice(["step", "linear", "logistic", "exponential", lambda m: 1 / (1 + m)])
    asked = {"minutes": [4, 15], "decay": decay, **TIMES[seed % 3]}
    alone = new.accessibility(points, None, "jobs", **asked)["jobs"]
    for old in (base, other):
        found = new.accessibility(points, None, "jobs", baseline=old, **asked)
        before = old.accessibility(points, None, "jobs", **asked)["jobs"]
        assert list(found) == ["id", "minutes", "jobs", "jobs_before", "jobs_change"]
        assert found.iloc[:, 2:].to_numpy().T.tolist() == [list(alone), list(before), list(alone - before)]
        assert old is other or (found["jobs_change"] >= 0).all()

        nearest = {"origins": points, "destinations": points[::2], "count": 4, **TIMES[seed % 3]}
        found = new.nearest(baseline=old, **nearest).astype("Int64")
        now, then = (network.nearest(**nearest).astype("Int64") for network in (new, old))
        change = now["duration_s"] - then["duration_s"]
        assert found.equals(now.join(then.iloc[:, 1:].add_suffix("_before")).assign(duration_s_change=change))
    with ThreadPoolExecutor(2) as executor:
        same = new.accessibility(points, None, "jobs", baseline=tmp_path / "new", executor=executor, **asked)
    assert same["jobs"].equals(alone)
    assert (same["jobs_change"] == 0).all()


@pytest.mark.parametrize("last", ["07:56", "07:57"])  # for an odd and an even number of departures
@pytest.mark.parametrize("percentile", [0, 10, 100 / 3, 50, 62.5, 99, 100])
def test_a_line_with_draws_changes_nothing_for_those_who_cannot_use_it(whole, percentile, last):
    stops = [{"name": name, "lat": 1.05, "lon": lon} for name, lon in (("X", 1.0), ("Y", 1.01))]
    line = {"add": "far", "stops": stops, "speed_kmh": 30, "headway": "00:10", "between": ["07:00", "09:00"]}
    asked = {"between": ("07:50", last), "percentile": percentile, "access": 100, "draws": 5}
    found = whole.edited({"edits": [line]}).nearest(POINTS[:1], POINTS[1:], baseline=whole, **asked)
    assert found["duration_s_change"].tolist() == [0]


def test_the_command_writes_the_changes_with_geometry(whole, tmp_path):
    whole.save(tmp_path / "new")
    without_c(tmp_path).save(tmp_path / "old.csv")
    POINTS.assign(healthcare=1).to_csv(tmp_path / "points.csv", index=False)
    asked = "access", tmp_path / "new", "--baseline", tmp_path / "old.csv", "--from-points", tmp_path / "points.csv"
    asked += "--minutes", 30, "--at", "08:00", "--access", 100, "--opportunities", "jobs"
    printed = "id,minutes,jobs,jobs_before,jobs_change\na,30,111,11,100\nb,30,110,10,100\nc,30,100,100,0\n"
    assert esdg(*asked).stdout == printed
    assert "is also an input" in refusal(*asked, "-o", tmp_path / "old.csv")

    esdg(*asked, "-o", tmp_path / "out.geojson")
    assert json.loads((tmp_path / "out.geojson").read_text())["features"][0]["properties"]["jobs_change"] == 100
    esdg(*asked, "--opportunities", "healthcare", "-o", tmp_path / "out.shp")
    first = pyogrio.read_dataframe(tmp_path / "out.shp", read_geometry=False).iloc[0, 2:].to_dict()
    assert first == {
        "jobs": 111,
        "jobs_befor": 11,
        "jobs_chang": 100,
        "healthcare": 3,
        "healthca_b": 2,
        "healthca_c": 1,
    }


def test_columns_that_would_collide_are_refused(whole):
    with pytest.raises(EsdgError, match='two columns called "jobs_before"'):
        whole.accessibility(POINTS.assign(jobs_before=1), None, ["jobs", "jobs_before"], 30, baseline=whole, **ASKED)


def test_an_origin_that_one_network_serves_is_a_position_in_both(whole, tmp_path):
    short = without_c(tmp_path)
    for new, old in [(whole, short), (short, whole)]:
        asked = {"destinations": ["A"], "baseline": old, "at": "09:00", "access": 3000}
        assert said_by(new.nearest, ["C"], **asked)[0].startswith("1 of 1 origins have service in only one of the two")
        found = new.nearest(geometry=True, **asked)
        assert list(zip(found["id"], found.geometry.x, strict=True)) == [("A", 1), ("B", 1.01), ("C", 1.02)]
        assert found["duration_s"][2] == found["duration_s_before"][2] == 1779  # 2,224 m on foot


@pytest.mark.parametrize(
    "time", [{}, {"at": "08:00"}, {"by": "08:30"}, {"between": ("07:58", "08:00"), "percentile": 0}]
)
def test_a_destination_that_one_network_serves_is_not_reached_in_the_other(whole, tmp_path, time):
    short = without_c(tmp_path)
    for destinations in (["C"], ["C", (1.5, 1.5)]):
        assert whole.nearest(["A"], destinations, baseline=short, **time)["duration_s_before"].isna().all()
    near_c = [(1.0001, 1.02)]
    found = whole.nearest(near_c, baseline=short, **time)
    assert list(found.loc[0, ["nearest_id", "nearest_id_before"]]) == ["C", "B"]
    assert list(short.nearest(near_c, baseline=whole, **time)["duration_s_change"]) == [-found["duration_s_change"][0]]


def test_a_name_means_the_same_stops_in_both(whole, tmp_path):
    renamed = with_stops(tmp_path, "A,Alder,", "A,Elsewhere,")
    found = renamed.accessibility(["Alder", "Elsewhere"], POINTS, "jobs", 30, baseline=whole, **ASKED)
    assert list(found["jobs"]) == list(found["jobs_before"]) == [111, 111]
    with pytest.raises(EsdgError, match=r"^no stop has the id or name"):
        renamed.nearest(["Nowhere"], ["C"], baseline=whole)
    with pytest.raises(EsdgError, match='"A" means another place in the baseline, 11,120 m away'):
        whole.nearest(["A"], ["C"], baseline=with_stops(tmp_path, "A,Alder,1,", "A,Alder,1.1,"))


def test_a_moved_stop_has_its_own_walks(whole, tmp_path):
    moved = with_stops(tmp_path, "A,Alder,1,", "A,Alder,1.002,")
    assert whole.accessibility(POINTS, None, "jobs", 30, baseline=moved, **ASKED)["jobs_before"][0] == 1


def test_a_warning_comes_once_and_names_a_baseline_that_it_alone_concerns(whole, tmp_path):
    short = without_c(tmp_path)
    asked = {"origins": POINTS.assign(jobs=[None, 1, 1]), "opportunities": "jobs", "minutes": 30, "seed": 1, **ASKED}
    alone = said_by(whole.accessibility, **asked)
    assert len(alone) == 2
    assert said_by(whole.accessibility, baseline=whole, **asked) == alone
    (more,) = set(said_by(whole.accessibility, baseline=short, **asked)) - set(alone)
    assert more.startswith("in the baseline: 1 of 3 points have no stop")


def test_other_days_and_settings_are_named(tmp_path):
    feed = write_feed(tmp_path)
    new = quietly(feed, "2026-01-07")
    old = quietly(feed, "2026-01-06", days=2)
    (text,) = said_by(new.nearest, ["A"], ["C"], at="08:00", baseline=old)
    assert text.startswith("the baseline is of Tuesday 2026-01-06 and this network of Wednesday 2026-01-07")
    moment = datetime.datetime(2026, 1, 7, 7, 59)
    assert not said_by(new.nearest, ["A"], ["C"], at=moment, baseline=old)
    assert new.nearest(["A"], ["C"], at=moment, baseline=old)["duration_s_before"][0] == 21 * 60
    with pytest.raises(EsdgError, match=r"^in the baseline: .* is not in this network's service day"):
        new.nearest(["A"], ["C"], at=moment, baseline=quietly(feed, "2026-01-08"))
    (text,) = said_by(new.nearest, ["A"], ["C"], at="08:00", baseline=quietly(feed, "2026-01-07", min_change=60))
    assert text.endswith("min_change from 60 to 0")


def test_both_walk_equally_far_if_only_one_has_streets(whole, tmp_path):
    streets = write_streets(tmp_path / "s.osm.pbf", [([(1, 1), (1, 1.01), (1, 1.02)], {"highway": "residential"})])
    asked = {"at": "10:00", "baseline": whole}
    question = quietly(write_feed(tmp_path), streets=streets).accessibility
    assert list(question(POINTS, None, "jobs", 60, **asked)["jobs"]) == [11, 111, 110]  # 2.2 km is too far
    assert any("only this network has streets" in text for text in said_by(question, POINTS, None, "jobs", 60, **asked))


def test_a_baseline_that_cannot_be_asked_is_refused(whole, tmp_path):
    with pytest.raises(EsdgError, match="must be a Network or its file, not a DataFrame"):
        whole.nearest(baseline=POINTS)
    whole.save(tmp_path / "net")
    with ThreadPoolExecutor(1) as executor, pytest.raises(EsdgError, match=r"^in the baseline: .* Save it first"):
        whole.nearest(baseline=without_c(tmp_path), executor=executor)


def test_a_baseline_that_is_overwritten_during_a_question_gives_no_answer(whole, tmp_path, monkeypatch):
    whole.save(tmp_path / "old")
    without_c(tmp_path).save(tmp_path / "other")
    old = Network.load(tmp_path / "old")
    totals = accessibility._totals

    def then_overwritten(matrix, *more):
        found = totals(matrix, *more)
        if matrix.instance is old._instance:
            shutil.copyfile(tmp_path / "other", tmp_path / "old")
        return found

    monkeypatch.setattr(accessibility, "_totals", then_overwritten)
    with pytest.raises(EsdgError, match="old has been overwritten"):
        whole.accessibility(POINTS, None, "jobs", 30, baseline=old, **ASKED)
