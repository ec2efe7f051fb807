"""Every algorithm against the C++ yardstick, through the command and on real timetables."""

import json
import os
import subprocess

import pytest

from esdg.benchmark.harness.workload import READY_TIMES, random_workload, write_workload
from esdg.benchmark.registry import ALGORITHMS
from tests.helpers import REAL_FEEDS, esdg
from tests.helpers.algorithms import TO_EVERY_STOP

THEIRS = [f"{p}-{kind}" for p in ("eat", "fpd") for kind in ("stream", "stream-pruned", "trg", "trg-pruned", "esdg")]
UNBUDGETED = [name for name in TO_EVERY_STOP if not ALGORITHMS[name].budgeted]


def compare(yardstick, network, edges, queries, their_names, our_names, folder, has_trips=True):
    """Check all our answer files against the yardstick's. Return both tables, as rows of fields by first field."""
    (folder / "theirs").mkdir()
    environment = os.environ | {"ANSWERS": str(folder / "theirs")}
    theirs = subprocess.check_output([yardstick, edges, queries, *their_names], env=environment, text=True)
    ours = esdg("bench", network, "--queries", queries, "--answers", folder / "ours", *our_names).stdout
    for name in (name for name in our_names if has_trips or not ALGORITHMS[name].needs_trips):
        same = (folder / f"ours/{name}.txt").read_bytes() == (folder / f"theirs/{name[:3]}-esdg.txt").read_bytes()
        assert same, name
    return [{line.split()[0]: line.split() for line in table.splitlines()} for table in (ours, theirs)]


def test_the_authors_chicago(shared, yardstick, tmp_path):
    edges, network = shared / "chicago/connections.txt", tmp_path / "net"
    esdg("build", edges, "-o", network)
    facts = json.loads(esdg("info", network, "--json").stdout)
    assert [facts[key] for key in ("stops", "connections", "nodes", "dependencies")] == [240, 98_157, 14_711, 44_907]

    queries = shared / "chicago/queries.txt"
    ours, theirs = compare(yardstick, network, edges, queries, THEIRS, TO_EVERY_STOP, tmp_path, has_trips=False)
    assert "eat-raptor" not in ours
    assert ours["eat-fast"][3:] == ["66534", "3280152332"]
    assert ours["fpd-fast"][3:] == ["81090", "372656290"]
    assert ours["algorithm"] == theirs["algorithm"]
    for name in THEIRS:
        assert float(ours[name][2]) == pytest.approx(float(theirs[name][2]), rel=0.02), f"nodes of {name}"


@pytest.mark.parametrize("city", REAL_FEEDS)
def test_real_feed(city, shared, yardstick, tmp_path):
    """The naive algorithms get Chicago alone. On a large feed they take longer than all the others together."""
    network, edges, queries = tmp_path / "net", tmp_path / "edges.txt", tmp_path / "queries.txt"
    esdg("build", shared / f"feeds/{city}.zip", "-o", network, "--date", "all")
    esdg("export", network, "-o", edges)
    stops, connections = REAL_FEEDS[city]
    workload = random_workload(stops, 2 if stops > 1000 else 12, READY_TIMES["daytime"], seed=3)
    workload.ready[::2] %= 101
    write_workload(workload, queries)
    names = TO_EVERY_STOP if city == "chicago" else UNBUDGETED
    ours, theirs = compare(yardstick, network, edges, queries, ["eat-esdg", "fpd-esdg"], names, tmp_path)
    assert ours["#"][:-1] == theirs["#"][:-1]
    assert (int(ours["#"][2]), int(ours["#"][4])) == (stops, connections)
