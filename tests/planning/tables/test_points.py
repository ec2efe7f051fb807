"""Tables of points as people have them, on the clean feed: a bus from A at 08:00 to B at 08:10 and C at 08:20."""

import json
import tracemalloc
import warnings

import geopandas
import numpy as np
import pandas as pd
import pytest

from esdg import EsdgError, Network
from esdg.planning import ends
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CLEAN, write_feed

STOPS = CLEAN["stops"].replace(",1,1", ",-30,-51")
POINTS = pd.DataFrame(
    {"id": ["007", "=é", "far"], "lat": [-30.001, -30.002, -30.1], "lon": [-51.0, -51.02, -51.0], "jobs": [1, 1214, 50]}
)
# 111 m to A, and from C 222 m
MATRIX = "from_id,to_id,duration_s\n007,007,0\n007,'=é,1678\n'=é,'=é,0\nfar,far,0\n"
JOBS = "id,minutes,jobs\n007,20,1\n007,30,1215\n'=é,20,1214\n'=é,30,1214\nfar,20,50\nfar,30,50\n"


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    folder = tmp_path_factory.mktemp("net")
    esdg("build", write_feed(folder, stops=STOPS), "--walk", 300, "-o", folder / "net")
    return folder / "net"


def geo(frame):
    shapes = geopandas.points_from_xy(frame["lon"], frame["lat"])
    return geopandas.GeoDataFrame(frame.drop(columns=["lat", "lon"]), geometry=shapes, crs=4326)


def discs(frame):
    points = geo(frame).to_crs(31982)
    return points.set_geometry(points.buffer(100))


def with_feature_ids(path):
    features = [
        {
            "type": "Feature",
            "id": name,
            "geometry": {"type": "Point", "coordinates": [x, y, 9]},
            "properties": {"jobs": n},
        }
        for name, y, x, n in POINTS.itertuples(index=False)
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}), "utf-8-sig")


def named(*names):
    return POINTS.set_axis([*names, "jobs"], axis=1)


SAVED = {
    "plain.csv": lambda path: POINTS.to_csv(path, index=False),
    "with_index.csv": lambda path: POINTS.to_csv(path),
    "excel.CSV": lambda path: named("ID", "Latitude", "Longitude").to_csv(
        path, sep=";", decimal=",", encoding="cp1252"
    ),
    "unicode.txt": lambda path: named("zone_id", "Y", "X").to_csv(path, sep="\t", encoding="utf-16", index=False),
    "titled.csv": lambda path: path.write_text(
        "My grid\n\n" + named("id", " LAT", "lng").to_csv(index=False) + ",,,\n"
    ),
    "plain.parquet": lambda path: named("id", "lat", "long").set_index("id").to_parquet(path),
    "geo.parquet": lambda path: geo(POINTS).to_parquet(path),
    "arrow.parquet": lambda path: geo(POINTS).to_parquet(path, geometry_encoding="geoarrow"),
    "gdal.geojson": lambda path: geo(POINTS).to_file(path),
    "numbered.geojson": lambda path: path.write_text(geo(named("hex_id", "lat", "lon")).to_json()),
    "discs.geojson": lambda path: discs(POINTS).to_crs(4326).to_file(path),
    "discs.parquet": lambda path: discs(POINTS).to_parquet(path, geometry_encoding="geoarrow"),
    "ids.json": with_feature_ids,
}


@pytest.mark.parametrize("name", SAVED)
def test_files_as_people_save_them(net, tmp_path, name):
    SAVED[name](path := tmp_path / name)
    found = esdg("matrix", net, "--from-points", path, "--to-points", path, "--at", "07:55")
    assert found.stdout == MATRIX
    assert found.stderr.count("no stop") == 1
    assert "1 of 3 points have no stop within 1500 m on foot" in found.stderr
    asked = "--opportunities", "jobs", "--minutes", "30,20", "--minutes", "20", "--at", "07:55"
    assert esdg("access", net, "--from-points", path, *asked).stdout == JOBS


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
@pytest.mark.parametrize(
    "form",
    [
        lambda frame: frame,
        lambda frame: frame.set_index("id"),
        lambda frame: frame.set_axis([7, 3, 3]).astype({"lat": str}),
        lambda frame: geo(frame).to_crs(31982),
        discs,
        lambda frame: geo(frame).set_index("id").rename_axis(None).geometry,
    ],
    ids=["plain", "indexed", "text", "projected", "polygons", "series"],
)
def test_frames_keep_the_type_of_their_ids(net, tmp_path, form):
    points, network = form(POINTS.assign(id=[30, 20, 10])), Network.load(net)
    network.write_matrix(tmp_path / "out.parquet", points, points, at="07:55")
    for found in (network.matrix(points, points, at="07:55"), pd.read_parquet(tmp_path / "out.parquet")):
        assert found.to_numpy().tolist() == [[30, 30, 0], [30, 20, 1678], [20, 20, 0], [10, 10, 0]]
        assert len(found.merge(pd.DataFrame({"to_id": [20]}))) == 2


