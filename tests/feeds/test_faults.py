"""A fault in a feed is named, and costs no more of the timetable than it must. Values are worked out by hand."""

import zipfile

import pytest

from esdg import EsdgError, EsdgWarning, Network
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CLEAN, CLEAN_HOPS, STOP_TIMES, arrival, hops, quietly, warnings_of, write_feed

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
STOPS = "stop_id,stop_name,stop_lat,stop_lon,parent_station"
FREQUENCIES = "trip_id,start_time,end_time,headway_secs"
TRANSFERS = "from_stop_id,to_stop_id,transfer_type,min_transfer_time"
FLEXIBLE = f"{STOP_TIMES},location_id,start_pickup_drop_off_window,end_pickup_drop_off_window"
TWO_TRIPS = CLEAN["stop_times"] + "\nu,9:00,9:00,C,1\nu,9:10,9:10,D,2"


@pytest.fixture
def read(tmp_path):
    return lambda **files: quietly(write_feed(tmp_path, **files), transfers=True)


@pytest.mark.parametrize("parent", ["NA", "0", "NULL", "B"])
def test_a_parent_that_is_no_station_joins_no_distant_stops(read, tmp_path, parent):
    network = read(stops=f"{STOPS}\nA,,1,1,{parent}\nB,,1,1.01,\nC,,1,1.05,{parent}")
    assert arrival(network, "A", "C") == "08:20"
    assert warnings_of(network) == {"unknown_parent": (2, f'parent_station "{parent}"')}
    with pytest.raises(EsdgError, match="parent_station"):
        Network.from_gtfs(tmp_path / "feed.zip", strict=True)


def test_neighbours_keep_a_station_that_the_feed_leaves_out(read):
    network = read(stops=f"{STOPS}\nA,,1,1,S\nB,,1,1.01,\nC,,1,1.001,S")
    assert arrival(network, "A", "C") == "08:02"
    assert warnings_of(network) == {"unknown_parent_station_in_stops": (2, '"S"')}


def test_the_shared_parent_case(shared):
    with pytest.warns(EsdgWarning, match='parent_station "NA"'):
        network = Network.from_gtfs(shared / "cases/parent-na", "2026-03-04", walk=300)
    assert arrival(network, "A", "E") == "08:45"


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("trips", "route_id,service_id,trip_id\nX,week,t", "unknown_route_id_in_trips"),
        ("frequencies", f"{FREQUENCIES},exact_times\nX,6:00,7:00,600,1", "unknown_trip_id_in_frequencies"),
        ("transfers", f"{TRANSFERS}\nX,B,2,60", "unknown_from_stop_id_in_transfers"),
        ("transfers", f"{TRANSFERS}\nB,X,2,60", "unknown_to_stop_id_in_transfers"),
        ("transfers", f"{TRANSFERS},from_trip_id,to_trip_id\n,,4,,t,X", "unknown_to_trip_id_in_transfers"),
        ("transfers", f"{TRANSFERS},from_route_id\nB,B,2,60,X", "unknown_from_route_id_in_transfers"),
    ],
)
def test_every_reference_between_files_is_checked(read, name, text, kind):
    network = read(**{name: text})
    assert (hops(network), warnings_of(network)) == (CLEAN_HOPS, {kind: (1, '"X"')})


def test_a_comma_that_moves_a_stop_is_refused(read, shared):
    with pytest.raises(EsdgError, match=r'stops\.txt line 3 has more fields.*"B".*double quotes'):
        read(stops=f"{STOPS}\nA,Alder,1,1,\nB,Birch Road,12,1,1.01,\nC,Cedar,1,1.02,")
    with pytest.raises(EsdgError, match=r"stops\.txt line 3"):
        Network.from_gtfs(shared / "cases/unquoted-comma", walk=300)


def test_a_longer_row_in_any_file_gets_a_warning(read):
    network = read(
        trips="route_id,service_id,trip_id,trip_headsign,block_id\nr,week,u,,\nr,week,t,Here, and there,\nr,week,v,,"
    )
    assert warnings_of(network) == {"overlong_row": (1, "trips.txt line 3")}


@pytest.mark.parametrize(
    ("position", "kind", "kept"),
    [("0,0", "bad_position", False), ("1,", "bad_position", False), ("12,1", "far_stop", True)],
)
def test_a_stop_out_of_place_gets_a_warning(read, position, kind, kept):
    network = read(stops=CLEAN["stops"].replace("1,1.01", position))
    assert warnings_of(network) == {kind: (1, 'stop "B" in stops.txt')}
    assert network.stops("Birch")["lat"].notna().all() == kept


def test_a_distant_stop_with_time_to_get_there_gets_none(read):
    times = f"{STOP_TIMES}\nt,8:00,8:00,A,1\nt,8:10,8:10,B,2\nt,20:00,20:00,C,3"
    assert not warnings_of(read(stops=CLEAN["stops"].replace("1,1.02", "12,1"), stop_times=times))


def test_a_period_that_ends_as_it_starts_gets_a_warning(read):
    network = read(stop_times=TWO_TRIPS, frequencies=f"{FREQUENCIES}\nu,9:00,9:00,600")
    assert (hops(network), list(warnings_of(network))) == (CLEAN_HOPS, ["bad_frequency"])
    network = read(frequencies=f"{FREQUENCIES}\nt,7:00,7:00,600\nt,8:00,8:01,600")
    assert (hops(network), list(warnings_of(network))) == (CLEAN_HOPS, ["empty_period"])


