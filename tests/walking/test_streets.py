"""Reading streets, and what lies on or outside them."""

import sys

import numpy as np
import pandas as pd
import pytest

from esdg import EsdgError, EsdgWarning, Network
from esdg.feeds.osm.reader import read_streets
from esdg.walking.ground import Ground
from esdg.walking.streets import Terrain
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import arrival, quietly, write_feed
from tests.helpers.streets import DETOUR, foot_on, tagged, terrain_of, write_streets

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

A, B = (1, 1), (1, 1.01)
DIRECT, AROUND = "09:14", "09:44"  # 1,112 m and 3,336 m


def from_b_to_a(folder, ways, name="city.osm.pbf", **more):
    return arrival(
        quietly(write_feed(folder), walk=4000, streets=write_streets(folder / name, ways, **more)), "B", "A", "09:00"
    )


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("highway=footway", DIRECT),
        ("highway=primary oneway=yes", DIRECT),
        ("railway=platform", DIRECT),
        ("highway=service access=no foot=yes", DIRECT),
        ("highway=busway foot=designated", DIRECT),
        ("highway=motorway", AROUND),
        ("highway=trunk motorroad=yes", AROUND),
        ("highway=primary foot=no", AROUND),
        ("highway=service access=private", AROUND),
        ("highway=construction foot=yes", AROUND),
        ("railway=rail", AROUND),
        ("waterway=river", AROUND),
        ("man_made=pier", DIRECT),
        ("man_made=pier access=private", AROUND),
        ("man_made=pipeline foot=yes", AROUND),
        ("highway=bus_stop public_transport=platform", DIRECT),
        ("highway=motorway sidewalk=right", DIRECT),
        ("highway=trunk motorroad=yes sidewalk:left=yes sidewalk:right=no", DIRECT),
        ("highway=busway sidewalk:both=yes", DIRECT),
        ("highway=primary foot=no sidewalk=both", DIRECT),
        ("highway=primary sidewalk=no", DIRECT),
        ("highway=primary sidewalk=separate", DIRECT),
        ("highway=motorway sidewalk=no", AROUND),
        ("highway=motorway sidewalk:both=separate", AROUND),
        ("highway=service access=private sidewalk=both", AROUND),
        ("highway=primary foot=use_sidepath sidewalk=separate", AROUND),
        ("highway=track access=agricultural;forestry", AROUND),
        ("highway=service access=customers", DIRECT),
        ("highway=path impassable=yes", AROUND),
    ],
)
def test_which_ways_are_walkable(tmp_path, tags, expected):
    assert from_b_to_a(tmp_path, [*DETOUR, ([A, B], tagged(tags))]) == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("barrier=gate", DIRECT),
        ("barrier=bollard motor_vehicle=no", DIRECT),
        ("barrier=gate access=no foot=permissive", DIRECT),
        ("barrier=gate locked=yes foot=yes", DIRECT),
        ("barrier=fence access=yes", DIRECT),
        ("highway=crossing foot=no", DIRECT),
        ("barrier=gate locked=yes", AROUND),
        ("barrier=lift_gate access=private", AROUND),
        ("barrier=turnstile access=yes foot=no", AROUND),
        ("barrier=wall", AROUND),
        ("entrance=emergency", AROUND),
        ("entrance=yes access=private", AROUND),
    ],
)
def test_which_nodes_let_walkers_through(tmp_path, tags, expected):
    ways = [*DETOUR, ([A, (1, 1.005), B], {"highway": "footway"})]
    assert from_b_to_a(tmp_path, ways, node_tags={(1, 1.005): tagged(tags)}) == expected


@pytest.mark.parametrize("name", ["city.pbf", "city.osm", "city.osm.bz2"])
def test_a_way_that_leaves_the_extract_is_cut_there(tmp_path, name):
    assert from_b_to_a(tmp_path, [*DETOUR, ([A, None, B], {"highway": "footway"})], name) == AROUND


@pytest.mark.parametrize(("main", "apart", "kept"), [(0.02, 0.005, 1), (0.02, 0.015, 2), (0.5, 0.08, 1), (0.5, 0.1, 2)])
def test_fragments_are_left_out_and_islands_kept(tmp_path, main, apart, kept):
    ways = [([(lat, 1), (lat, 1 + length)], {"highway": "path"}) for lat, length in ((1, main), (1.1, apart))]
    assert len(terrain_of(write_streets(tmp_path / "city.osm.pbf", ways)).streets.one) == kept


