"""The small inputs with known answers that are about streets, as XML and as PBF. Their comments give the layouts."""

import osmium
import pandas as pd
import pytest
import shapely

from esdg import Network

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")


def about(seconds):
    return seconds - 5, seconds + 5


def minutes(count):
    return 60 * count, 60 * count


SECONDS_FROM_8 = {
    "tunnel-snap": {
        ((2.0, 29.9991), "B"): (76, 96),
        ((2.001349, 30.0), (1.998201, 30.0)): about(280),
        ((2.001349, 30.0), "U"): about(208),
    },
    "beside-stop": {((2.000162, 29.999946), "B1"): (8, 15), ("A", "C"): minutes(20), ("D", "E"): None},
    "ferry-island": {
        ("M", "I"): minutes(25),
        ("M", (2.004047, 30.00135)): about(29 * 60 + 40),
        ((2.0, 29.996401), "A"): (80, 95),
    },
    "negative-ids": {("B", "C"): about(160), ("A", "D"): minutes(25)},
    "plaza-relation": {("B", "C"): about(160), ("D", "E"): None},
    "pier": {((2.0, 30.00108), "F"): about(264), ((2.0, 30.00108), "G"): minutes(40)},
    "locked-gate": {("B", "C"): about(240), ("D", "E"): about(80)},
}


@pytest.fixture(params=["streets.osm", "streets.osm.pbf"])
def build(request, shared, tmp_path):
    def saved_and_loaded(case):
        streets = shared / "cases" / case / "streets.osm"
        if request.param != streets.name:
            with osmium.SimpleWriter(tmp_path / request.param) as writer:
                for element in osmium.FileProcessor(streets):
                    writer.add(element)
            streets = tmp_path / request.param
        Network.from_gtfs(shared / "cases" / case, "2026-01-07", streets=streets).save(tmp_path / "net")
        return Network.load(tmp_path / "net")

    return saved_and_loaded


@pytest.mark.parametrize("case", SECONDS_FROM_8)
def test_travel_times(build, case):
    network = build(case)
    for (origin, destination), expected in SECONDS_FROM_8[case].items():
        found = network.matrix([origin], [destination], at="08:00", access=400)["duration_s"].tolist()
        assert [expected[0] <= each <= expected[1] for each in found] == [True] if expected else not found, found


def test_an_isochrone_does_not_cover_the_sea(build, shared):
    (area,) = build("isochrone-offshore").isochrones("A", 10, at="08:00", access=800)["features"]
    probes = pd.read_csv(shared / "cases/isochrone-offshore/probes.csv")
    inside = shapely.contains_xy(shapely.geometry.shape(area["geometry"]), probes["lon"], probes["lat"])
    assert inside.tolist() == (probes["inside"] == "yes").tolist()
