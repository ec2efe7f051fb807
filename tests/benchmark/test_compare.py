import sys

import pandas as pd
import pytest

from tests.helpers import esdg, refusal
from tests.helpers.bench import script

EDGES = "3 3\n0 1 30000 60\n1 2 80000 60\n2 0 81000 0\n"
WRONG_TGLIB = """
class Graph:
    def getNodeMap(self): return {0: 0, 1: 1, 2: 2}
def load_ordered_edge_list(path): return Graph()
def to_incident_lists(graph): return graph
def earliest_arrival_times(graph, source, span): return [7, 7, 7]
minimum_durations = earliest_arrival_times
"""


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


def test_every_ratio_is_measured_in_every_round_and_a_wrong_peer_is_noted(yardstick, edges, tmp_path):
    python = python_with_tglib(tmp_path, WRONG_TGLIB)
    options = ["--rounds", 2, "--query-count", 10, "--peer-python", python, "-o", tmp_path / "times.csv"]
    printed = esdg("compare", yardstick, edges, *options).stdout
    assert ": 20 of 30 EAT answers differ" in printed
    table = pd.read_csv(tmp_path / "times.csv")
    own = table[~table["against"].isin(["tglib", "reticula", "raphtory"])]
    assert own["round"].tolist() == [1] * 32 + [2] * 32
    assert (table[["our_ms", "their_ms"]] > 0).all(axis=None)


def test_a_yardstick_that_disagrees_or_fails_ends_the_run(yardstick, edges, tmp_path):
    (tmp_path / "other.txt").write_text(EDGES.replace("80000 60", "80000 61"))
    other = script(tmp_path / "other", f'shift; exec "{yardstick}" "{tmp_path}/other.txt" "$@"')
    assert "eat-fast and eat-esdg of the yardstick disagree on query" in refusal("compare", other, edges)
    assert "failed with status 3" in refusal("compare", script(tmp_path / "broken", "exit 3"), edges)
