"""The commands' own part: options, formats and start-up."""

import csv
import io
import json
import subprocess
import sys

import click
import pandas as pd
import pytest

from esdg import EsdgError, Network
from esdg.cli import main
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CLEAN, hops, write_feed


@pytest.mark.parametrize(
    ("command", "last_row"),
    [
        ("eat --from A --at 07:30:30", "C,Cedar,08:20:00,30000,00:49:30,2970"),
        ("eat --from A --at 08:00 --max-duration 0:15", "B,Birch,08:10:00,29400,00:10:00,600"),
        ("eat --from A --at 08:00 --max-rides 0", "A,Alder,08:00:00,28800,00:00:00,0"),
        ("latest --to C --by 08:30", "A,Alder,08:00:00,28800,00:30:00,1800"),
        ("journey --from B --to C --by 8:20", "ride,r,Red,t,,B,Birch,C,Cedar,08:11:00,29460,08:20:00,30000,1"),
        ("matrix --from B --to C --by 08:30 --max-rides 1", "B,C,1140"),
        ("fpd --from alder --between 07:00 08:00", "C,Cedar,00:20:00,1200"),
        ("fpd --from alder --between 07:00 07:59", "A,Alder,00:00:00,0"),
        ("departures --from B", "C,Cedar,08:11:00,29460,08:20:00,30000,00:09:00,540"),
        ("departures --from A --counts", "08:00:00,28800,2,100.0"),
        ("farthest --from A", "C,Cedar,08:00:00,28800,08:20:00,30000,00:20:00,1200,3"),
        ("coverage --from A --hours 0.25", "B,Birch,00:10:00,600"),
        ("coverage --from A --percent 60", "60.0,2,00:10:00,600,00:10:00,600,08:00:00,28800"),
        ("journey --from A --to C --at 7:00", "ride,r,Red,t,,A,Alder,C,Cedar,08:00:00,28800,08:20:00,30000,2"),
        ("matrix --to C --from A --from B", "B,C,540"),
        ("matrix --from A --at 07:50", "A,C,1800"),
        ("matrix --from A --between 07:58 08:01 --percentiles 50,100", "A,C,1260,"),
        ("stops birch", "B,Birch,Red,,1.0,1.01"),
    ],
)
def test_each_question_in_each_format(net, tmp_path, command, last_row):
    name, *options = command.split()
    printed = esdg(name, net, *options).stdout
    assert printed.splitlines()[-1] == last_row
    for ending in ("csv", "json", "parquet") * 2:
        esdg(name, net, *options, "-o", tmp_path / f"out.{ending}")
    assert (tmp_path / "out.csv").read_text() == printed
    assert (tmp_path / "out.json").read_text() == esdg(name, net, *options, "--format", "json").stdout
    records = json.loads((tmp_path / "out.json").read_text())
    assert records == json.loads(pd.read_parquet(tmp_path / "out.parquet").to_json(orient="records"))
    assert ",".join("" if value is None else str(value) for value in records[-1].values()) == last_row


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("eat --from A --at 8h", '"8h" is not a time'),
        ("eat --from Alda --at 8:00", 'The nearest are "Alder" (id "A")'),
        ("fpd --from A --between 9:00 7:00", "before it starts"),
        ("fpd --from A --max-rides -1", "a whole number of 0 or more"),
        ("journey --from A --to C --at 7:00 --by 9:00", "not both"),
        ("matrix --by 9:00 --between 7:00 8:00", "not both"),
        ("fpd --from A -o out.xlsx", "must end in .csv, .json or .parquet"),
        ("coverage --from A", "either --hours or --percent"),
        ("coverage --from A --percent 101", "at most 100"),
        ("coverage --from A --hours nan", "0 or more"),
        ("matrix --percentiles 50", "need a window"),
        ("matrix --between 7:00 8:00 --percentiles half", "not a list of percentiles"),
        ("matrix --origins absent.txt", "absent.txt: No such file"),
        ("map --from A -o out.jpg", "must end in .html, .png, .svg, .pdf, .geojson or .gpkg"),
    ],
)
def test_bad_options_are_refused(net, command, cause):
    name, *options = command.split()
    assert cause in refusal(name, net, *options)


