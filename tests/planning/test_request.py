"""The options that questions share, on the clean feed: a bus from A at 08:00 to B at 08:10 and C at 08:20."""

import inspect
import json

import pandas as pd
import pytest

from esdg import EsdgError, EsdgWarning, Network
from esdg.cli import main
from esdg.planning import request
from esdg.walking.ground import Ground
from tests.helpers import esdg, refusal

POINTS = pd.DataFrame({"id": ["a", "b", "c"], "lat": [1.0, 1.005, 1.01], "lon": 1.0, "jobs": [1, 10, 100]})
"""They lie 0, 556 and 1,112 m from A."""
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
    **dict.fromkeys(["journeys", "write_journeys", "map_journeys"], "journeys"),
    **dict.fromkeys(["alternatives", "map_alternatives"], "alternatives"),
    "matrix": "matrix",
    "write_matrix": "matrix",
    "accessibility": "access",
    "nearest": "nearest",
    "isochrones": "isochrones",
    "map": "map",
}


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


@pytest.fixture
def radii(monkeypatch):
    """Collect the longest walk, in metres, of each search for walks."""
    found, walks = [], Ground.each_walks

    def recorded(self, one, other, limit, *more):
        found.append(limit)
        return walks(self, one, other, limit, *more)

    monkeypatch.setattr(Ground, "each_walks", recorded)
    return found


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
@pytest.mark.parametrize(
    "question",
    [
        lambda network, **asked: network.matrix(POINTS, POINTS, max_duration="00:10", **asked).to_dict(),
        lambda network, **asked: network.accessibility(POINTS, POINTS, "jobs", [5, 10], **asked).to_dict(),
        lambda network, **asked: network.isochrones((1.002, 1.0), [5, 10], **asked),
        lambda network, **asked: network.map("A", destinations=POINTS, max_duration=600, **asked).to_csv(),
    ],
)
@pytest.mark.parametrize("time", [{"at": "07:59"}, {"by": "08:21"}, {"between": ("07:55", "08:00")}])
def test_no_walk_is_sought_that_takes_longer_than_the_question_allows(net, radii, monkeypatch, question, time):
    answer = question(Network.load(net), access=3000, **time)
    assert max(radii) == pytest.approx(750, rel=1e-6)
    monkeypatch.setattr(request.Request, "useful_access", request.Request.allowed_access)
    assert question(Network.load(net), access=3000, **time) == answer
    assert radii[-1] == 3000


def test_the_warning_about_points_without_a_stop_names_the_walk_that_was_tried(net):
    with pytest.warns(EsdgWarning, match="1 of 3 points have no stop within 750 m on foot"):
        Network.load(net).accessibility(POINTS, None, "jobs", 10, at="08:00", access=3000)


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
def test_a_duration_too_short_to_reach_any_stop_is_no_error(net):
    network, asked = Network.load(net), {"at": "08:00", "max_duration": 0}
    assert network.matrix(POINTS, POINTS, **asked)["duration_s"].tolist() == [0, 0, 0]
    assert len(network.isochrones((1.002, 1.0), 5, **asked)["features"]) == 1
    assert network.map((1.002, 1.0), **asked)["duration_s"].isna().all()