def test_one_warning_counts_both_sides_and_stopless_points_still_walk(net):
    pair = pd.DataFrame({"id": ["a", "b"], "lat": [-30.1, -30.101], "lon": -51.0})
    with warnings.catch_warnings(record=True, action="always") as said:
        found = Network.load(net).matrix(POINTS, pair, between=("07:00", "08:00"), percentiles=50, access=150)
    assert found.to_numpy().tolist() == [["far", "a", 0], ["far", "b", 89]]
    assert [str(warning.message)[:69] for warning in said] == [
        "2 of 3 origins and 2 of 2 destinations have no stop within 150 m on f"
    ]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,lat,lon\na,-30,-51\na,-30,-51.01", 'the id "a" is repeated'),
        ("id,lon,lat,jobs\na,-30,-51\nb,-30,-51.01", 'id "a" has its latitude and longitude swapped'),
        ("id,lat,lon,jobs\na,-30,-51\nb,-30,-51\nc,-51,-30", 'id "c" has its latitude and longitude swapped'),
        ("id,x,y,jobs\na,480000,6680000", 'id "a" is not on Earth'),
        ("id,lat,lon\na,-30,", 'id "a" has no latitude or no longitude'),
        ("id,lat,lon\n,-30,-51", "point 1 of 1 has no id"),
        ("id,lat,lon\na,30°S,-51", 'id "a": lat "30°S" is not a number'),
        ("id,lat,lon\na,-30,01,-51,01", "line 2 has 5 fields"),
        ("id,lat,latitude,lon\na,-30,-31,-51", 'has both "lat" and "latitude"'),
        ("lat,lon\n-30,-51", 'has no column id. Its columns are "lat", "lon"'),
        ("id,north,east\na,-30,-51", "has no columns lat and lon"),
        ("id,lat,lon\n", "has no rows"),
        ("", "has no rows"),
        ("id,lat,lon,work\na,-30,-51,1", 'has no column "jobs"'),
        ('id,lat,lon,jobs\na,-30,-51,"1,214"', 'jobs "1,214" is ambiguous'),
        ("id;lat;lon;jobs\na;-30,0;-51,0;1.214", 'jobs "1.214" is ambiguous'),
        ("id,lat,lon,jobs\na,-30,-51,5\nb,-30,-51,-99", 'id "b" has "jobs" -99, which is no count'),
        ("id,lat,lon,jobs\na,-30,-51,many", 'jobs "many" is not a number'),
    ],
)
def test_a_faulty_table_is_refused_by_name(net, tmp_path, text, message):
    (tmp_path / "grid.csv").write_text(text)
    said = refusal(
        "access", net, "--to-points", tmp_path / "grid.csv", "--opportunities=jobs", "--minutes=9", "--at=8:00"
    )
    assert message in said
    assert "grid.csv" in said


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", "{", "cannot be read as geojson"),
        ("a.geojson", '{"type": "Point"}', "cannot be read as geojson"),
        ("a.parquet", "id,lat,lon", "cannot be read as parquet"),
        ("a.xlsx", "PK", "must end in .csv, .parquet or .geojson"),
        ("a.csv", None, "cannot read"),
    ],
)
def test_a_file_that_is_no_table_is_refused(net, tmp_path, name, content, message):
    if content:
        (tmp_path / name).write_text(content)
    assert message in refusal("matrix", net, "--from-points", tmp_path / name)


def test_a_position_at_either_end_of_a_journey(net):
    asked = "journey", net, "--from", "-30.001,-51", "--at", "07:55", "--format", "json", "--to"
    legs = json.loads(esdg(*asked, "-30.002,-51.02").stdout)
    assert [(leg["mode"], leg["to_stop_id"], leg["to_stop_name"], leg["arrival"]) for leg in legs] == [
        ("walk", "A", "Alder", "08:00:00"),
        ("ride", "C", "Cedar", "08:20:00"),
        ("walk", None, "-30.002,-51.02", "08:22:58"),
    ]
    assert 'no stop lies within 200 m of "-30.002,-51.02"' in esdg(*asked, "-30.002,-51.02", "--access", 200).stderr
    assert "swapped" in refusal(*asked, "-51.02,-30.002")


def test_access_needs_a_position_and_has_limits(net, monkeypatch):
    assert "--access has no effect" in esdg("eat", net, "--from", "A", "--at", "08:00", "--access", 9).stderr
    for access in ("-1", "nan", "inf"):
        assert "the access must be" in refusal("fpd", net, "--from", "-30,-51", "--access", access)
    monkeypatch.setattr(ends, "MOST_WALKS", 2)
    assert "Choose a shorter --access" in refusal("fpd", net, "--from", "-30,-51", "--access", 5000)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "give a time or a window"),
        ({"at": "8:00", "percentile": 50}, "percentiles need a window"),
        ({"at": "8:00", "decay": "gaussian"}, "not a decay"),
        ({"at": "8:00", "minutes": [0]}, "numbers above 0"),
        ({"at": "8:00", "opportunities": []}, "name one or more columns"),
        ({"at": "8:00", "destinations": ["A"]}, "must be a table of points"),
    ],
)
def test_what_accessibility_refuses(net, options, message):
    with pytest.raises(EsdgError, match=message):
        Network.load(net).accessibility(POINTS, **{"opportunities": "jobs", "minutes": 30} | options)


def test_blank_opportunities_count_as_none_with_a_warning(net):
    with pytest.warns(match='1 of 2 points have no "bus_s", which counts as 0'):
        found = Network.load(net).accessibility(["A"], POINTS[:2].assign(bus_s=[None, 2.5]), "bus_s", 30, at="08:00")
    assert found.to_dict("records") == [{"id": "A", "minutes": 30, "bus_s": 2.5}]


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
def test_accessibility_does_not_hold_the_matrix(net):
    rng, count, network = np.random.default_rng(1), 6000, Network.load(net)
    points = pd.DataFrame({"id": range(count), "lat": rng.uniform(-30.05, -30, count), "jobs": 1})
    points["lon"] = rng.uniform(-51.05, -51, count)
    network.accessibility(points[:9], None, "jobs", 30, at="07:55")
    tracemalloc.start()
    network.accessibility(points, None, "jobs", 30, at="07:55", threads=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < count**2  # a quarter of the bare matrix
