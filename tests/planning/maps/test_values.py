"""Maps of values, and of the difference between two tables."""

import json

import pandas as pd
import pytest

from esdg import EsdgError, EsdgWarning
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CLEAN, quietly, write_feed

POINTS = "id,lat,lon,people\n01,1,1,7\n=b,1,1.01,8\n<b>c,1,1.02,9\nd,1,1.03,10"
BEFORE = "id,minutes,jobs,schools\n01,30,1,0\n01,45,100,0\n'=b,45,200,1\n<b>c,45,300,2\nd,45,5,2"
AFTER = "id,minutes,jobs,schools\n<b>c,45,290,2\n01,45,100,0\n'=b,45,260,1"


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    esdg("build", write_feed(tmp_path), "-o", "net")
    for name, text in (("points", POINTS), ("before", BEFORE), ("after", AFTER)):
        (tmp_path / f"{name}.csv").write_text(text)
    return tmp_path


def shown(folder, page, *options):
    """Return the page's title, and each dot's text with the legend's label for its colour."""
    esdg("map", "net", *options, "-o", "map.html", "-o", "map.png", "-o", "map.geojson")
    page.goto((folder / "map.html").as_uri())
    keys = page.locator("#legend li").all()
    legend = {key.locator("span").get_attribute("style"): key.inner_text() for key in keys}
    dots = page.locator("circle[data-text]").all()
    labels = {dot.get_attribute("data-text"): legend[f"background: {dot.get_attribute('fill')}"] for dot in dots}
    return page.inner_text("h1"), labels


def test_values_at_points(folder, page):
    assert shown(folder, page, "--values", "after.csv", "--points", "points.csv", "--column", "jobs") == (
        "jobs within 45 minutes",
        {"01: 100": "50 to 100", "=b: 260": "250 to 300", "<b>c: 290": "250 to 300", "d: no value": "no value"},
    )


def test_a_table_of_points_needs_no_other(folder, page):
    assert shown(folder, page, "--values", "points.csv")[1]["d: 10"] == "8 to 10"


def test_the_difference_between_two_tables(folder, page):
    options = "--values", "after.csv", "--minus", "before.csv", "--points", "points.csv", "--column", "jobs"
    assert shown(folder, page, *options)[1] == {
        "01: 100, against 100": "no change",
        "=b: 260, against 200 (+60)": "over 30 more",
        "<b>c: 290, against 300 (-10)": "3 to 10 fewer",
        "d: no value, against 5": "no value after",
    }
    features = json.loads((folder / "map.geojson").read_text())["features"]
    differences = {each["properties"]["id"]: each["properties"]["difference"] for each in features}
    assert differences == {"01": 0, "=b": 60, "<b>c": -10, "d": None}


@pytest.mark.parametrize("question", ["fastest_duration", "matrix"])
def test_the_difference_between_travel_times_to_stops(tmp_path, question):
    before = quietly(write_feed(tmp_path))
    after = quietly(
        write_feed(tmp_path, stop_times=CLEAN["stop_times"].replace("08:10:00", "08:07:00").replace(",C,", ",D,"))
    )
    drawn = after.map_values(getattr(after, question)("A"), minus=getattr(before, question)("A"))
    assert drawn.fillna(-1)[["id", "duration_s", "minus", "difference"]].to_numpy().tolist() == [
        ["A", 0, 0, 0],
        ["B", 420, 600, -180],
        ["D", 1200, -1, -1],
        ["C", -1, 1200, -1],
    ]
    assert all(label in drawn._repr_html_() for label in ("min quicker", "newly reached", "no longer reached"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--values after.csv --column jobs", "Give the table of its points with --points"),
        ("--values after.csv --points points.csv", "choose one with --column"),
        ("--values before.csv --points points.csv --column jobs", "has rows for 30, 45 minutes"),
        ("--values before.csv --minus after.csv --minutes 30 --column jobs", "after.csv has rows for 45 minutes"),
        ("--values after.csv --points points.csv --column work", 'after.csv has no column "work"'),
    ],
)
def test_what_is_unclear_is_refused(folder, options, message):
    assert message in refusal("map", "net", *options.split(), "-o", "map.html")


def test_tables_that_do_not_fit_are_refused(tmp_path):
    network = quietly(write_feed(tmp_path))
    with pytest.raises(EsdgError, match="is a matrix"):
        network.map_values(network.matrix())
    with pytest.raises(EsdgError, match='lacks 1 of the 2 ids in the table of values, such as "2"'):
        network.map_values(pd.DataFrame({"id": [1, 2], "n": 1}), points=pd.DataFrame({"id": ["1"], "lat": 1, "lon": 1}))