def test_no_journey_is_an_empty_table_and_a_warning(net):
    result = esdg("journey", net, "--from", "C", "--to", "A", "--format", "json")
    assert (result.stdout, result.stderr) == ("[]\n", 'Warning: no journey leads from "C" to "A"\n')


def test_origins_come_from_a_file_however_it_is_saved(net, tmp_path):
    (tmp_path / "origins.txt").write_text("Birch \r\n\r\nA", encoding="utf-16")
    printed = esdg("matrix", net, "--origins", tmp_path / "origins.txt", "--to", "C").stdout
    assert printed.splitlines()[1:] == ["Birch,C,540", "A,C,1200"]


def test_formulas_stay_text_in_csv_and_come_back_as_they_were(tmp_path):
    stops = CLEAN["stops"].replace("B,Birch", '=B,"@SUM(1,2)"').replace("C,Cedar", "'=C,-1+1")
    times = CLEAN["stop_times"].replace(",B,", ",=B,").replace(",C,", ",'=C,")
    net = tmp_path / "net"
    esdg("build", write_feed(tmp_path, stops=stops, stop_times=times), "-o", net)
    rows = list(csv.reader(io.StringIO(esdg("fpd", net, "--from", "A").stdout)))
    assert [row[:2] for row in rows[2:]] == [["'=B", "'@SUM(1,2)"], ["''=C", "'-1+1"]]
    assert "\n'=B,'=B,0\n" in esdg("matrix", net).stdout
    esdg("export", net, "-o", tmp_path / "edges.csv")
    assert hops(Network.from_gtfs(tmp_path / "edges.csv")) == hops(Network.load(net))


@pytest.mark.parametrize(
    ("command", "absent"),
    [
        ("--help", {"numba", "numpy", "pandas"}),
        ("eat net --from A --at 8:00", {"pandas", "pyarrow", "shapely"}),
        ("journey net --from A --to C --at 8:00", {"pandas", "pyarrow", "shapely"}),
    ],
)
def test_start_up_imports_only_what_it_needs(net, command, absent):
    run = [sys.executable, "-X", "importtime", "-m", "esdg", *command.split()]
    report = subprocess.run(run, cwd=net.parent, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in report.splitlines()}
    assert "click" in imported
    assert not imported & absent


def test_every_option_is_explained():
    options = [each for command in main.commands.values() for each in command.params if isinstance(each, click.Option)]
    assert [option.name for option in options if not option.help] == []


def sample_value(option, number):
    """Return one of two different values that an option accepts."""
    values = option.type.choices if isinstance(option.type, click.Choice) else ["11", "12"]
    return [values[number]] * option.nargs


LEAST = {
    "build": "feed.zip -o out",
    "edit": "net plan.toml -o out",
    **dict.fromkeys(["export", "grid"], "net -o out.csv"),
    "synth": "town -o out.zip",
    "eat": "net --from A --at 8:00",
    "latest": "net --to A --by 8:00",
    **dict.fromkeys(["fpd", "departures", "farthest"], "net --from A"),
    "coverage": "net --from A --hours 1",
    **dict.fromkeys(["journey", "alternatives"], "net --from A --to B"),
    "journeys": "net --pairs pairs.csv",
    **dict.fromkeys(["stops", "routes", "matrix", "nearest", "info"], "net"),
    "access": "net --from-points points.csv --opportunities jobs --minutes 9 --at 8:00",
    "summary": "result.csv --points points.csv --weight people",
    "map": "net --values points.csv -o out.html",
    "isochrones": "net --from A --minutes 9 --at 8:00",
    "bench": "net eat-esdg --queries queries.txt",
    "compare": f"{sys.executable} feed.zip",
    "diff": "old new",
    "replay": "folder",
}
"""What each command needs. None of the files exists."""


