"""Pairs as users give them, and their legs as tables. A bus leaves 007 at 08:00 for B at 08:10 and C at 08:20."""

import io
import json

import numpy as np
import pandas as pd
import pytest

from esdg import EsdgError, EsdgWarning, Network
from esdg.planning import journeys
from esdg.planning.tables.reading import Sheet
from tests.helpers import esdg, refusal, said_by
from tests.helpers.gtfs import CLEAN, STOP_TIMES, quietly, write_feed

COLUMNS = "mode route_id route_name trip_id headsign from_stop_id from_stop_name to_stop_id to_stop_name"
COLUMNS = f"{COLUMNS} departure departure_s arrival arrival_s hops".split()
RIDES = [(0, "Alder", "Cedar"), (1, "Birch", "Cedar"), (2, "Alder", "Cedar")]


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    folder = tmp_path_factory.mktemp("net")
    files = {"stops": CLEAN["stops"].replace("A,", "007,"), "stop_times": CLEAN["stop_times"].replace(",A,", ",007,")}
    esdg("build", write_feed(folder, **files), "--walk", 300, "-o", folder / "net")
    return folder / "net"


@pytest.fixture(scope="module")
def network(net):
    return Network.load(net)


def ends(legs):
    return list(zip(legs["pair"], legs["from_stop_name"], legs["to_stop_name"], strict=True))


def printed(net, path, *options):
    return pd.read_csv(io.StringIO(esdg("journeys", net, "--pairs", path, "--at", "07:50", *options).stdout))


def test_the_legs_of_a_pair_by_hand(network):
    """The position lies 111 m from C, which takes 89 s."""
    legs = network.journeys(["B", "007"], ["B", (1, 1.021)], "07:50", access=200)
    assert list(legs) == ["pair", *COLUMNS]
    assert legs.fillna("-").to_numpy().tolist() == [
        [1, "ride", "r", "Red", "t", "", "007", "Alder", "C", "Cedar", "08:00:00", 28800, "08:20:00", 30000, 2],
        [1, "walk", "-", "-", "-", "-", "C", "Cedar", "-", "1,1.021", "08:20:00", 30000, "08:21:29", 30089, 0],
    ]


@pytest.mark.parametrize(
    "form", [list, tuple, iter, np.array, pd.Index, pd.Categorical, lambda ids: pd.Series(ids, index=[9, 4, 4])]
)
@pytest.mark.parametrize("destinations", [["C", "Cedar", "C"], "C", ["C"]])
def test_rows_are_paired_in_order_and_a_single_end_serves_all(network, form, destinations):
    assert ends(network.journeys(form(["007", "Birch", "007"]), destinations, "07:50")) == RIDES


@pytest.mark.parametrize(
    ("origins", "names"),
    [
        ((1.001, 1), ["1.001,1"] * 2),
        (np.array([[1.001, 1], [1.001, 1.01]]), ["1.001,1.0", "1.001,1.01"]),
        (pd.Series([(1.001, 1), [1.001, 1.01]]), ["1.001,1", "1.001,1.01"]),
        (pd.DataFrame({"lat": 1.001, "lon": [1, 1.01]}), ["1.001,1.0", "1.001,1.01"]),
        (pd.DataFrame({"id": [7, 8], "lat": 1.001, "lon": 1}), ["7", "8"]),
    ],
)
def test_positions_are_called_as_they_were_given(network, origins, names):
    legs = network.journeys(origins, ["C", "C"], "07:50", access=200)
    assert legs["from_stop_name"][legs["mode"] == "walk"].tolist() == names


def test_points_with_one_id_keep_their_own_positions(network):
    points = pd.DataFrame({"id": "home", "lat": 1.001, "lon": [1, 1.01, 1]})
    legs = network.journeys(points, "C", "07:50", access=200)
    assert ends(legs[legs["mode"] == "ride"]) == RIDES


