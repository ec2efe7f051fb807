"""Bad input gets a message that names the file and the cause, and nothing is written."""

import random
import subprocess
import sys
import zipfile

import pytest

from esdg import EsdgError, Network
from tests.helpers import esdg, refusal, seeds
from tests.helpers.gtfs import CLEAN, STOP_TIMES, files_of, quietly, write_feed, write_zip

FREQUENCIES = "trip_id,start_time,end_time,headway_secs"
TIMES = CLEAN["stop_times"]


def refused(feed, *options):
    before = set(feed.parent.iterdir())
    message = refusal("build", feed, "-o", feed.parent / "net", *options)
    assert feed.name in message
    assert set(feed.parent.iterdir()) == before
    return message


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda whole: b"\n<!DOCTYPE html><html>Please log in</html>", "a web page"),
        (lambda whole: whole[:-30], "truncated"),
        (lambda whole: b"", "the file is empty"),
        (lambda whole: b"PK\5\6" + bytes(18), "it is empty"),
        (lambda whole: whole[:45] + bytes(10) + whole[55:], "stops.txt cannot be unpacked"),
    ],
)
def test_a_broken_zip(tmp_path, spoil, cause):
    feed = write_feed(tmp_path)
    feed.write_bytes(spoil(feed.read_bytes()))
    assert cause in refused(feed)


@pytest.mark.parametrize(
    ("files", "cause"),
    [
        ({"stop_times": None}, "no stop_times.txt"),
        ({"trips": None}, "no trips.txt"),
        ({"stops": None}, "no stops.txt"),
        ({"calendar": None}, "no calendar.txt and no calendar_dates.txt"),
        ({"stop_times": TIMES.replace("stop_sequence", "order")}, "stop_times.txt has no column stop_sequence"),
        (
            {"stop_times": TIMES.replace("08:11:00", "8h15")},
            'stop_times.txt line 3: departure_time "8h15" is not a time',
        ),
        ({"stop_times": "Title\n\n" + TIMES.replace("08:20:00", "08:61:00")}, 'line 6: arrival_time "08:61:00"'),
        ({"stop_times": TIMES.replace("08:20:00", "1193047:00:00")}, '"1193047:00:00" is not a time between'),
        ({"stop_times": TIMES.replace(",B,", ',"B,')}, "line 3: a double quote is opened and never closed"),
        ({"stop_times": STOP_TIMES}, "no connection"),
        (
            {"stop_times": TIMES.replace(",B,", ",Z,")},
            "no connection: no trip in stop_times.txt links two stops; trips",
        ),
        (
            {"calendar": CLEAN["calendar"].replace("20260116", "16/01/2026")},
            'calendar.txt line 2: end_date "16/01/2026"',
        ),
        ({"frequencies": f"{FREQUENCIES}\nt,277777:00:00,277777:46:00,60"}, "runs past the largest time"),
    ],
)
def test_a_faulty_feed(tmp_path, files, cause):
    assert cause in refused(write_feed(tmp_path, **files))


def test_several_feeds_in_one_zip(tmp_path):
    folders = {f"{mode}/{name}": text for mode in ("bus", "rail") for name, text in files_of().items()}
    assert 'several feeds, in the folders "bus", "rail"' in refused(write_zip(tmp_path / "feed.zip", folders))
    assert "several feeds as zips" in refused(write_zip(tmp_path / "feed.zip", {"bus.zip": "", "rail.zip": ""}))


