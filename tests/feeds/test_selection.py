"""What if: builds with only some modes, or without some routes."""

import pytest

from esdg import EsdgError, Network
from tests.helpers import esdg, refusal, seeds
from tests.helpers.gtfs import CALENDAR, CLEAN, STOP_TIMES, hops, quietly, warnings_of, write_feed
from tests.helpers.towns import Town

MIXED = {
    "routes": 'route_id,route_short_name,route_type\nr,Red,3\ns,"S,1",109\nm,007,1.0',
    "trips": "route_id,service_id,trip_id\nr,week,bus\ns,week,train\nm,week,metro",
    "stop_times": f"""{STOP_TIMES}
bus,8:00,8:00,A,1\nbus,8:10,8:10,B,2\ntrain,8:10,8:10,B,1\ntrain,8:20,8:20,C,2\nmetro,8:20,8:20,C,1\nmetro,8:30,8:30,D,2""",
}


def starts(network):
    return "".join(hop[0] for hop in hops(network))


@pytest.mark.parametrize(
    ("options", "left"),
    [
        ("--modes rail,bus", "AB"),
        ("--modes Metro --modes 109", "BC"),
        ("--without-routes r", "BC"),
        ("--without-routes red,007", "B"),
        ("--without-routes S,1 --without-routes m", "A"),
        ("--modes subway,bus --without-routes r", "C"),
    ],
)
def test_what_is_left(tmp_path, options, left):
    esdg("build", write_feed(tmp_path, **MIXED), *options.split(), "-o", tmp_path / "net")
    assert starts(Network.load(tmp_path / "net")) == left


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--modes boat", '"boat" is not a mode (expected tram, subway, rail, bus'),
        ("--modes ferry", "Those that do are bus, rail, subway"),
        ("--without-routes r,Rde", 'no route with the id or name "Rde" runs on this date. The nearest are "Red"'),
        ("--without-routes r,s,m", "no route is left"),
    ],
)
def test_what_is_refused(tmp_path, options, message):
    assert message in refusal("build", write_feed(tmp_path, **MIXED), *options.split(), "-o", tmp_path / "net")


def test_a_mode_that_is_absent_or_unknown_gets_a_warning(tmp_path):
    feed = write_feed(tmp_path, **MIXED | {"routes": MIXED["routes"].replace("109", "")})
    found = warnings_of(quietly(feed, modes=["bus", "ferry"]))
    assert found == {"absent_mode": (1, "ferry; those that run are bus, subway"), "no_route_type": (1, 'route "s"')}


def test_the_date_and_the_ids_are_those_of_the_whole(tmp_path):
    """The buses are busiest on Monday, and the train alone would be on Tuesday."""
    calendar = f"{CALENDAR}\nweek,1,1,0,0,0,0,0,20260105,20260106\nonce,{{}},0,0,0,0,0,20260105,20260106"
    bus = write_feed(
        tmp_path,
        "bus.zip",
        routes="route_id,route_type\nr,3",
        calendar=calendar.format("1,0"),
        trips="route_id,service_id,trip_id\nr,once,t\nr,week,u",
        stop_times=CLEAN["stop_times"] + "\nu,9:00,9:00,A,1\nu,9:10,9:10,B,2",
    )
    trips = MIXED["trips"].replace("m,week", "m,once")
    rail = write_feed(tmp_path, "rail.zip", **MIXED | {"calendar": calendar.format("0,1"), "trips": trips})
    network = quietly([bus, rail], None, modes="rail")
    assert hops(network) == [("rail:B", "rail:C", "08:10:00", "08:20:00")]
    assert "1 connections; 2026-01-05; only rail;" in repr(network)
    with pytest.raises(EsdgError, match='Give "bus:r" or "rail:r"'):
        quietly([bus, rail], without_routes="r")
    assert quietly([bus, rail], without_routes=["bus:r", "s"]).info()["without_routes"] == ["bus:r", "rail:s"]


def test_a_stream_has_routes_but_no_modes(tmp_path):
    quietly(write_feed(tmp_path, **MIXED)).export(stream := tmp_path / "edges.parquet")
    assert starts(quietly(stream, without_routes="Red")) == "BC"
    assert starts(quietly(stream, without_routes=iter(["Red"]))) == "BC"
    assert "an edge file has no modes" in refusal("build", stream, "--modes", "bus", "-o", tmp_path / "net")


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
@pytest.mark.parametrize("seed", seeds(6, 30))
def test_the_rest_of_a_random_town_keeps_its_rules(tmp_path, seed):
    town = Town(2 * seed + 1)
    if not (gone := list(town.trips)[1::3]):
        return
    town.route |= dict.fromkeys(gone, "gone")
    town.build(tmp_path, without_routes="gone").save(tmp_path / "net")
    network = Network.load(tmp_path / "net")
    town.trips = {name: calls for name, calls in town.trips.items() if name not in gone}
    town.continuations = {pair for pair in town.continuations if not set(pair) & set(gone)}
    served = {call.stop for calls in town.trips.values() for call in calls}
    for origin in served:
        found = network.fastest_duration(origin)
        fastest = {stop: best[0] for stop, best in town.fastest(origin).items() if stop in served and best[0] < 1e9}
        assert dict(zip(found["stop_id"], found["duration_s"], strict=True)) == fastest