def test_dropped_trips_have_a_total(tmp_path):
    times = CLEAN["stop_times"] + "\nu,9:00,9:00,A,1\nv,9:00,9:00,A,1\nv,8:00,8:00,B,2"
    feed = write_feed(tmp_path, trips=CLEAN["trips"] + "\nr,week,v", stop_times=times)
    assert "trips were dropped in all: 2 of 3" in esdg("build", feed, "-o", tmp_path / "net").stderr


@pytest.mark.parametrize(
    ("before", "after"), [("\nt,,,D,0", ""), ("", "\nt,,,D,4\nt,,,A,5"), ("\nt,,,D,0", "\nt,,,D,4")]
)
def test_a_trip_without_a_first_or_last_time_keeps_its_middle(read, before, after):
    network = read(stop_times=CLEAN["stop_times"] + before + after)
    assert (hops(network), list(warnings_of(network))) == (CLEAN_HOPS, ["no_first_or_last_time"])


@pytest.mark.parametrize("row", ["t,,,,5,zone,8:00,9:00", "t,,,D,5,,8:00,9:00", "t,,,,12,zone,8:00,9:00"])
def test_demand_responsive_rows_are_skipped(read, row):
    network = read(stop_times=f"{FLEXIBLE}\nt,8:00,8:00,A,1\nt,8:10,8:11,B,2\n{row}\nt,8:20,8:20,C,9")
    assert (hops(network), warnings_of(network)) == (CLEAN_HOPS, {})
    assert network.info()["not_modelled"] == ["demand-responsive stops"]


def test_a_feed_that_is_all_demand_responsive_is_told_so(read):
    with pytest.raises(EsdgError, match="all demand-responsive"):
        read(stop_times=f"{FLEXIBLE}\nt,,,,1,zone,8:00,9:00\nt,,,,2,zone,8:00,9:00")


@pytest.mark.parametrize("bad", ["A,C,2,soon", "A,C,2,-60", "A,C,walk,60", "A,C,2,6e1"])
def test_a_bad_cell_in_transfers_costs_only_its_rule(read, tmp_path, bad):
    network = read(transfers=f"{TRANSFERS}\n{bad}\nA,B,2,60")
    assert (arrival(network, "A", "B"), arrival(network, "A", "C")) == ("08:01", "08:20")
    assert warnings_of(network)["unread_cell"][1].startswith("transfers.txt line 2")
    assert hops(quietly(tmp_path / "feed.zip")) == CLEAN_HOPS


@pytest.mark.parametrize(
    ("text", "kind"),
    [
        (f'{TRANSFERS}\nA,"B,2,60', "unread_transfers"),
        ("From Stop,To Stop,Type,Seconds\nA,B,2,60", "unread_transfers"),
        ("from_stop,to_stop,transfer_type,min_transfer_time\nA,B,2,60", "rule_without_stop"),
        (f"{TRANSFERS}\nA,,2,60", "rule_without_stop"),
    ],
)
def test_transfers_that_cannot_be_read_cost_only_their_rules(read, text, kind):
    network = read(transfers=text)
    assert (hops(network), arrival(network, "A", "B"), list(warnings_of(network))) == (CLEAN_HOPS, "08:10", [kind])


def test_a_zip_that_python_cannot_unpack_gets_advice(tmp_path):
    with zipfile.ZipFile(write_feed(tmp_path), "a") as archive:
        for member in archive.infolist():
            member.compress_type = 9  # Deflate64
        archive.comment = b"so that the directory is written again"
    assert "Unpack the zip" in refusal("build", tmp_path / "feed.zip", "-o", tmp_path / "net")


@pytest.mark.parametrize(("listed", "expected"), [("", "09:10"), ("\nP,Pine,1,1.03", "09:10"), ("\nP,Far,2,2", None)])
def test_a_rule_may_name_a_stop_that_one_other_feed_serves(tmp_path, listed, expected):
    bus = write_feed(tmp_path, "bus.zip", stops=CLEAN["stops"] + listed, transfers=f"{TRANSFERS}\nC,P,2,300")
    stops, times = "stop_id,stop_lat,stop_lon\nP,1,1.03\nQ,1,1.04", f"{STOP_TIMES}\nt,9:00,9:00,P,1\nt,9:10,9:10,Q,2"
    rail, twin = (write_feed(tmp_path, name, stops=stops, stop_times=times) for name in ("rail.zip", "twin.zip"))
    assert arrival(quietly([bus, rail], transfers=True), "A", "rail:Q") == expected
    assert arrival(quietly([bus, rail, twin], transfers=True), "A", "rail:Q") is None


@pytest.mark.slow
def test_the_lines_of_the_paris_metro_are_joined_by_their_transfers(shared):
    lines = sorted((shared / "large/paris_metro").glob("*_METRO_[14].zip"))
    legs = quietly(lines, None, transfers=True).journey("Gare du Nord", "Nation", "08:00")
    assert legs["route_name"].dropna().tolist() == ["4", "1"]
    assert legs["to_stop_name"][0] == "Châtelet"
    assert legs["arrival_s"][1] - legs["departure_s"][1] in (109, 130)  # the two rules to line 1's eastbound platform