@pytest.mark.parametrize(
    ("option", "enough"), [("--max-unpacked-bytes", 1000), ("--max-line-length", 87), ("--max-connections", 2)]
)
def test_limits_are_adjustable(tmp_path, option, enough):
    feed = write_feed(tmp_path)
    assert option in refused(feed, option, enough // 3 + 1)
    assert "2 connections" in esdg("build", feed, "-o", tmp_path / "net", option, enough).stderr


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's cap on memory")
@pytest.mark.parametrize("limit", ["max-connections", "max-line-length", "max-unpacked-bytes"])
def test_past_a_default_limit_the_refusal_fits_in_2_gb(tmp_path, limit):
    feed = write_feed(tmp_path, frequencies=f"{FREQUENCIES}\nt,0:00:00,200000:00:00,1")
    if limit != "max-connections":
        with zipfile.ZipFile(write_feed(tmp_path, stop_times=None), "a", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("stop_times.txt", b"x" * 30_000_000)
            if limit == "max-unpacked-bytes":
                archive.getinfo("stop_times.txt").file_size = 40 * 10**9
    command = ["bash", "-c", 'ulimit -v 2000000; exec "$@"', "-", sys.executable, "-m", "esdg", "build", feed]
    done = subprocess.run([*command, "-o", tmp_path / "net"], capture_output=True, text=True)
    assert done.returncode == 1
    assert f"(see --{limit})" in done.stderr.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("edges.txt", "2 1\n0 2 5 5\n", "connection 1: stop numbers must lie below the 2"),
        ("edges.txt", "2 2\n0 1 5 5\n", "announces 2 rows, but 1 follow"),
        ("edges.txt", "2 1\n0 1 5 -5\n", 'line 2: "0 1 5 -5" is not'),
        ("edges.txt", "2 1\n0 1 4294967296 5\n", "times must lie between"),
        ("edges.csv", "from_stop_id,to_stop_id,departure_s,arrival_s\na,b,9,8\n", "arrives before it departs"),
        ("edges.parquet", "PAR1", "not a readable parquet"),
    ],
)
def test_a_faulty_edge_file(tmp_path, name, text, cause):
    (tmp_path / name).write_text(text)
    assert cause in refused(tmp_path / name)


def mutated(data, rng):
    pieces = [b'"', b",", b"\n", b"\r", b"\0", b"\xff\xfe", b"-", b":", b"9" * 5, b"9" * 25, b" ", b";", b"nan", b"0"]
    data = bytearray(data)
    for _ in range(rng.choice([1, 1, 2, 6])):
        at = rng.randrange(len(data) + 1)
        copied = data[rng.randrange(len(data) + 1) :][:20]
        data[at : at + rng.choice([0, 1, 1, 8, 1000])] = rng.choice([rng.choice(pieces), b"", rng.randbytes(1), copied])
    return bytes(data)


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
@pytest.mark.parametrize("batch", seeds(1, 15))
def test_fuzzed_input_is_read_or_refused(tmp_path, batch):
    extras = {
        "frequencies": f"{FREQUENCIES}\nt,06:00:00,07:00:00,900",
        "calendar_dates": "service_id,date,exception_type\nweek,20260110,1",
        "transfers": "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nA,C,2,60",
        "stop_times": f"{STOP_TIMES},shape_dist_traveled\nt,8:00,8:00,A,1,0\nt,,,B,2,1.5\nt,24:20,24:20,C,3,4",
    }
    files = {name: text.encode() for name, text in files_of(**extras).items()}
    network = Network.from_gtfs(write_zip(tmp_path / "whole.zip", files))
    for ending in ("txt", "csv", "parquet"):
        network.export(tmp_path / f"whole.{ending}")
    outcomes = []
    for seed in range(60 * batch, 60 * (batch + 1)):
        rng = random.Random(seed)
        ending = rng.choice(["member"] * 6 + ["zip", "txt", "csv", "parquet"])
        path, name = tmp_path / f"fuzzed.{ending}", rng.choice(list(files))
        if ending == "member":
            write_zip(path, files | {name: mutated(files[name], rng)})
        else:
            path.write_bytes(mutated((tmp_path / f"whole.{ending}").read_bytes(), rng))
        try:
            read = quietly(path, rng.choice([None, "all"]), transfers=True, max_connections=10_000)
            outcomes.append(len(read.earliest_arrival(read._contents.stops["stop_id"][0], 0)) > 0)
        except EsdgError:
            outcomes.append(False)
    assert 6 < sum(outcomes) < 54
