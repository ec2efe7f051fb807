"""Temporal edge lists as SNAP and KONECT publish them."""

import gzip
import tarfile

import numpy as np
import pytest

from esdg import EsdgError, Network
from esdg.benchmark.harness.tracks import QueryFiles, read_lists, write_first
from esdg.benchmark.problems import EAT
from esdg.feeds.source import read_source
from tests.helpers import esdg

pytestmark = pytest.mark.filterwarnings("ignore:this is a temporal graph")

MIDNIGHT = 1_081_987_200  # 2004-04-15, UTC
EDGES = [(10, 2, 50), (2, 7, 50), (2, 7, 90_000)]


def lines(form):
    return "".join(form.format(one, other, MIDNIGHT + time) for one, other, time in EDGES)


def hops(path):
    timetable = read_source(path)
    ids, rows = timetable.stops["stop_id"], np.transpose(timetable.connections).tolist()
    return sorted((ids[one], ids[other], leaves, arrives) for one, other, leaves, arrives in rows)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("snap.txt", lines("{} {} {}\n")),
        ("headed.txt", "src dst time\n" + lines("{} {} {}\n")),
        ("windows.txt", "\ufeff# Directed\r\n# SRC\tDST\tUNIXTS\r\n" + lines("{}\t{}\t{}\r\n") + " \r\n"),
        ("tabs.tsv", lines("{}\t{}\t{}\n")),
        ("ratings.csv", lines("{},{},-3,{}.728\n")),
        ("named.csv", "source,target,timestamp\n" + lines("{}, {}, {}\n")),
        ("rated.csv", "SOURCE,TARGET,RATING,TIME\n" + lines("{},{},4,{}\n")),
        ("out.messages", "% asym positive\n% 3 3 3\n" + lines("{} {}  1 {}\n")),
        ("out.links", "% asym dynamic\n" + lines("{} {} +1 {}\n") + f"7 10 -1 {MIDNIGHT + 5}\n"),
    ],
)
def test_each_form_gives_the_same_edges_packed_or_not(tmp_path, name, text):
    paths = [tmp_path / name, tmp_path / f"{name}.gz", tmp_path / "download.tsv.x.tar.bz2"]
    paths[0].write_bytes(text.encode())
    paths[1].write_bytes(gzip.compress(text.encode()))
    with tarfile.open(paths[2], "w:bz2") as archive:
        archive.add(paths[0], "x/out.x")
        archive.add(paths[1], "x/README.x")
    for path in paths:
        assert hops(path) == [("10", "2", 50, 51), ("2", "7", 50, 51), ("2", "7", 90_000, 90_001)]


def test_konects_undirected_graphs_go_both_ways_and_a_bipartite_one_keeps_its_sides_apart(tmp_path):
    for kind, ends in (("sym", ("1", "2")), ("bip", ("left 1", "right 2"))):
        (tmp_path / "out.x").write_text(f"% {kind} unweighted\n1 2 1 7\n")
        assert hops(tmp_path / "out.x") == [(*ends, 7, 8), (*ends[::-1], 7, 8)]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("static.txt", "# FromNodeId ToNodeId\n1 2\n", 'line 2: "1 2" is no edge with a time'),
        ("out.weighted", "% sym positive\n1 2 5\n", 'line 2: "1 2 5" is no edge with a time'),
        ("weights.txt", "# a graph\nsrc dst weight\n1 2 5\n", "no edge with a time"),
        ("hops.csv", "from,to,departure,arrival_time\n1,2,5,9\n", "from_stop_id"),
        ("headless.txt", "0 1 28800 60\n", 'is not "stops connections"'),
        ("ragged.txt", "1 2 5\n\n3 4\n5 6 7\n", 'line 3: "3 4" is not "source destination time"'),
        ("word.txt", "1 2 5\n3 x 6\n5 6 7\n", 'line 2: "3 x 6" is not'),
        ("ms.txt", "1 2 1082040961000\n", "milliseconds"),
        ("nan.txt", "1 2 5\n1 2 nan\n", "a time that is no number"),
        ("plain.txt.gz", "1 2 5\n", "cannot be unpacked"),
        ("plain.tar.bz2", "1 2 5\n", "cannot be unpacked"),
    ],
)
def test_what_is_no_such_list_is_refused_by_name(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    with pytest.raises(EsdgError, match=f"{name}.*{cause}"):
        read_source(tmp_path / name)


def test_a_path_takes_no_two_edges_of_one_instant_and_the_zero_is_told_and_kept(tmp_path):
    (tmp_path / "snap.txt").write_text(lines("{} {} {}\n"))
    said = esdg("build", tmp_path / "snap.txt", "-o", tmp_path / "net").stderr
    assert f"00:00 UTC on 2004-04-15: add {MIDNIGHT}" in said
    network = Network.load(tmp_path / "net")
    assert network.earliest_arrival("10", 0)["arrival_s"].tolist() == [0, 51, 90_001]
    network.export(tmp_path / "stream.parquet")
    assert Network.from_gtfs(tmp_path / "stream.parquet").info()["unix_zero"] == MIDNIGHT


def test_college_messages_agree_with_a_plain_pass_and_are_asked_over_their_whole_span(shared, tmp_path):
    path = shared / "temporal/CollegeMsg.txt"
    network, arrival = Network.from_gtfs(path), {1: MIDNIGHT}
    for one, other, time in sorted(np.loadtxt(path, int, skiprows=1).tolist(), key=lambda edge: edge[2]):
        if arrival.get(one, np.inf) <= time:
            arrival.setdefault(other, time + 1)
    found, facts = network.earliest_arrival("1", 0), network.info()
    assert dict(zip(found["stop_id"].astype(int), found["arrival_s"] + facts["unix_zero"], strict=True)) == arrival
    assert (facts["stops"], facts["connections"]) == (1899, 59_835)

    files = QueryFiles(*(str(tmp_path / name) for name in QueryFiles._fields))
    write_first(files, 1899, 100, 1, None, facts["span"])
    (repetitions,) = read_lists(files, 1899, EAT, 3).values()
    for timed, _ in repetitions:
        assert (
            facts["span"][0] <= timed.ready.min() < 20 * 86_400 < 170 * 86_400 < timed.ready.max() <= facts["span"][1]
        )
