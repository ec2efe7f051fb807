"""However a feed is saved, it gives the same network."""

import random

import pytest

from esdg import Network
from esdg.feeds import text
from tests.helpers import seeds
from tests.helpers.gtfs import CALENDAR, STOP_TIMES, as_text, files_of, write_feed, write_zip

TABLES = {
    "stops": [
        ["stop_id", "stop_name", "stop_lat", "stop_lon", "parent_station"],
        ["007", 'Zürich, "HB"; Süd', "47.1", "8.5", "S"],
        ["NA", "Two\nlines", "47.2", "8.6", "S"],
        ["1e5", "Café", "47.3", "8.7", ""],
        ["S", "Station", "47.1", "8.5", ""],
    ],
    "routes": [["route_id", "route_short_name", "route_long_name"], ["01", "É", ""]],
    "trips": [["route_id", "service_id", "trip_id"], ["01", "null", "1.0"], ["01", "x", "é"], ["01", "null", "f"]],
    "calendar": [CALENDAR.split(","), ["null", *"1111100", "20260105", "20260131"]],
    "calendar_dates": [["service_id", "date", "exception_type"], ["x", "20260106", "1"]],
    "frequencies": [["trip_id", "start_time", "end_time", "headway_secs"], ["f", "05:20:00", "06:00:00", "1200"]],
    "transfers": [["from_stop_id", "to_stop_id", "transfer_type", "min_transfer_time"], ["NA", "1e5", "2", "45"]],
    "stop_times": [
        [*STOP_TIMES.split(","), "shape_dist_traveled"],
        ["1.0", "05:20:00", "05:20:00", "007", "1", "0"],
        ["1.0", "", "", "NA", "2", "2.5"],
        ["1.0", "06:00:00", "06:00:00", "1e5", "10", "10"],
        ["é", "23:50:00", "23:50:00", "1e5", "1", ""],
        ["é", "25:10:00", "25:10:00", "007", "2", ""],
        ["f", "00:00:00", "00:00:00", "NA", "1", ""],
        ["f", "00:05:00", "00:05:00", "007", "2", ""],
    ],
}
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "latin-1"]
WAYS = [
    *ENCODINGS,
    *[
        "crlf",
        "semicolon",
        "tab",
        "spaces",
        "quote all",
        "empty rows",
        "title",
        "trailing",
        "ragged",
        "no last newline",
    ],
    *["upper names", "upper columns", "column order", "extra column", "row order", "short times", "one time", "iso"],
    *["folder", "subfolder", "macosx"],
]


def respelled(name, rows, ways, rng):
    def cell(column, text):
        if "iso" in ways and column.endswith("date"):
            return f"{text[:4]}-{text[4:6]}-{text[6:]}"
        if "short times" in ways and ":" in text:
            return rng.choice([text.removeprefix("0"), text[:5]])
        return text

    header, rows = rows[0], [list(map(cell, rows[0], row)) for row in rows[1:]]
    for row in rows if "one time" in ways and name == "stop_times" else []:
        row[rng.choice([1, 2])] = ""
    if "row order" in ways:
        rng.shuffle(rows)
    rows = [[column.upper() for column in header] if "upper columns" in ways else header, *rows]
    if "extra column" in ways:
        rows = [["a, note", *row] for row in rows]
    order = rng.sample(range(len(rows[0])), len(rows[0])) if "column order" in ways else range(len(rows[0]))
    return [[row[at] for at in order] for row in rows]


def saved(rows, ways, rng):
    separator = "\t" if "tab" in ways else ";" if "semicolon" in ways else ","

    def cell(text):
        if "quote all" in ways or set(text) & {'"', "\n", separator}:
            text = '"' + text.replace('"', '""') + '"'
        return f" {text}  " if "spaces" in ways else text

    lines = ["Timetable 2026"] if "title" in ways else []
    for number, row in enumerate(rows):
        while "ragged" in ways and not row[-1]:
            row = row[:-1]
        trailing = rng.randint(0 if number == 0 else 1, 2) if "trailing" in ways else 0
        lines.append(separator.join(map(cell, row)) + separator * trailing)
        if "empty rows" in ways:
            lines.append(rng.choice(["", separator * (len(row) - 1), "  "]))
    text = "\n".join(lines) + "\n" * ("no last newline" not in ways)
    encoding = next((way for way in ways if way in ENCODINGS), "utf-8")
    return text.replace("\n", "\r\n" if "crlf" in ways else "\n").encode(encoding)


def resaved(folder, ways, rng):
    files = {}
    for name, rows in TABLES.items():
        path = "gtfs/2026/" * ("subfolder" in ways) + (
            f"{name}.txt".upper() if "upper names" in ways else f"{name}.txt"
        )
        files[path] = saved(respelled(name, rows, ways, rng), ways, rng)
        if "macosx" in ways:
            files |= {f"__MACOSX/{path}": b"\0\5", f"._{name}.txt": b"\0\5", ".DS_Store": b"\0"}
    if "folder" not in ways:
        return write_zip(folder / "feed.zip", files)
    for path, content in files.items():
        (folder / "feed" / path).parent.mkdir(parents=True, exist_ok=True)
        (folder / "feed" / path).write_bytes(content)
    return folder / "feed"


def everything(path):
    contents = Network.from_gtfs(path, strict=True, transfers=True)._contents
    feed = contents.timetable
    arrays = [*feed.connections, *feed.vehicles, *contents.footpaths]
    return [array.tolist() for array in arrays], feed.stops, feed.trips, feed.transfers, feed.about["date"]


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    files = {f"{name}.txt": as_text(rows) for name, rows in TABLES.items()}
    return everything(write_zip(tmp_path_factory.mktemp("clean") / "feed.zip", files))


def test_the_clean_feed_reads_as_worked_out_by_hand(clean):
    arrays, stops, _, _, date = clean
    assert date == "2026-01-06"
    assert stops["stop_id"] == ["007", "1e5", "NA", "S"]
    assert stops["stop_name"][:3] == ['Zürich, "HB"; Süd', "Café", "Two\nlines"]
    expected = [(0, 2, 19200, 19800), (2, 1, 19800, 21600), (2, 0, 19200, 19500), (2, 0, 20400, 20700)]
    assert list(zip(*arrays[:4], strict=True)) == [*expected, (1, 0, 85800, 90600)]


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_saving(way, clean, tmp_path):
    assert everything(resaved(tmp_path, [way], random.Random(1))) == clean


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
@pytest.mark.parametrize("seed", seeds(12, 150))
def test_any_mix_of_ways(clean, tmp_path, monkeypatch, seed):
    rng = random.Random(seed)
    ways = rng.sample(WAYS, rng.randint(2, 12))
    monkeypatch.setattr(text, "_BLOCK", rng.choice([200, 1 << 22]))  # so that rows straddle blocks too
    assert everything(resaved(tmp_path, ways, rng)) == clean, ways


def test_a_latin_1_letter_far_into_the_file(tmp_path, monkeypatch):
    monkeypatch.setattr(text, "_BLOCK", 200)
    stops = files_of()["stops.txt"].replace("C,Cedar,1,1.02", "") + "".join(f"\n{n},Stop,1,1" for n in range(3000))
    network = Network.from_gtfs(write_feed(tmp_path, stops=f"{stops}\nC,Cèdre,1,1".encode("latin-1")))
    assert network.stops("C")["stop_name"][0] == "Cèdre"
