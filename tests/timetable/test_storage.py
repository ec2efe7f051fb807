"""Network files and exports: they come back whole, and damage or a failed write loses nothing."""

import json
import pickle
import random
import signal
import struct
import subprocess
import sys

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pytest

from esdg import EsdgError, Network
from esdg.timetable import network_file
from tests.helpers import ROOT, esdg, file_size_limit, refusal
from tests.helpers.gtfs import CLEAN_HOPS, RULED, hops, write_feed


@pytest.fixture
def saved(tmp_path):
    esdg("build", write_feed(tmp_path), "-o", tmp_path / "net")
    return tmp_path / "net"


def sections_of(path):
    file = network_file.NetworkFile(path)
    return file.facts, {name: file.section(name, np.uint8).copy() for name in file._table}


@pytest.mark.parametrize("ending", ["csv", "parquet", "txt"])
def test_an_export_builds_the_same_network(saved, tmp_path, ending):
    for _ in range(2):
        esdg("export", saved, "-o", tmp_path / f"edges.{ending}")
    numbered = [("0", "1", *CLEAN_HOPS[0][2:]), ("1", "2", *CLEAN_HOPS[1][2:])]
    assert hops(Network.from_gtfs(tmp_path / f"edges.{ending}")) == (numbered if ending == "txt" else CLEAN_HOPS)


def test_a_network_with_another_layout_is_served_from_its_connections(saved):
    facts, sections = sections_of(saved)
    lasting = ("connections", "footpaths", "vehicles", "stops", "trips", "transfers")
    network_file.write_file(saved, facts | {"layout": 0}, {k: v for k, v in sections.items() if k.startswith(lasting)})
    assert Network.load(saved).fastest_duration("A")["duration_s"].tolist() == [0, 600, 1200]


def test_the_riders_graph_is_saved_and_one_of_another_layout_is_left_unread(tmp_path):
    Network.from_gtfs(write_feed(tmp_path), min_change=60).save(tmp_path / "net")
    facts, sections = sections_of(tmp_path / "net")
    assert "rider/nodes" in sections
    network_file.write_file(tmp_path / "other", facts | {"rider_layout": 0}, sections | {"rider/nodes": np.zeros(3)})
    for name in ("net", "other"):
        assert Network.load(tmp_path / name).fastest_duration("A")["duration_s"].tolist() == [0, 600, 1200]


@pytest.mark.parametrize("name", [f"version-{number}.{ending}" for number in (1, 2) for ending in ("esdg", "parquet")])
def test_files_of_each_released_format_still_open(name):
    """They hold the clean feed of tests/helpers/gtfs.py, the network with --walk 1200. Never regenerate them."""
    path = ROOT / "tests/formats" / name
    network = Network.load(path) if name.endswith(".esdg") else Network.from_gtfs(path, walk=1200)
    assert hops(network) == CLEAN_HOPS
    assert network.info()["date"] == "2026-01-05"
    assert network.earliest_arrival("Cedar", "08:00")["duration_s"].tolist() == [0, 890]
    assert network.journey("Alder", "Cedar")["route_name"][0] == "Red" or name == "version-1.parquet"


@pytest.mark.parametrize("ending", ["esdg", "parquet"])
@pytest.mark.parametrize(("version", "arrivals"), [(1, ["08:10:00", "08:20:00"]), (2, ["08:35:00", "08:30:00"])])
def test_rules_are_kept_from_version_2_on_and_missed_aloud_before(tmp_path, version, ending, arrivals):
    """They hold RULED of tests/helpers/gtfs.py, the network with --transfers. Never regenerate them."""
    path = ROOT / f"tests/formats/version-{version}-rules.{ending}"
    (Network.load(path) if ending == "esdg" else Network.from_gtfs(path, transfers=True)).save(tmp_path / "again")
    for network in [tmp_path / "again", *[path] * (ending == "esdg")]:
        result = esdg("eat", network, "--from", "A", "--at", "08:00", "--format", "json")
        found = {row["stop_id"]: row["arrival"] for row in json.loads(result.stdout)}
        assert [found["B"], found["D"]] == arrivals
        for said in (result.stderr, esdg("info", network).stdout):
            assert ("Build the network again" in said) == (version == 1)


def test_streets_are_kept_from_version_3_on(tmp_path):
    """It holds the clean feed with --walk 4000, on DETOUR of tests/helpers/streets.py. Never regenerate it."""
    Network.load(path := ROOT / "tests/formats/version-3-streets.esdg").save(tmp_path / "again")
    for network in map(Network.load, (path, tmp_path / "again")):
        assert hops(network) == CLEAN_HOPS
        assert network.matrix(["B", (1.01, 1.0)], ["A"], at="08:15")["duration_s"].tolist() == [2669, 890]


