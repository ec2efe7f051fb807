"""Every algorithm against the C++ yardstick, on real timetables, and `esdg compare` beside it."""

import json
import os
import re
import subprocess
import sys

import pandas as pd
import pytest
from click.testing import CliRunner

from esdg.benchmark.harness.workload import READY_TIMES, random_workload, write_workload
from esdg.benchmark.registry import ALGORITHMS
from esdg.cli import main
from tests.helpers import REAL_FEEDS, esdg, refusal
from tests.helpers.bench import TO_EVERY_STOP, script

THEIRS = [f"{p}-{kind}" for p in ("eat", "fpd") for kind in ("stream", "stream-pruned", "trg", "trg-pruned", "esdg")]
EDGES = "3 3\n0 1 30000 60\n1 2 80000 60\n2 0 81000 0\n"
WRONG_TGLIB = """
class Graph:
    def getNodeMap(self): return {0: 0, 1: 1, 2: 2}
def load_ordered_edge_list(path): return Graph()
def to_incident_lists(graph): return graph
def earliest_arrival_times(graph, source, span): return [7, 7, 7]
minimum_durations = earliest_arrival_times
"""


def compare(yardstick, network, edges, queries, their_names, folder, has_trips=True):
    """Check all our answer files against the yardstick's. Return both tables, as rows of fields by first field."""
    (folder / "theirs").mkdir()
    environment = os.environ | {"ANSWERS": str(folder / "theirs")}
    theirs = subprocess.check_output([yardstick, edges, queries, *their_names], env=environment, text=True)
    ours = esdg("bench", network, "--queries", queries, "--answers", folder / "ours", *TO_EVERY_STOP).stdout
    for name in (name for name in TO_EVERY_STOP if has_trips or not ALGORITHMS[name].needs_trips):
        same = (folder / f"ours/{name}.txt").read_bytes() == (folder / f"theirs/{name[:3]}-esdg.txt").read_bytes()
        assert same, name
    return [{line.split()[0]: line.split() for line in table.splitlines()} for table in (ours, theirs)]


def test_the_authors_chicago(shared, yardstick, tmp_path):
    edges, network = shared / "chicago/connections.txt", tmp_path / "net"
    esdg("build", edges, "-o", network)
    facts = json.loads(esdg("info", network, "--json").stdout)
    assert [facts[key] for key in ("stops", "connections", "nodes", "dependencies")] == [240, 98_157, 14_711, 44_907]

    queries = shared / "chicago/queries.txt"
    ours, theirs = compare(yardstick, network, edges, queries, THEIRS, tmp_path, has_trips=False)
    assert "eat-raptor" not in ours
    assert ours["eat-fast"][3:] == ["66534", "3280152332"]
    assert ours["fpd-fast"][3:] == ["81090", "372656290"]
    assert ours["algorithm"] == theirs["algorithm"]
    for name in THEIRS:
        assert float(ours[name][2]) == pytest.approx(float(theirs[name][2]), rel=0.02), f"nodes of {name}"


@pytest.mark.parametrize("city", REAL_FEEDS)
def test_real_feed(city, shared, yardstick, tmp_path):
    network, edges, queries = tmp_path / "net", tmp_path / "edges.txt", tmp_path / "queries.txt"
    esdg("build", shared / f"feeds/{city}.zip", "-o", network, "--date", "all", "--no-transfers")
    esdg("export", network, "-o", edges)
    stops, connections = REAL_FEEDS[city]
    workload = random_workload(stops, 4 if stops > 1000 else 12, READY_TIMES["daytime"], seed=3)
    workload.ready[::2] %= 101
    write_workload(workload, queries)
    ours, theirs = compare(yardstick, network, edges, queries, ["eat-esdg", "fpd-esdg"], tmp_path)
    assert ours["#"][:-1] == theirs["#"][:-1]
    assert (int(ours["#"][2]), int(ours["#"][4])) == (stops, connections)


@pytest.fixture
def edges(tmp_path):
    (tmp_path / "edges.txt").write_text(EDGES)
    return tmp_path / "edges.txt"


def python_with_tglib(folder, source):
    (folder / "tglib.py").write_text(source)
    (folder / "tglib_python-0.dist-info").mkdir()
    (folder / "tglib_python-0.dist-info/METADATA").write_text("Name: tglib-python\nVersion: 0\n")
    return script(folder / "python", f'shift; PYTHONPATH="{folder}" exec "{sys.executable}" -P "$@"')


def test_a_peer_that_fails_is_noted_and_ends_nothing(yardstick, edges, tmp_path):
    python = python_with_tglib(tmp_path, "def load_ordered_edge_list(path): raise MemoryError")
    printed = esdg("compare", yardstick, edges, "--rounds", 1, "--query-count", 3, "--peer-python", python).stdout
    assert 'failed with status 1: "MemoryError"' in printed


def test_every_ratio_is_measured_in_every_round_and_a_wrong_peer_fails_the_command(yardstick, edges, tmp_path):
    python = python_with_tglib(tmp_path, WRONG_TGLIB)
    options = ["--rounds", 2, "--query-count", 10, "--peer-python", python, "-o", tmp_path / "times.csv"]
    result = CliRunner().invoke(main, list(map(str, ["compare", yardstick, edges, *options])))
    assert result.exit_code == 1
    assert "Geometric means" in result.stdout
    assert "agree" not in result.stdout
    assert re.search(r"tglib\S* on .*: 20 of 20 eat answers differ from ours", result.stderr)
    assert re.search(r"7 by tglib\S* against \w+ by our eat-fast", result.stderr)
    table = pd.read_csv(tmp_path / "times.csv")
    own = table[~table["against"].isin(["tglib", "reticula", "raphtory"])]
    assert own["round"].tolist() == [1] * 32 + [2] * 32
    assert (table[["our_ms", "their_ms"]] > 0).all(axis=None)


def test_a_yardstick_that_disagrees_or_fails_is_an_error(yardstick, edges, tmp_path):
    (tmp_path / "other.txt").write_text(EDGES.replace("80000 60", "80000 61"))
    other = script(tmp_path / "other", f'shift; exec "{yardstick}" "{tmp_path}/other.txt" "$@"')
    message = refusal("compare", other, edges, "--rounds", 1, "--query-count", 10)
    assert "80061 by the yardstick's eat-esdg against 80060 by our eat-fast" in message
    assert "failed with status 3" in refusal("compare", script(tmp_path / "broken", "exit 3"), edges)
