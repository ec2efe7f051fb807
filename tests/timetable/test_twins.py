"""Route- and trip-specific rules, on a feed small enough to work by hand."""

import pytest

from esdg import EsdgError, EsdgWarning, Network
from esdg.timetable import twins
from tests.helpers import ROOT, esdg
from tests.helpers.gtfs import MEETING, SPECIFIC_TRANSFERS, arrival, quietly, warnings_of, write_feed

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")
BY_SPECIFICITY = [",,in,soon", "a,,,soon", ",,in,", "a,b,,", ",b,,", ",,,"]
"""Each fits the change from the trip `in` of route a to the trip `soon` of route b, which leaves a minute later."""


def built(tmp_path, *rules, **options):
    transfers = "\n".join([SPECIFIC_TRANSFERS, *rules])
    return Network.from_gtfs(write_feed(tmp_path, **MEETING, transfers=transfers), **options)


@pytest.mark.parametrize("first", range(5))
@pytest.mark.parametrize(("kind", "others", "expected"), [(1, 3, "08:20"), (3, 1, None)])
def test_the_most_specific_rule_holds_though_it_names_the_station(tmp_path, first, kind, others, expected):
    rules = [f"S,S,{kind},,{BY_SPECIFICITY[first]}", *(f"B,B,{others},,{each}" for each in BY_SPECIFICITY[first + 1 :])]
    assert arrival(built(tmp_path, *rules), "A", "C", max_duration="00:25") == expected


def test_a_rule_holds_between_its_vehicles_and_not_for_the_first_or_last_walk(tmp_path):
    network = built(tmp_path, "B,E,1,,a,,,", "B,B,3,,,b,,")
    assert [arrival(network, "A", stop) for stop in "BCDE"] == ["08:10", None, "08:25", "08:12"]
    assert [arrival(network, "B", stop, "08:10") for stop in "CDE"] == ["08:20", None, "08:12"]
    assert network.journey("A", "D", "08:00")[["mode", "to_stop_id", "arrival"]].to_numpy().tolist() == [
        ["ride", "B", "08:10:00"],
        ["walk", "E", "08:10:00"],
        ["ride", "D", "08:25:00"],
    ]


@pytest.mark.parametrize(
    ("rules", "count"),
    [
        (["B,B,1,,,,in,soon"], 0),
        (["B,B,2,60,,,in,soon"], 0),
        (["B,B,2,300,,,,", "B,B,1,,,,in,late"], 0),
        (["B,B,2,300,,,,", "B,B,2,300,a,b,,"], 0),
        (["B,B,3,,b,a,,"], 0),
        (["B,B,2,61,,,in,soon"], 3),
        (["B,B,2,61,a,b,,"], 2),
    ],
)
def test_a_rule_that_changes_nothing_needs_no_twin(tmp_path, rules, count):
    network = built(tmp_path, *rules)
    assert len(network._contents.twins.stop) == count
    assert network.info()["stops"] == 5


def test_the_least_change_time_holds_at_a_timed_transfer_too(tmp_path):
    assert arrival(built(tmp_path, "B,B,1,,,,in,soon", min_change=61), "A", "C") == "08:40"


def test_rules_of_joined_feeds_keep_to_their_own_routes(tmp_path):
    ruled = write_feed(tmp_path, "ruled.zip", **MEETING, transfers=f"{SPECIFIC_TRANSFERS}\nB,B,3,,a,,,soon")
    network = quietly([write_feed(tmp_path, "plain.zip", **MEETING), ruled], walk=0)
    assert [arrival(network, f"{feed}:A", f"{feed}:C") for feed in ("plain", "ruled")] == ["08:20", "08:40"]


def test_a_build_without_transfers_leaves_the_rules_out(tmp_path):
    assert arrival(built(tmp_path, "B,B,3,,a,b,,"), "A", "C") is None
    assert arrival(built(tmp_path, "B,B,3,,a,b,,", transfers=False), "A", "C") == "08:20"


def test_rules_that_cannot_apply_are_counted(tmp_path):
    with pytest.warns(EsdgWarning):
        network = built(tmp_path, "B,B,4,,a,b,,", "B,B,7,,,,,", ",,3,,a,b,,", "B,B,3,,,,in,nowhere")
    counts = {kind: count for kind, (count, _) in warnings_of(network).items()}
    assert counts == {"void_rule": 2, "rule_without_stop": 1, "unknown_to_trip_id_in_transfers": 1}
    assert arrival(network, "A", "C") == "08:20"


def test_too_many_twins_are_refused_by_their_stop(tmp_path, monkeypatch):
    monkeypatch.setattr(twins, "MOST_FOOTPATHS", 5)
    with pytest.raises(EsdgError, match='tell 3 apart at the stop "B"'):
        built(tmp_path, "B,B,3,,,,in,soon")


def test_the_riders_track_obeys_the_rules_and_answers_only_for_real_stops(tmp_path):
    built(tmp_path, "B,B,3,,,,in,soon").save(tmp_path / "net")
    (tmp_path / "queries.txt").write_text("1\n0 28800\n")
    for track, answers in (("rider", "28800 29400 31200 -1 29520"), ("paper", "28800 29400 30000 -1 -1")):
        files = "--queries", tmp_path / "queries.txt", "--answers", tmp_path / track
        esdg("bench", tmp_path / "net", "eat-csa", "--track", track, *files)
        assert (tmp_path / track / "eat-csa.txt").read_text().strip() == answers


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("version-3-changes.esdg", ["08:20", "08:12"]),
        ("version-2-changes.parquet", ["08:20", "08:12"]),
        ("version-4-changes.esdg", ["08:40", "08:15"]),
        ("version-3-changes.parquet", ["08:40", "08:15"]),
    ],
)
def test_stored_files_keep_these_rules_or_miss_them_aloud(tmp_path, recwarn, name, expected):
    """They hold MEETING with --transfers, the rule B,B,3,,a,,,soon and a pathway of 300 s. Never regenerate them."""
    path = ROOT / "tests/formats" / name
    (Network.load(path) if name.endswith(".esdg") else Network.from_gtfs(path, transfers=True)).save(tmp_path / "again")
    network = Network.load(tmp_path / "again")
    assert [arrival(network, "A", stop) for stop in "CE"] == expected
    said = [str(warning.message) for warning in recwarn]
    assert sum("routes or trips, pathways.txt" in text and "Build the network again" in text for text in said) == (
        expected[0] == "08:20"
    )