@pytest.mark.parametrize(
    ("origins", "destinations", "message"),
    [
        (["B", "B"], ["C"] * 3, "there are 2 origins and 3 destinations"),
        ([], "C", "there are no origins"),
        ({"007", "B"}, "C", "give them as a list, not as a set"),
        ("B", ["C", None], "the destinations, pair 1: it is blank"),
        (pd.Series(["B", np.nan]), "C", "the origins, pair 1: it is blank"),
        (["B", "B", "Elm"], "C", 'the origins, pair 2: no stop has the id or name "Elm"'),
        (["B", (100, 1)], "C", 'the origins, pair 1: "100,1" is not on Earth'),
        (pd.DataFrame({"id": ["a", None], "lat": 1, "lon": 1}), "C", r"origins, row 2 of 2 \(pair 1\): id is blank"),
    ],
)
def test_bad_lists_are_refused(network, origins, destinations, message):
    with pytest.raises(EsdgError, match=message):
        network.journeys(origins, destinations, "07:50")


def test_one_warning_counts_the_pairs_without_a_journey(network):
    assert said_by(network.journeys, ["B", "B", "C", "C"], ["C", "B", "B", "007"], "07:50") == [
        '2 of 4 pairs have no journey (for example pair 2, from "C" to "B")'
    ]
    (said,) = said_by(network.journeys, ["B", (1.005, 1), (1.006, 1)], "C", "07:50", access=300)
    assert said.startswith('2 of 3 pairs have no journey (for example pair 1, from "1.005,1" to "C"): no stop lies')


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
def test_only_a_single_journey_has_types_that_depend_on_its_legs(network):
    usual = network.journeys("B", "C", "07:50").dtypes
    assert network.journeys("C", "B", "07:50").dtypes.equals(usual)
    assert network.journey("B", "C", "07:50").dtypes.equals(usual[1:])
    assert network.journey("C", "B", "07:50").dtypes[["mode", "hops", "arrival_s"]].tolist() == [object, object, int]
    assert network.journey("B", (1.001, 1.01), "07:50")[["trip_id", "to_stop_id"]].to_numpy().tolist() == [[None] * 2]


@pytest.mark.parametrize("ending", ["csv", "json", "parquet", "geojson"])
def test_a_file_is_written_in_blocks_of_which_the_first_may_lack_rides(network, tmp_path, monkeypatch, ending):
    monkeypatch.setattr(journeys, "_BLOCK_LEGS", 1)
    monkeypatch.setattr(journeys, "_PAIRS_IN_A_BLOCK", 2)
    asked, path = ("B", [(1.001, 1.01)] * 4 + ["C"], "07:50"), tmp_path / f"legs.{ending}"
    for _ in range(2):  # the second replaces the first
        network.write_journeys(path, *asked, access=200)
    if ending == "geojson":
        written = pd.DataFrame([each["properties"] for each in json.loads(path.read_text())["features"]])
    else:
        written = Sheet.read(path).frame
    assert list(written)[:15] == ["pair", *COLUMNS]
    assert written["pair"].astype(int).tolist() == list(range(5))
    assert written["to_stop_name"].tolist() == ["1.001,1.01"] * 4 + ["Cedar"]
    assert written["trip_id"].fillna("").tolist() == [""] * 4 + ["t"]


@pytest.mark.parametrize(
    "text",
    [
        "from_stop_id,to_stop_id,duration_s\n007,C,1\nB,C,2\n007,C,3",
        "to,from\nC,007\nCedar,Birch\n\nC,007\n",
        "\ufeffTrips to make;;\r\nOrigin;Destination;note\r\n007;C;\r\n B ;C;a,b\r\n007;C;\r\n;;\r\n",
        "from_id\tto_id\n007\tC\nB\tC\n007\tC",
        'from,to\n"1.001,1",C\nB,C\n007,C',
        "from_lat,from_lon,to\n1.001,1,C\n1.001,1.01,C\n1.001,1,C",
        "From Latitude;From Longitude;to_id;to_lat;to_lng\n1,001;1;x;1;1,021\n1,001;1,01;x;1;1,021\n1;1;x;1;1,021",
    ],
)
def test_files_of_pairs(net, tmp_path, text):
    (tmp_path / "pairs.csv").write_text(text)
    legs = printed(net, tmp_path / "pairs.csv", "--access", 200)
    assert ends(legs[legs["mode"] == "ride"]) == RIDES


