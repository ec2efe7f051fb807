"""From a question with a baseline to its summary and its map, which agree in every format.

A hospital and 1,000 jobs are at C. By the plan, the trip there takes 10 minutes less from A, and 10 more from D.
E loses its only bus, F gets its first, and U never has one.
"""

import json
from pathlib import Path

import geopandas
import pandas as pd
import pytest

from esdg import EsdgWarning, Network, summary
from tests.helpers import esdg
from tests.helpers.lines import STOPS, network_of, trips

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
PLACES = "ACDEFU"
PEOPLE = [1, 2, 4, 8, 16, 32]
GAINING_AND_LOSING = [1 + 16, 4 + 8]
PADDED = ["007", "010", "08", "1", "0012", "5"]
LONG = [5221366315540807681 + row for row in range(6)]
CLASSES = {
    "access": ["over 5 more", "no change", "over 5 fewer", "over 5 fewer", "over 5 more", "no change"],
    "nearest": [
        *("over 5 min quicker", "no change", "over 5 min slower"),
        *("no longer reached", "newly reached", "not reached"),
    ],
}
RELATIVE_CLASSES = {
    "access": ["up from 0", "no change", "over 5% fewer", "over 5% fewer", "up from 0", "no change"],
    "nearest": ["over 5% quicker", "no change", "over 5% slower", *CLASSES["nearest"][3:]],
}


@pytest.fixture(scope="module")
def networks(tmp_path_factory):
    """The files of the plan and of the baseline."""
    folder = tmp_path_factory.mktemp("networks")
    for name, minutes in {"plan": {"A": 10, "D": 20, "F": 10}, "today": {"A": 20, "D": 10, "E": 10}}.items():
        timetable = {}
        for stop, ride in minutes.items():
            timetable |= trips("B2", f"{stop}C", "8:00", ride)
        network_of(folder, timetable).save(folder / name)
    return folder / "plan", folder / "today"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def points_with(**ids):
    _, lat, lon = zip(*map(STOPS.get, PLACES), strict=True)
    at_c = pd.Series([place == "C" for place in PLACES], dtype=int)
    return pd.DataFrame(ids).assign(lat=lat, lon=lon, people=PEOPLE, jobs=1000 * at_c, healthcare=at_c)


def classes_drawn(ids):
    features = [feature["properties"] for feature in json.loads(Path("map.geojson").read_text())["features"]]
    label_of_id = {str(feature["id"]): feature["legend"] for feature in features}
    return [label_of_id[str(each)] for each in ids]


@pytest.mark.parametrize("ending", ["csv", "json", "parquet", "geojson", "gpkg", "shp", "geoparquet"])
@pytest.mark.parametrize(("command", "ids"), [("access", PADDED), ("nearest", LONG)], ids=["access", "nearest"])
def test_every_format_gives_the_same_summary_and_classes(networks, command, ids, ending):
    plan, today = networks
    points_with(id=range(6), zone=ids).to_parquet("points.parquet")
    result = f"result.{ending}"
    asked = ["--from-points=points.parquet", "--id=zone", "--at=08:00", "--access=100", "--opportunities=healthcare"]
    chosen = []
    if command == "access":
        asked += ["--opportunities=jobs", "--minutes=15,30"]
        chosen = ["--column=jobs_change", "--minutes=15"]
    esdg(command, plan, "--baseline", today, *asked, "-o", result)

    joined = "--points=points.parquet", "--id=zone"
    rows = json.loads(esdg("summary", result, *joined, "--weight=people", "--format=json").stdout)
    changes = [[row[key] for key in ("measure", "minutes", "gaining", "losing")] for row in rows if not row["gini"]]
    if command == "access":
        at_cutoffs = [[15, *GAINING_AND_LOSING], [30, 16, 8]]
        assert changes == [[name, *each] for name in ("healthcare_change", "jobs_change") for each in at_cutoffs]
    else:
        assert changes == [["duration_s_change", None, *GAINING_AND_LOSING]]
    for options, expected in (([], CLASSES), (["--relative"], RELATIVE_CLASSES)):
        esdg("map", plan, "--values", result, *joined, *chosen, *options, "--breaks=5", "-o", "map.geojson")
        assert classes_drawn(ids) == expected[command]