def test_obstacles_are_kept_from_version_4_on():
    """It holds the shared case beside-stop, where a canal lies between D and E. Never regenerate it."""
    network = Network.load(ROOT / "tests/formats/version-4-streets.esdg")
    beside_b1, at_d = (2.000162, 29.999946), (2.001358, 29.9973)
    found = network.matrix([beside_b1, at_d], ["B1", "E"], at="08:00", access=100, max_rides=0)
    assert found[["to_stop_id", "duration_s"]].to_numpy().tolist() == [["B1", 9]]


@pytest.mark.parametrize("section", ["streets/one", "streets/lat"])
def test_streets_that_do_not_fit_together_are_refused(tmp_path, section):
    facts, sections = sections_of(ROOT / "tests/formats/version-3-streets.esdg")
    network_file.write_file(tmp_path / "net", facts, sections | {section: np.array([99, 1, 2], np.uint32)})
    assert "streets arrays do not fit" in refusal("eat", tmp_path / "net", "--from", "1,1", "--at", "08:00")


def test_a_stream_keeps_its_rules_when_rows_are_shuffled_or_taken_out(tmp_path):
    def arrivals(rows):
        pq.write_table(table.take(rows), tmp_path / "edited.parquet")
        found = Network.from_gtfs(tmp_path / "edited.parquet", transfers=True).earliest_arrival("A", "08:00")
        return dict(zip(found["stop_id"], found["arrival"], strict=True))

    Network.from_gtfs(write_feed(tmp_path, **RULED)).export(tmp_path / "edges.parquet")
    table = pq.read_table(tmp_path / "edges.parquet")
    table = table.replace_schema_metadata(pq.read_metadata(tmp_path / "edges.parquet").metadata)
    assert table["trip_id"].to_pylist() == ["express", "local", None, "early", "through", None]
    assert arrivals([5, 4, 3, 2, 1, 0]) == {"A": "08:00:00", "C": "08:15:00", "D": "08:30:00", "B": "08:35:00"}
    assert arrivals([0, 1, 3, 4, 5]) == {"A": "08:00:00", "B": "08:35:00", "C": "08:55:00"}


@pytest.mark.parametrize("walk", [None, 1200])
def test_a_network_that_has_been_asked_can_go_to_another_process(tmp_path, walk):
    network = Network.from_gtfs(write_feed(tmp_path), walk=walk)
    asked = network.earliest_arrival("A", "08:00")
    assert pickle.loads(pickle.dumps(network)).earliest_arrival("A", "08:00").equals(asked)


def test_newer_formats_are_refused(saved, tmp_path):
    esdg("export", saved, "-o", tmp_path / "edges.parquet")
    table = pq.read_table(tmp_path / "edges.parquet").replace_schema_metadata({"esdg": json.dumps({"version": 6})})
    pq.write_table(table, tmp_path / "edges.parquet")
    assert "newer format version 6" in refusal("build", tmp_path / "edges.parquet", "-o", saved)
    whole = saved.read_bytes()
    saved.write_bytes(whole[:8] + struct.pack("<Q", 8) + whole[16:])
    assert "newer format version 8" in refusal("info", saved)


@pytest.mark.filterwarnings("ignore:nothing runs at 00")
def test_damage_is_refused_or_harmless(saved):
    def answers():
        network = Network.load(saved)
        frames = network.earliest_arrival("A", 0), network.fastest_duration("A"), network.journey("A", "C")
        return [frame.to_csv() for frame in frames]

    whole, expected, rng, refused = saved.read_bytes(), answers(), random.Random(1), 0
    for _ in range(300):
        at = rng.randrange(len(whole))
        saved.unlink()
        saved.write_bytes(rng.choice([whole[:at], whole[:at] + bytes([whole[at] ^ 1]) + whole[at + 1 :]]))
        try:
            assert answers() == expected
        except EsdgError as error:
            assert str(saved) in str(error)
            refused += 1
    assert refused > 150


_ASK_ALL = """
import sys, warnings
from pathlib import Path
from esdg import EsdgError
from esdg import Network
warnings.simplefilter("ignore")
refused = 0
for path in Path(sys.argv[1]).iterdir():
    network = Network.load(path)
    for ask in (
        lambda: [network.earliest_arrival(stop, "06:00") for stop in range(0, 30, 4)],
        lambda: [network.fastest_duration(stop) for stop in range(0, 30, 4)],
        lambda: (network.best_departures(0, between=(0, 50_000)), network.journey(0, 9, "06:00")),
        lambda: (network.latest_departure(3, "09:00", max_rides=2), network.matrix(between=(0, 50_000))),
        lambda: (network.matrix(), network.matrix(at="06:00"), network.matrix(at="22:00")),
        lambda: network.matrix(between=("07:00", "09:00"), percentiles=50, max_rides=3),
    ):
        try:
            ask()
        except EsdgError:
            refused += 1
print(refused)
"""