@pytest.mark.parametrize("key", ["fid", "zone_id", "GEOID"])
def test_values_have_the_ids_that_points_have(folder, key):
    (folder / "zones.csv").write_text(f"id;{key};lat;lon\n2;1;1;1\n1;2;1;1,01")
    (folder / "values.csv").write_text(f"{key};name;rate\n1;Old town;0,5\n2;Docks;1,375")
    esdg("map", "net", "--values", "values.csv", "--points", "zones.csv", "-o", "map.geojson")
    features = json.loads((folder / "map.geojson").read_text())["features"]
    assert [(each["geometry"]["coordinates"], each["properties"]["rate"]) for each in features] == [
        ([1, 1], 0.5),
        ([1.01, 1], 1.375),
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,jobs\n", "values.csv has no rows"),
        ("id,minutes,jobs\n", "values.csv has no rows"),
        ("stop_id,duration_s\n", "values.csv has no rows"),
        ("id,jobs,Jobs\nd,1,2", '"jobs" appears twice. Keep or rename one.'),
        ("id,id,jobs\nd,d,2", '"id" appears twice. Keep or rename one.'),
        ("id,jobs\nd,1\nd,2", 'the id "d" is repeated'),
    ],
)
def test_a_faulty_table_of_values_is_refused(folder, text, message):
    (folder / "values.csv").write_text(text)
    for tables in (["--values", "values.csv"], ["--values", "points.csv", "--minus", "values.csv"]):
        (folder / "points.csv").write_text(POINTS.replace("people", "jobs"))
        assert message in refusal("map", "net", *tables, "--points", "points.csv", "-o", "map.geojson")


@pytest.mark.parametrize(
    ("column", "value", "text"),
    [("share_s", 0.4, "0.4"), ("jobs_s", 600, "600"), ("p50_s", 600, "10 min"), ("wait_s", 0.4, "0.4 s")],
)
def test_only_columns_of_time_are_drawn_as_minutes_and_none_is_rounded(tmp_path, column, value, text):
    drawn = quietly(write_feed(tmp_path)).map_values(pd.DataFrame({"stop_id": ["A"], column: value}))
    assert drawn[column].dropna().tolist() == [value]
    assert f"Alder: {text}&quot;" in drawn._repr_html_()


def test_a_code_for_no_data_is_drawn_as_no_value(tmp_path):
    with pytest.warns(EsdgWarning, match='id "B" has "jobs" -9999, which stands for no data and is drawn as no value'):
        drawn = quietly(write_feed(tmp_path)).map_values(pd.DataFrame({"stop_id": ["A", "B"], "jobs": [5, -9999]}))
    assert drawn["jobs"].dropna().tolist() == [5]


def joined(folder, *names):
    """Return a network of the buses, and of trams that have the same ids at other stops and take 3 minutes less."""
    stops = "stop_id,stop_name,stop_lat,stop_lon\nA,Quay,2,1\nB,Road,2,1.01\nC,Spa,2,1.02"
    trams = {"stops": stops, "stop_times": CLEAN["stop_times"].replace("08:10:00", "08:07:00")}
    for name in names:
        (folder / name).parent.mkdir(exist_ok=True)
    return quietly([write_feed(folder, name, **(trams if "tram" in name else {})) for name in names])


@pytest.mark.parametrize(
    ("before", "after", "prefix"),
    [
        (["bus.zip"], ["tram.zip", "bus.zip"], "bus"),
        (["bus_2026.zip", "tram.zip"], ["bus_2027.zip", "tram.zip"], "bus_2027"),
        (["bus/gtfs.zip", "tram/gtfs.zip"], ["tram/gtfs.zip", "bus/gtfs.zip"], "gtfs-2"),
        (["bus.zip", "tram.zip"], ["bus.zip"], ""),
    ],
)
def test_a_stop_is_matched_whatever_feeds_were_joined(tmp_path, before, after, prefix):
    before, after = joined(tmp_path, *before), joined(tmp_path, *after)
    with pytest.warns(EsdgWarning, match="taking the stops of the table to subtract"):
        drawn = after.map_values(after.fastest_duration("Alder"), minus=before.fastest_duration("Alder")).dropna()
    assert drawn["id"].tolist() == [f"{prefix}:{stop}".lstrip(":") for stop in "ABC"]
    assert drawn["difference"].tolist() == [0, 0, 0]


def test_stops_that_cannot_be_matched_are_refused_with_the_cause(tmp_path):
    before, after = joined(tmp_path, "bus.zip"), joined(tmp_path, "bus.zip", "tram.zip")
    with pytest.raises(EsdgError, match='such as "A", could be of the feed "bus" or "tram"'):
        after.map_values(after.matrix("Alder"), minus=before.matrix("Alder"))
    with pytest.raises(EsdgError, match=r'such as "tram:A".* the network that has all the feeds'):
        before.map_values(before.fastest_duration("Alder"), minus=after.fastest_duration("Quay"))
    numbered = joined(tmp_path, "bus/gtfs.zip", "tram/gtfs.zip")
    with pytest.warns(EsdgWarning, match="numbered in the order of the build"):
        numbered.map_values(numbered.matrix("Alder"), minus=numbered.matrix("Birch"))


def test_feeds_whose_files_have_one_name_are_told_apart_by_their_ids(tmp_path):
    """The network's first feed lacks the stop C, and the table's first has it."""
    without_c = {name: CLEAN[name].replace("C,", "Z,") for name in ("stops", "stop_times")}
    for name in "ab":
        (tmp_path / name).mkdir()
    network = quietly([write_feed(tmp_path, "a/gtfs.zip", **without_c), write_feed(tmp_path, "b/gtfs.zip")])
    with pytest.warns(EsdgWarning, match="taking the stops"):
        drawn = network.map_values(pd.DataFrame({"stop_id": ["gtfs:A", "gtfs:C"], "n": [1, 2]})).dropna()
    assert drawn["id"].tolist() == ["gtfs-2:A", "gtfs-2:C"]
