"""A build without options has stations, rules and walks, and says nothing where nothing is amiss."""

import pytest

from esdg import EsdgWarning, Network
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import STOP_TIMES, write_feed
from tests.helpers.streets import DETOUR, write_streets

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")

POSITIONS = {"A": "1,1", "B": "1,1.01", "C": "1,1.005", "D": "1.003,1.005", "E": "1,1.0001", "F": "1.001,1"}
PARENTS = {"A": "S", "E": "S"}
CALLS = "\n".join(f"t,8:{10 * n:02},8:{10 * n:02},{stop},{n}" for n, stop in enumerate(POSITIONS))
PAIRS = {"station": ("A", "E"), "rule": ("B", "F"), "walk": ("C", "D")}


def feed(folder, placed="ABCDEF", name="feed.zip"):
    """Return a feed with a station, a rule, and two stops 334 m apart. Only the stops `placed` have a position."""
    rows = [f"{stop},{POSITIONS[stop] if stop in placed else ','},{PARENTS.get(stop, '')}" for stop in POSITIONS]
    return write_feed(
        folder,
        name,
        stops="\n".join(["stop_id,stop_lat,stop_lon,parent_station", "S", *rows]),
        stop_times=f"{STOP_TIMES}\n{CALLS}",
        transfers="from_stop_id,to_stop_id,transfer_type,min_transfer_time\nB,F,2,45",
    )


def changes(network):
    """Return the seconds of those of the PAIRS that are joined without a ride."""
    rows = network.matrix(at="08:00", max_rides=0).itertuples(index=False)
    seconds = {(start, end): time for start, end, time in rows}
    return {kind: seconds[pair] for kind, pair in PAIRS.items() if pair in seconds}


@pytest.mark.parametrize(
    ("placed", "options", "expected"),
    [
        ("ABCDEF", "", {"station": 120, "rule": 45, "walk": 267}),
        ("CD", "", {"station": 120, "rule": 45, "walk": 267}),
        ("C", "", {"station": 120, "rule": 45}),
        ("", "", {"station": 120, "rule": 45}),
        ("ABCDEF", "--walk 0", {"station": 120, "rule": 45}),
        ("ABCDEF", "--no-transfers", {}),
        ("ABCDEF", "--no-transfers --walk 0 --walk-speed 2", {}),
    ],
)
def test_a_build_has_the_changes_that_it_can_and_is_quiet(tmp_path, placed, options, expected):
    said = esdg(
        "build", feed(tmp_path, placed), "--date", "2026-01-05", *options.split(), "-o", tmp_path / "net"
    ).stderr
    assert said.startswith("Wrote") and said.count("\n") == 1
    network = Network.load(tmp_path / "net")
    assert changes(network) == expected
    assert changes(network.edited({"edits": [{"routes": "r", "speed": 2}]})) == expected


def test_walks_join_feeds_and_a_note_says_when_none_can(tmp_path):
    feeds = [feed(tmp_path, name="one.zip"), feed(tmp_path, name="other.zip")]
    assert Network.from_gtfs(feeds).matrix(["one:C"], ["other:D"], max_rides=0)["duration_s"].tolist() == [267]
    Network.from_gtfs(feeds, transfers=False)
    with pytest.warns(EsdgWarning, match="from one feed to another with --walk 0"):
        Network.from_gtfs(feeds, walk=0)
    with pytest.warns(EsdgWarning, match="from one feed to another without the stops' positions"):
        Network.from_gtfs([feed(tmp_path, "", name) for name in ("one.zip", "other.zip")])


@pytest.mark.parametrize("has_streets", [False, True])
def test_without_transfers_one_still_walks_to_a_position_also_after_an_edit(tmp_path, has_streets):
    streets = ["--streets", write_streets(tmp_path / "s.osm.pbf", DETOUR)] if has_streets else []
    plain = write_feed(tmp_path, stop_times=f"{STOP_TIMES}\nt,8:00,8:00,A,1\nt,8:10,8:10,B,2")
    (tmp_path / "plan.toml").write_text('[[edits]]\nroutes = "r"\nspeed = 2')
    said = esdg("build", plain, "--no-transfers", "--walk-speed", 2.5, *streets, "-o", tmp_path / "net").stderr
    said += esdg("edit", tmp_path / "net", tmp_path / "plan.toml", "-o", tmp_path / "edited").stderr
    assert "Note" not in said and "Warning" not in said
    for name in ("net", "edited"):
        network = Network.load(tmp_path / name)
        assert network.info()["changes"] is None
        found = network.matrix([(1, 1.01)], ["A"], at="08:00")
        assert found["duration_s"].tolist() == [1335 if has_streets else 445]
    walking = Network.load(tmp_path / "edited").edited({"walk": 4000})
    assert walking.matrix(["B"], ["A"], at="08:00")["duration_s"].tolist() == [1335 if has_streets else 445]


def test_a_walk_without_transfers_is_refused(tmp_path):
    assert "Give it or --walk" in refusal(
        "build", feed(tmp_path), "--no-transfers", "--walk", 9, "-o", tmp_path / "net"
    )