@pytest.mark.parametrize("geometry", [False, True])
def test_frames_give_the_same_with_a_decay_that_has_no_minutes(networks, geometry):
    plan = Network.load(networks[0])
    points = points_with(id=PADDED)
    if geometry:
        points = geopandas.GeoDataFrame(points, geometry=geopandas.points_from_xy(points.pop("lon"), points.pop("lat")))
    asked = {"opportunities": "jobs", "baseline": networks[1], "at": "08:00", "access": 100, "geometry": geometry}
    results = {
        "access": plan.accessibility(points, decay=lambda minutes: 0.9**minutes, **asked),
        "nearest": plan.nearest(points, **asked),
    }
    for question, result in results.items():
        assert summary(result, points, "people")[["gaining", "losing"]].iloc[-1].tolist() == GAINING_AND_LOSING
        plan.map_values(result, "map.geojson", points=None if geometry else points, breaks=5)
        assert classes_drawn(PADDED) == CLASSES[question]


@pytest.mark.parametrize(
    ("name", "word", "gaining"),
    [
        ("jobs", "more", 1),
        ("jobs_s", "more", 1),
        ("Part_Time_Jobs", "more", 1),
        ("job_change", "more", 1),
        ("fulltime_s", "more", 1),
        ("part_time_s", "more", 1),
        ("ride_s", "min slower", 2),
        ("p50_egress_s", "min slower", 2),
        ("mean_waiting_s", "min slower", 2),
        ("p50_s", "min slower", 2),
        ("wait_s", "min slower", 2),
        ("travel_time", "slower", 2),
    ],
)
@pytest.mark.filterwarnings("error::esdg.EsdgWarning")
def test_a_users_own_name_means_the_same_to_both(networks, name, word, gaining):
    """The points' ids are text, and the result's are numbers."""
    points = points_with(id=PADDED)[:2]
    result = pd.DataFrame({"id": [7, 10], name: [900, 0], f"{name}_before": [0, 999], f"{name}_Change": [900, -999]})
    assert summary(result, points, "people")["gaining"].dropna().tolist() == [gaining]
    Network.load(networks[0]).map_values(result, "map.geojson", points=points, breaks=5)
    assert classes_drawn(["007"]) == [f"over 5 {word}"]


@pytest.mark.parametrize(("name", "is_in_doubt"), [("fulltime_staff", False), ("arrivals_summer", True)])
def test_opportunities_that_a_shapefile_cuts_to_look_like_seconds_stay_amounts(networks, name, is_in_doubt):
    plan, today = networks
    points_with(id=PADDED).rename(columns={"jobs": name}).to_parquet("points.parquet")
    asked = ["--from-points=points.parquet", "--at=08:00", "--access=100", f"--opportunities={name}", "--minutes=15"]
    esdg("access", plan, "--baseline", today, *asked, "-o", "result.shp")

    summed = esdg("summary", "result.shp", "--points=points.parquet", "--weight=people", "--format=json")
    change = json.loads(summed.stdout)[-1]
    assert [change["gaining"], change["losing"]] == GAINING_AND_LOSING
    drawn = esdg("map", plan, "--values=result.shp", "--breaks=5", "-o", "map.geojson")
    assert classes_drawn(PADDED) == CLASSES["access"]
    assert [each.stderr.count("is taken for an amount") for each in (summed, drawn)] == [is_in_doubt] * 2


@pytest.mark.parametrize(
    ("name", "cutoff"), [("walktime_s", {}), ("waiters_s", {}), ("travel_a_s", {}), ("time_shares", {"minutes": 30})]
)
def test_a_name_that_may_look_like_a_time_by_chance_gets_one_warning(networks, name, cutoff):
    points = points_with(id=PADDED)[:2]
    result = pd.DataFrame({"id": [7, 10], name: [9, 0], f"{name}_before": [0, 8], f"{name}_change": [9, -8], **cutoff})
    with pytest.warns(EsdgWarning, match=f'"{name}" is taken for a travel time') as said:
        assert summary(result, points, "people")["gaining"].dropna().tolist() == [2]
    assert len(said) == 1
    with pytest.warns(EsdgWarning, match="so a fall is a gain"):
        Network.load(networks[0]).map_values(result, points=points)
