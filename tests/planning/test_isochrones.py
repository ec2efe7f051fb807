"""Isochrones are valid, nested, and agree with the matrix."""

import json
import math
from functools import cache
from itertools import pairwise

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

from esdg import EsdgError, Network
from esdg.planning import isochrones
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import quietly, write_feed
from tests.helpers.journeys import town_counts
from tests.helpers.streets import StreetMap, write_streets
from tests.helpers.towns import SPEED, Town, metres

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")


def shapes_of(found):
    shapes = [shapely.geometry.shape(feature["geometry"]) for feature in found["features"]]
    assert all(shape.is_valid for shape in shapes)
    assert all(part.exterior.is_ccw and not any(r.is_ccw for r in part.interiors) for s in shapes for part in s.geoms)
    assert all(inner.difference(outer).area <= 1e-4 * inner.area for outer, inner in pairwise(shapes))
    return shapes


def test_circles_around_the_stops_open_in_a_gis(tmp_path):
    """From A at 08:00 the bus is at B after 10 minutes. Two more are 150 m on foot, and no walk exceeds 300 m."""
    esdg("build", write_feed(tmp_path), "-o", tmp_path / "net")
    asked = "isochrones", tmp_path / "net", "--from", "A", "--at", "08:00", "--minutes", "2,12,30"
    asked += "--cell", 10, "--access", 300
    esdg(*asked, "-o", tmp_path / "areas.geojson")
    found = geopandas.read_file(tmp_path / "areas.geojson")
    assert (found.crs.to_epsg(), found["minutes"].tolist(), found.is_valid.all()) == (4326, [30, 12, 2], True)
    expected = [3 * math.pi * 300**2, math.pi * (300**2 + 150**2), math.pi * 150**2]
    assert found.to_crs(6933).area.tolist() == pytest.approx(expected, rel=0.015)
    assert json.loads(esdg(*asked).stdout) == json.loads((tmp_path / "areas.geojson").read_text())


@cache
def street_map(seed):
    return StreetMap(seed)


def may_be_covered(streets, position, circles):
    """Return whether a position is land near a street or a circle's centre, or lies in a circle outside the extract."""
    is_near = (streets.snap(position) and streets.snap(position).aside <= 100) or any(
        metres(centre, position) <= (radius if streets.is_outside(centre) else min(radius, 100))
        for centre, radius in circles
    )
    return is_near and not streets.is_in_water(position)


@pytest.mark.parametrize(
    "asked", [{"at": 300}, {"by": 1800}, {"between": (0, 900)}], ids=lambda asked: next(iter(asked))
)
@pytest.mark.parametrize("town_count", town_counts(3, 12))
def test_a_point_is_inside_if_it_is_in_time(tmp_path, asked, town_count):
    rng, sides = np.random.default_rng(1), np.zeros((2, 2), int)
    points = pd.DataFrame(
        {"id": range(400), "lat": rng.uniform(49.995, 50.013, 400), "lon": rng.uniform(3.99, 4.02, 400)}
    )
    soonest = asked | {"percentiles": 0} if "between" in asked else asked
    for seed in range(town_count):
        town = Town(seed)
        streets = write_streets(tmp_path / "city.osm.pbf", street_map(seed).ways) if seed % 2 else None
        network, place = town.build(tmp_path, streets=streets), [town.stops[0], (50.004, 4.006)][seed % 3 == 0]
        found = network.isochrones(place, [5, 15, 25], access=350, cell=8, **asked)
        ends = [[place], points][:: -1 if "by" in asked else 1]
        rows = network.matrix(*ends, access=350, percentiles=50 if "between" in asked else None, **asked)
        seconds = rows.set_index("from_id" if "by" in asked else "to_id").iloc[:, -1].astype(float).to_dict()
        is_land = True
        if streets:
            stops = network.matrix(*[[place], None][:: -1 if "by" in asked else 1], access=350, **soonest)
            reached = zip(stops.iloc[:, 0 if "by" in asked else 1], stops.iloc[:, -1], strict=True)
            circles = [(town.position[stop], min(350, (1500 - time) * SPEED)) for stop, time in reached]
            circles += [(place, 350)] if seed % 3 == 0 else []
            positions = zip(points["lat"], points["lon"], strict=True)
            is_land = np.array([may_be_covered(street_map(seed), each, circles) for each in positions], bool)
        for minutes, shape in zip([25, 15, 5], shapes_of(found), strict=True):
            inside = shapely.contains_xy(shape, points["lon"], points["lat"])
            in_time = points["id"].map(seconds).le(60 * minutes).to_numpy() & is_land
            np.add.at(sides, (inside.astype(int), in_time.astype(int)), 1)
            wrong = shapely.points(points[["lon", "lat"]][inside != in_time])
            assert streets or (shapely.distance(shape.boundary, wrong) < 2e-4).all()
    assert sides[1, 1] > 1000 * town_count // 12
    assert sides[0, 1] + sides[1, 0] < 0.02 * sides[1, 1]


@pytest.mark.parametrize(("coast", "north"), [([], 100), ([(1.0003, 1.03), (1.0003, 0.99)], 33)])
def test_an_area_on_streets_ends_at_the_coast_or_soon_after_the_last_street(tmp_path, coast, north):
    ways = [([(1, 0.99), (1, 1.03)], {"highway": "residential"}), (coast, {"natural": "coastline"})]
    network = quietly(write_feed(tmp_path), streets=write_streets(tmp_path / "city.osm.pbf", ways))
    (shape,) = shapes_of(network.isochrones("A", 9, at="08:00", access=600, cell=10))
    assert [(lat - 1) * 111_195 for lat in shape.bounds[1::2]] == pytest.approx([-100, north], abs=10)


