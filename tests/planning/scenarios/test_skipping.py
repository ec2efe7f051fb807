"""A vehicle that goes on as other trips skips a stop just as one long trip would."""

import random
from itertools import pairwise

import pytest

from esdg import Network
from tests.helpers import seeds
from tests.helpers.gtfs import arrival, warnings_of
from tests.helpers.lines import network_of, trips, vehicles

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

THROUGH = trips("T1", "ABC", "7:00") | trips("B2", "CEF", "7:25")


def test_the_case_of_a_skipped_junction(shared):
    case = shared / "cases/skip-junction"
    after = Network.from_gtfs(case / "feed", "2026-01-07").edited(case / "plan.toml")
    assert [arrival(after, *pair) for pair in ("AD", "BD", "AC")] == ["08:20", "08:20", "08:15"]


def test_the_hop_past_a_junction_goes_when_a_later_edit_removes_one_trip(tmp_path):
    network = network_of(tmp_path, THROUGH, blocks=dict.fromkeys(THROUGH, "K"))
    skipping = network.edited({"edits": [{"routes": ["T1", "B2"], "skip_stops": "C"}]})
    assert arrival(skipping, "B", "E", "07:00") == "07:35"
    after = skipping.edited({"edits": [{"routes": "B2", "remove": True}]})
    assert vehicles(after) == vehicles(network_of(tmp_path, trips("T1", "AB", "7:00")))


def test_a_train_that_divides_at_the_skipped_stop_still_goes_both_ways(tmp_path):
    base = THROUGH | trips("N", "CDU", "7:26")
    rules = "from_trip_id,to_trip_id,transfer_type\nT1 ABC 7:00,B2 CEF 7:25,4\nT1 ABC 7:00,N CDU 7:26,4"
    after = network_of(tmp_path, base, transfers=rules).edited({"edits": [{"routes": "T1,B2,N", "skip_stops": "C"}]})
    assert [arrival(after, "B", stop, "07:00", max_rides=1) for stop in "CEFDU"] == [
        None,
        "07:35",
        "07:45",
        "07:36",
        "07:46",
    ]


def rides(network):
    found = [network.matrix(at=time, max_rides=1) for time in range(0, 3600, 300)]
    return [{tuple(row) for row in each.to_numpy().tolist() if row[0] != row[1]} for each in found]


@pytest.mark.parametrize("seed", seeds(25, 300))
def test_a_block_skips_stops_as_one_trip_does(tmp_path, seed):
    """Where only one of two trips skips their junction, the vehicle still stops there for the other."""
    rng = random.Random(seed)
    stops = list("ABCDEFU")
    rng.shuffle(stops)
    calls = [(stop, 480 * number, 480 * number + 60) for number, stop in enumerate(stops)]
    cuts = [0, *sorted(rng.sample(range(1, 6), rng.randint(1, 4))), 6]
    parts = [(rng.choice(["T1", "B2"]), calls[first : last + 1]) for first, last in pairwise(cuts)]
    block = {f"part {number}": part for number, part in enumerate(parts)}
    other = trips("N", "".join(stops), "12:00")
    network = network_of(tmp_path, block | other, blocks=dict.fromkeys(block, "K"))

    picked = rng.choice([{parts[0][0]}, {route for route, _ in parts}])
    served = sorted({stop for route, part in parts if route in picked for stop, *_ in part})
    skipped = rng.sample(served, rng.randint(1, min(4, len(served))))
    kept = [call for call in calls if call[0] not in skipped or any(r not in picked and call in p for r, p in parts)]
    after = network.edited({"edits": [{"routes": sorted(picked), "skip_stops": skipped}]})
    after.save(tmp_path / "net")
    assert rides(Network.load(tmp_path / "net")) == rides(network_of(tmp_path, {"whole": ("T1", kept)} | other))
    assert set(warnings_of(after)) <= {"through_service_lost_by_edit"}