@pytest.mark.parametrize("ending", ["csv", "json", "parquet"])
def test_a_matrix_is_a_file_of_pairs(net, tmp_path, ending):
    esdg("matrix", net, "--from", "007", "--from", "B", "--to", "C", "-o", tmp_path / f"times.{ending}")
    assert ends(printed(net, tmp_path / f"times.{ending}")) == RIDES[:2]


def test_a_note_says_that_ids_without_positions_are_taken_for_stops(net, tmp_path):
    (tmp_path / "pairs.csv").write_text("from_id,to\nB,C")
    assert '"from_id" is taken to name stops' in esdg("journeys", net, "--pairs", tmp_path / "pairs.csv").stderr


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("from,to\n", " has no rows"),
        ("007,C\nB,C", " has no column from_stop_id, from or origin, nor from_lat and from_lon"),
        ("from,origin,to\nB,B,C", ' has both "from" and "origin"'),
        ("from,from_lat,from_lon,to\nB,1,1,C", ' has both "from", which names stops, and the positions'),
        ("from_id,to_id,duration_s\nB,C,600", ': "from_id" may name points, as this is a matrix'),
        ("from,to_lat\nB,1", ' has no column to_lon to go with "to_lat"'),
        ("from,to\nB,C\nB,", ", row 2 of 2 (pair 1): to is blank"),
        ("from,to\nB,C\n7,C", ', row 2 of 2 (pair 1), from: no stop has the id or name "7"'),
        ("from,to_lat,to_lon\nB,1,1\nB,,1", ", row 2 of 2 (pair 1), to_lat and to_lon: the latitude or the longitude"),
        ("from,to_lat,to_lon\nB,1,east", ', row 1 of 1 (pair 0): to_lon "east" is not a number'),
        (
            "from,to_lat,to_lon\nB,1,1\nB,1,1\nB,1,200",
            ', row 3 of 3 (pair 2), to_lat and to_lon: "1.0,200.0" is not on',
        ),
    ],
)
def test_a_bad_file_is_refused_by_its_name_its_row_and_the_cause(net, tmp_path, text, message):
    (tmp_path / "pairs.csv").write_text(text)
    assert f"pairs.csv{message}" in refusal("journeys", net, "--pairs", tmp_path / "pairs.csv")


def test_alternatives_by_hand(tmp_path):
    """`slow` goes all the way, and `one` and `two` do so sooner together. `last` beats `late`."""
    trips = {
        "slow": [("A", "8:05"), ("C", "8:50")],
        "one": [("A", "8:00"), ("B", "8:10")],
        "two": [("B", "8:15"), ("C", "8:30")],
        "late": [("A", "8:20"), ("C", "9:40")],
        "last": [("A", "9:00"), ("C", "9:30")],
    }
    calls = [f"{trip},{t},{t},{stop},{n}" for trip, calls in trips.items() for n, (stop, t) in enumerate(calls)]
    listed = "\n".join(["route_id,service_id,trip_id", *(f"r,week,{trip}" for trip in trips)])
    network = quietly(write_feed(tmp_path, trips=listed, stop_times="\n".join([STOP_TIMES, *calls])))

    def options(**asked):
        legs = network.alternatives("A", "C", **asked)
        assert list(legs) == ["option", *COLUMNS]
        return legs.groupby("option")["trip_id"].agg(" ".join).to_dict()

    assert options(at="07:55") == {0: "slow", 1: "one two"}
    assert options(at="07:55", max_rides=1) == {0: "slow"}
    assert options(between=("07:55", "08:30")) == {0: "one two", 1: "slow"}
    assert options() == {0: "one two", 1: "slow", 2: "last"}
    with pytest.warns(EsdgWarning, match='no departure from "A" to "C" in the window arrives sooner'):
        assert options(between=("08:10", "08:30")) == {}
    with pytest.warns(EsdgWarning, match='no journey leads from "A" to "C"'):
        assert options(at="09:10") == {}