def test_a_position_without_a_stop_keeps_its_walk(tmp_path):
    with pytest.warns(match="no stop within 200 m"):
        (shape,) = shapes_of(quietly(write_feed(tmp_path)).isochrones((1.1, 1), 30, at="08:00", access=200))
    assert shape.bounds == pytest.approx((0.9982, 1.0982, 1.0018, 1.1018), abs=2e-4)


@pytest.mark.parametrize(
    "asked", [{"at": 300}, {"by": 1800}, {"between": (0, 900)}], ids=lambda asked: next(iter(asked))
)
def test_several_places_have_the_areas_that_each_has_alone_or_their_union(tmp_path, monkeypatch, asked):
    monkeypatch.setattr(isochrones, "_UNITED_AT_ONCE", 2)
    town = Town(3)
    network, places = town.build(tmp_path), [*town.stops[:3], (50.004, 4.006), (50.1, 4.0)]
    asked = asked | {"minutes": [5, 15], "access": 350}
    alone = [network.isochrones(place, **asked) for place in places]
    ids = [*town.stops[:3], "50.004,4.006", "50.1,4.0"]
    assert network.isochrones(places, **asked)["features"] == [
        own["features"][cutoff] | {"properties": own["features"][cutoff]["properties"] | {"id": name}}
        for cutoff in range(2)
        for name, own in zip(ids, alone, strict=True)
    ]
    union = network.isochrones(places, union=True, **asked)
    assert [each["properties"] for each in union["features"]] == [each["properties"] for each in alone[0]["features"]]
    lat, lon = np.random.default_rng(0).uniform((49.995, 3.99), (50.105, 4.02), (20_000, 2)).T
    for whole, *parts in zip(shapes_of(union), *map(shapes_of, alone), strict=True):
        counts = sum(shapely.contains_xy(part, lon, lat).astype(int) for part in parts)
        assert (shapely.contains_xy(whole, lon, lat) == (counts > 0)).all()
    assert counts.any()


def test_the_ways_to_give_places(tmp_path):
    network = quietly(write_feed(tmp_path))

    def ids(places):
        found = network.isochrones(places, 2, at="08:00", access=99)
        return [feature["properties"].get("id") for feature in found["features"]]

    assert ids((1, 1.01)) == ids([1, 1.01]) == ids("1,1.01") == ids("A") == [None]
    assert ids(("A", "Cedar")) == ids(pd.Series(["A", "Cedar", "A"])) == ["A", "Cedar"]
    assert ids([(1, 1.01)]) == ["1,1.01"]
    assert ids(np.array([[1, 1.01], [1, 1.02]])) == ["1.0,1.01", "1.0,1.02"]
    zones = geopandas.GeoDataFrame({"id": [7, 5]}, geometry=[shapely.box(0.9, 0.9, 1.1, 1.1)] * 2, crs=4326)
    assert ids(zones) == [7, 5]
    with pytest.raises(EsdgError, match="the list of places is empty"):
        ids([])


def test_a_union_of_nothing_is_empty():
    found = isochrones.united([isochrones.Isochrones({5: []}, 40), isochrones.Isochrones({5: []}, 50)])
    assert found == ({5: []}, 50)


def test_the_command_takes_several_places_and_warns_once(tmp_path):
    esdg("build", write_feed(tmp_path), "-o", tmp_path / "net")
    (tmp_path / "points.csv").write_text("id,lat,lon\na,1,1\nb,1,1.01\nfar,1.1,1\nfarther,1.2,1")
    asked = "isochrones", tmp_path / "net", "--minutes", 30, "--access", 300
    each = esdg(*asked, "--at", "08:00", "--from-points", tmp_path / "points.csv")
    assert [f["properties"]["id"] for f in json.loads(each.stdout)["features"]] == ["a", "b", "far", "farther"]
    assert each.stderr.count("have no stop") == 1
    assert "2 of 4 positions" in each.stderr
    union = json.loads(esdg(*asked, "--by", "08:10", "--to", "A", "--to", "B", "--union").stdout)
    assert len(shapes_of(union)[0].geoms) == 2
    assert union["name"].startswith("Travel time to 2 places")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--from A --at 8:00 --minutes 9 --access 0", "more than 0 metres"),
        ("--from A --at 8:00 --minutes 90 --access 900 --cell 0.01", "the cell must be from"),
        ("--from A --at 8:00 --minutes 9;10", "not a list of minutes"),
        ("--from A --minutes 9", "give a time or a window"),
        ("--from A --by 8:00 --minutes 9", "or else --to with --by"),
        ("--to-points a.csv --at 8:00 --minutes 9", "or else --to with --by"),
        ("--from A --from-points a.csv --at 8:00 --minutes 9", "either as points or as stops"),
    ],
)
def test_what_is_refused(tmp_path, options, message):
    esdg("build", write_feed(tmp_path), "-o", tmp_path / "net")
    assert message in refusal("isochrones", tmp_path / "net", *options.split())


@pytest.mark.slow
def test_real_isochrones_are_valid(shared):
    folder = shared / "porto_alegre"
    network = Network.from_gtfs(sorted(folder.glob("*.zip")), "2019-05-13", streets=folder / "poa_osm.pbf")
    shapes = shapes_of(network.isochrones((-30.03, -51.22), [10, 20, 30, 45], between=("13:00", "15:00"), access=600))
    assert all(shape.contains(shapely.Point(-51.22, -30.03)) for shape in shapes)
    assert sum(len(part.interiors) for part in shapes[0].geoms) > 10
