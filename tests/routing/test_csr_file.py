"""The ESDG as a file for `numpy.load`."""

import numpy as np
import pytest

from esdg import Network
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.registry import find
from esdg.timetable.contents import FileContents
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import RULED, quietly, write_feed


def test_a_small_graph_by_hand(tmp_path):
    """The slow hop at 5 is pruned. The one that reaches Zürich at 20 depends on the first that it catches."""
    rows = ["A,Zürich,5,30", "A,Zürich,10,20", "Zürich,A,15,18", "Zürich,B,25,35", "Zürich,B,40,50"]
    header = "from_stop_id,to_stop_id,departure_s,arrival_s"
    (tmp_path / "edges.csv").write_text("\n".join([header, *rows]), encoding="utf-8")
    Network.from_gtfs(tmp_path / "edges.csv").export(tmp_path / "graph.npz")
    assert {name: array.tolist() for name, array in np.load(tmp_path / "graph.npz").items()} == {
        "indptr": [0, 1, 1, 1, 1],
        "indices": [2],
        "from_stop": [0, 2, 2, 2],
        "to_stop": [2, 0, 1, 1],
        "departure": [10, 15, 25, 40],
        "arrival": [20, 18, 35, 50],
        "stop_id": ["A", "B", "Zürich"],
        "version": 1,
    }


@pytest.mark.parametrize("algorithm", ["eat-esdg", "fpd-esdg"])
@pytest.mark.parametrize(
    ("source", "options"),
    [
        ("chicago/connections.txt", []),
        pytest.param("feeds/chicago.zip", [], marks=pytest.mark.slow),
        pytest.param("feeds/new_york.zip", ["--walk", 400], marks=pytest.mark.slow),
    ],
)
def test_it_is_the_graph_on_which_algorithms_2_and_4_are_timed(shared, tmp_path, source, options, algorithm):
    esdg("build", shared / source, "--date", "all", *options, "-o", tmp_path / "net")
    esdg("export", tmp_path / "net", "-o", tmp_path / "esdg.npz")
    file, contents = np.load(tmp_path / "esdg.npz"), FileContents(tmp_path / "net")
    timed = Timer(find(algorithm), Track("paper", contents, None).instance().bare())._data.graph
    fields = {"indptr": "first_successor", "indices": "successor", "to_stop": "stop"}
    for name, field in (fields | {"departure": "departure", "arrival": "arrival"}).items():
        assert np.array_equal(file[name], getattr(timed, field)), name
    leaves_from = np.repeat(np.arange(contents.stop_count), np.diff(timed.first_leaving))
    assert np.array_equal(file["from_stop"][timed.leaving], leaves_from)
    assert file["stop_id"].tolist() == contents.stops["stop_id"][: contents.stop_count]
    if source.endswith(".txt"):
        assert (len(file["departure"]), len(file["indices"])) == (14_711, 44_907)


def test_walks_and_rules_do_not_change_it_and_it_replaces_only_its_own_kind(tmp_path):
    feed = write_feed(tmp_path, **RULED)
    quietly(feed).export(tmp_path / "graph.npz")
    plain = (tmp_path / "graph.npz").read_bytes()
    quietly(feed, walk=5000).save(tmp_path / "net")
    esdg("export", tmp_path / "net", "-o", tmp_path / "graph.npz")
    assert (tmp_path / "graph.npz").read_bytes() == plain

    np.savez(tmp_path / "mine.npz", indptr=[0])
    assert "not an earlier output" in refusal("export", tmp_path / "net", "-o", tmp_path / "mine.npz")