def test_what_lies_outside_is_counted_and_walks_in_straight_lines(tmp_path):
    streets, net = write_streets(tmp_path / "city.osm.pbf", DETOUR), tmp_path / "net"
    said = esdg("build", write_feed(tmp_path), "--streets", streets, "--walk", 4000, "-o", net).stderr
    assert (
        'Warning: 1 of 3 stops lie outside the streets\' extract, and walk in straight lines (for example "C")' in said
    )
    streets.unlink()
    assert "streets: 3 segments from city.osm.pbf, with 1 stops outside it" in esdg("info", net).stdout
    points = pd.DataFrame({"id": ["aside", "beyond"], "lat": [1.0, 0.99], "lon": [1.001, 1.0]})
    with pytest.warns(EsdgWarning, match='1 of 2 origins lie outside.*"beyond"'):
        found = Network.load(net).matrix(points, ["B", "C"], max_rides=0, access=4000)
    # 111 m to the street and 3,336 m along it; then 2,112, 1,572 and 2,486 m in straight lines
    assert found["duration_s"].tolist() == [2758, 1690, 1258, 1989]


def test_streets_bring_a_walk_of_their_own(tmp_path):
    streets = write_streets(tmp_path / "city.osm.pbf", DETOUR)
    assert repr(quietly(write_feed(tmp_path), "2026-01-05", streets=streets)) == (
        "<Network of feed.zip: 3 stops; 2 connections; 2026-01-05; walks of up to 400 m on the streets of city.osm.pbf>"
    )


def test_the_streets_of_another_city_get_a_warning(tmp_path):
    streets = write_streets(tmp_path / "other.osm.pbf", [([(9, 9), (9, 9.1)], {"highway": "path"})])
    with pytest.warns(EsdgWarning, match="3 of 3 stops lie outside.*Is other.osm.pbf of this city"):
        Network.from_gtfs(write_feed(tmp_path), "all", streets=streets)


def test_what_is_no_extract_is_refused(tmp_path, monkeypatch):
    def cause(name):
        return refusal("build", write_feed(tmp_path), "--streets", tmp_path / name, "-o", tmp_path / "net")

    whole = write_streets(tmp_path / "cut.osm.pbf", DETOUR).read_bytes()
    for name, content in {
        "cut.osm.pbf": whole[:-9],
        "page.osm.pbf": b"<html>",
        "nil.pbf": b"",
        "x.gpkg": whole,
    }.items():
        (tmp_path / name).write_bytes(content)
        assert f"{name} cannot be read as an OpenStreetMap extract" in cause(name)
    assert "absent.osm.pbf: no such file" in cause("absent.osm.pbf")
    write_streets(tmp_path / "sea.osm.pbf", [([A, B], {"natural": "coastline"})])
    assert "sea.osm.pbf has no walkable street" in cause("sea.osm.pbf")
    monkeypatch.setitem(sys.modules, "osmium", None)
    with pytest.raises(EsdgError, match=r'pip install "\.\[streets\]"'):
        read_streets(tmp_path / "sea.osm.pbf")
    assert not (tmp_path / "net").exists()


def test_real_points_snap_to_the_nearest_segment(shared):
    streets = terrain_of(shared / "porto_alegre/poa_osm.pbf").streets
    streets.kind[:] = 0  # all on the ground
    grid = pd.read_csv(shared / "porto_alegre/poa_hexgrid.csv")[::8]
    nodes = np.column_stack([streets.lat, streets.lon]) / 1e7
    ends, spots = (
        np.stack([nodes[streets.one], nodes[streets.other]], axis=1),
        Ground(Terrain(streets)).spots(grid.lat, grid.lon),
    )
    low, high = ends.min(axis=1), ends.max(axis=1)
    for position, snap, outside in zip(grid[["lat", "lon"]].to_numpy(), spots.snap, spots.outside, strict=True):
        degrees = snap["offset"] / 90_000
        near = ends[((low - degrees <= position) & (position <= high + degrees)).all(axis=1)].tolist()
        nearest = min([foot_on(*segment, position)[0] for segment in near], default=np.inf)
        assert nearest >= 100 if outside else nearest == pytest.approx(snap["offset"], abs=1e-4)
    assert 0 < spots.outside.sum() < 5