@pytest.mark.slow
@pytest.mark.parametrize("options", [[], ["--walk", 400]])
def test_wild_indexes_with_sound_checksums_cannot_crash_a_kernel(tmp_path, options):
    esdg("synth", "town", "--stops", 40, "--connections", 2000, "-o", tmp_path / "feed.zip")
    esdg("build", tmp_path / "feed.zip", "-o", tmp_path / "net", *options)
    (facts, sections), rng = sections_of(tmp_path / "net"), np.random.default_rng(1)
    arrays = [name for name, content in sections.items() if "/" in name and len(content)]
    for name in arrays:
        for number, values in enumerate([[2**31 - 1], [2**32 - 1, 2**31], [2**28], [0, 1, 2, 3, 30]]):
            words = sections[name].view(np.uint32).copy()
            hit = rng.integers(len(words), size=1 + len(words) // 10)
            words[hit] = rng.choice(values, len(hit))
            network_file.write_file(
                tmp_path / f"forged/{name.replace('/', '-')}{number}", facts, sections | {name: words}
            )
    done = subprocess.run([sys.executable, "-c", _ASK_ALL, tmp_path / "forged"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert int(done.stdout) > len(arrays)


def test_output_never_replaces_what_is_not_ours(saved, tmp_path):
    commands = {
        "thesis": ["build", tmp_path / "feed.zip"],
        "thesis.zip": ["synth", "town"],
        **{f"thesis.{ending}": ["export", saved] for ending in ("txt", "csv", "parquet")},
        **{f"thesis.{ending}": ["map", saved, "--from", "A"] for ending in ("png", "html", "geojson")},
        "thesis.json": ["fpd", saved, "--from", "A"],
    }
    for name, command in commands.items():
        (tmp_path / name).write_text("years of work")
        assert "left alone" in refusal(*command, "-o", tmp_path / name)
        assert (tmp_path / name).read_text() == "years of work"
    assert "is a folder" in refusal("build", tmp_path / "feed.zip", "-o", tmp_path)

    esdg("export", saved, "-o", tmp_path / "edges.parquet")
    assert "left alone" in refusal("matrix", saved, "-o", tmp_path / "edges.parquet")
    assert len(pd.read_parquet(tmp_path / "edges.parquet")) == 2


@pytest.mark.slow
@pytest.mark.parametrize("moment", ["os.fsync", "os.replace", "esdg.timetable.network_file.memoryview"])
def test_a_killed_build_leaves_the_earlier_network(saved, tmp_path, moment):
    (tmp_path / "edges.txt").write_text("2 1\n0 1 5 5\n")
    script = (
        "import os, esdg.cli, esdg.network; esdg.Network.from_gtfs('edges.txt').save('warm');"
        f"{moment} = lambda *_: os.kill(os.getpid(), 9); esdg.cli.main(['build', 'edges.txt', '-o', 'net'])"
    )
    assert subprocess.run([sys.executable, "-c", script], cwd=tmp_path).returncode == -signal.SIGKILL
    assert hops(Network.load(saved)) == CLEAN_HOPS


def test_a_full_disk_is_named_and_loses_nothing(saved, tmp_path, monkeypatch):
    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("os.fsync", full)
    message = refusal("build", tmp_path / "feed.zip", "-o", saved, "--date", "all")
    assert f"cannot write {saved}: No space left on device" in message
    assert sorted(path.name for path in tmp_path.iterdir()) == ["feed.zip", "net"]
    assert Network.load(saved).info()["date"] == "2026-01-05"


@pytest.mark.parametrize(
    "command",
    [
        "build feed.zip -o out",
        pytest.param("synth town -o out.zip", marks=pytest.mark.slow),
        pytest.param("export net -o out.txt", marks=pytest.mark.slow),
        pytest.param("export net -o out.parquet", marks=pytest.mark.slow),
        pytest.param("fpd net --from A -o out.csv", marks=pytest.mark.slow),
        pytest.param("map net --from A -o out.png", marks=pytest.mark.slow),
    ],
)
def test_a_write_that_fails_midway_keeps_the_earlier_output(saved, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    esdg(*command.split())
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    limit = file_size_limit(10)
    done = subprocess.run(
        [sys.executable, "-B", "-m", "esdg", *command.split()], preexec_fn=limit, capture_output=True, text=True
    )
    assert done.returncode == 1
    assert done.stderr.endswith(f"Error: cannot write {command.split()[-1]}: File too large\n")
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before