def test_no_command_drops_a_second_value_of_an_option(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "out.zip").mkdir()  # so that `synth` ends early too
    for name, command in main.commands.items():
        for option in command.params:
            if isinstance(option, click.Option) and not (option.multiple or option.is_flag):
                twice = [part for number in (0, 1) for part in (option.opts[0], *sample_value(option, number))]
                assert f"{option.opts[0]} is given more than once" in refusal(name, *LEAST[name].split(), *twice)


def test_a_second_setting_overrides_the_first_with_a_note_and_a_second_place_is_refused(net):
    twice = esdg("eat", net, "--from", "A", "--at", "09:00", "--at", "08:00")
    assert twice.stdout == esdg("eat", net, "--from", "A", "--at", "08:00").stdout
    assert 'Note: --at is given more than once, as "09:00" and "08:00". Only "08:00" counts.' in twice.stderr
    assert "Give it once" in refusal("fpd", net, "--from", "A", "--from", "B")


def test_an_option_may_be_repeated_with_the_same_value(net):
    assert esdg("fpd", net, "--from", "A", "--from=A").stdout == esdg("fpd", net, "--from", "A").stdout


@pytest.mark.parametrize("name", sorted(LEAST.keys() - {"info", "bench", "replay"}))
def test_a_bad_output_is_refused_before_any_input_is_opened(tmp_path, monkeypatch, name):
    monkeypatch.chdir(tmp_path)
    ending = ".html" if name in ("map", "isochrones") else ".csv"
    (tmp_path / f"folder{ending}").mkdir()
    (tmp_path / f"mine{ending}").write_text("stop_id,visitors\n")
    causes = {f"folder{ending}": "is a folder", f"mine{ending}/out{ending}": "cannot write"}
    if name == "matrix":  # it writes parts to a folder
        del causes["folder.csv"]
    if name != "access":  # its columns depend on the points
        causes[f"mine{ending}"] = "not an earlier output"
    if name not in ("build", "edit", "synth"):
        causes["out.xlsx"] = "must end in"
    for output, cause in causes.items():
        assert cause in refusal(name, *LEAST[name].partition(" -o")[0].split(), "-o", output)
    assert len(list(tmp_path.iterdir())) == 2


def test_methods_refuse_a_bad_output_before_they_look_at_the_question(net, tmp_path):
    network = Network.load(net)
    for ending in ("csv", "html"):
        (tmp_path / f"mine.{ending}").write_text("mine")
    for ask in (
        lambda: network.write_matrix(tmp_path / "mine.csv", "nowhere"),
        lambda: network.map("nowhere", tmp_path / "first.png", tmp_path / "mine.html"),
        lambda: network.isochrones("nowhere", 9, tmp_path / "mine.html", at="08:00"),
        lambda: network.map_values(None, tmp_path / "mine.html"),
    ):
        with pytest.raises(EsdgError, match="not an earlier output"):
            ask()


def test_an_output_never_replaces_an_input_and_may_be_in_a_new_folder(net, tmp_path):
    esdg("stops", net, "-o", stops := tmp_path / "new/stops.parquet")
    assert "is also an input" in refusal("matrix", net, "--from-points", stops, "--access", 9, "-o", stops)


@pytest.mark.parametrize(
    ("command", "note"),
    [
        ("isochrones --from A --at 8:00 --minutes 5 --access 99 --tiles x", "--tiles has no effect"),
        ("journey --from A --to C --title mine", "--title has no effect"),
        ("alternatives --from A --to C --tiles x", "--tiles has no effect"),
        ("map --from A -o map.html --tiles= --tiles-credit me", "--tiles-credit has no effect"),
        ("map --values times.json -o map.geojson --encoding cp1251", "--encoding has no effect"),
        ("map --values times.json -o map.geojson --minutes 5", "--minutes has no effect"),
    ],
)
def test_an_option_without_effect_gets_a_note(net, tmp_path, monkeypatch, command, note):
    monkeypatch.chdir(tmp_path)
    esdg("fpd", net, "--from", "A", "-o", "times.json")
    name, *options = command.split()
    assert f"Note: {note}" in esdg(name, net, *options).stderr
