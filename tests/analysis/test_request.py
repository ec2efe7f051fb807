"""The options that questions share, on the clean feed: a bus from A at 08:00 to B at 08:10 and C at 08:20."""

import inspect
import json

import pandas as pd
import pytest

from esdg import EsdgError, Network
from esdg.analysis import request
from esdg.cli import main
from tests.support import esdg, refusal
from tests.support.gtfs import write_feed

COMMANDS = {
    "earliest_arrival": "eat",
    "latest_departure": "latest",
    "fastest_duration": "fpd",
    "best_departures": "departures",
    "best_start_counts": "departures",
    "farthest": "farthest",
    "coverage": "coverage",
    "time_to_cover": "coverage",
    "journey": "journey",
    "matrix": "matrix",
    "write_matrix": "matrix",
    "accessibility": "access",
    "isochrones": "isochrones",
    "map": "map",
}


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    folder = tmp_path_factory.mktemp("net")
    esdg("build", write_feed(folder), "--walk", 300, "-o", folder / "net")
    return folder / "net"


def properties(path):
    return [feature["properties"] for feature in json.loads(path.read_text())["features"]]


@pytest.mark.parametrize(("method", "command"), COMMANDS.items())
def test_a_command_takes_the_same_options_as_its_method(method, command):
    keywords = set(inspect.signature(getattr(Network, method)).parameters)
    flags = {option.name for option in main.commands[command].params}
    assert keywords & set(request.EXPLANATIONS) == flags & set(request.EXPLANATIONS)


def test_the_map_command_draws_times_to_a_place(net, tmp_path):
    esdg("map", net, "--to", "C", "--by", "08:30", "-o", tmp_path / "map.geojson")
    found = {each["stop_id"]: each["duration_s"] for each in properties(tmp_path / "map.geojson")}
    assert found == {"A": 1800, "B": 1140, "C": 0}  # the bus leaves B at 08:11


def test_the_map_command_takes_a_step_and_a_cell(net, tmp_path):
    window = "--between", "07:50", "08:00", "--percentile", 0, "--step", "00:07"
    esdg("map", net, "--from", "A", *window, "--isochrones", 5, "--cell", 25, "-o", tmp_path / "map.geojson")
    found = properties(tmp_path / "map.geojson")
    assert [each["duration_s"] for each in found if each.get("stop_id") == "B"] == [13 * 60]  # from 07:57
    assert [each["cell_m"] for each in found if "cell_m" in each] == [25]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--to C", "--to and --by go together"),
        ("--from A --by 08:30", "--to and --by go together"),
        ("--from A --to C --by 08:30", "or else --to with --by"),
        ("--to C --by 08:30 --at 08:00", "not both"),
    ],
)
def test_a_map_leads_either_from_a_place_or_to_one(net, tmp_path, options, message):
    assert message in refusal("map", net, *options.split(), "-o", tmp_path / "map.geojson")


def test_a_map_says_when_its_step_or_cell_does_nothing(net, tmp_path):
    said = esdg("map", net, "--from", "A", "--step", "00:05", "--cell", 25, "-o", tmp_path / "map.geojson").stderr
    assert "--step has no effect" in said
    assert "--cell has no effect" in said


def test_only_targets_that_are_stops_count_towards_too_many_departures(net, monkeypatch):
    network, asked = Network.load(net), {"between": ("07:51", "08:00"), "percentiles": 0}
    points = pd.DataFrame({"id": range(5), "lat": 1.0, "lon": 1.0})
    monkeypatch.setattr(request, "_MOST_TRAVEL_TIMES", 10 * 3)
    assert len(network.matrix(["A"], points, **asked)) == 5
    assert len(network.matrix(["A"], **asked)) == 3
    with pytest.raises(EsdgError, match="10 departures are too many"):
        network.matrix(["A"], ["A", "B", "C", (1.0, 1.0)], **asked)
    with pytest.raises(EsdgError, match="11 departures are too many"):
        network.matrix(["A"], points, between=("07:50", "08:00"), percentiles=0)


def test_a_question_that_needs_a_time_refuses_none(net):
    for question in (Network.earliest_arrival, Network.latest_departure):
        with pytest.raises(EsdgError, match="is not a time"):
            question(Network.load(net), "A", None)
