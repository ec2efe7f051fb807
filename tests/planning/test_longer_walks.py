"""The note that the default --access limits an answer. A bus leaves A at 08:00, and is at B at 08:10 and C at 08:20."""

import warnings

import numpy as np
import pandas as pd
import pytest

from esdg import Network
from tests.helpers import esdg
from tests.helpers.gtfs import CLEAN, write_feed

STOPS = "stop_id,stop_name,stop_lat,stop_lon\nA,Alder,1,1\nB,Birch,1,1.05\nC,Cedar,1,1.1\nE,Elm,1.005,1\nF,Fir,2,1"
TIMES = CLEAN["stop_times"] + "\nu,06:00,06:00,F,1\nu,07:00,07:00,E,2"
AT_A, AT_C, AT_E = (1.0, 1.0), (1.0, 1.1), (1.005, 1.0)
"""E is 556 m from A, and no bus leaves it."""
NOTE = "the default --access of 400 m limits this answer. With --access 1000 (access=1000 in Python)"


@pytest.fixture(scope="module")
def net(tmp_path_factory):
    folder = tmp_path_factory.mktemp("net")
    esdg("build", write_feed(folder, stops=STOPS, stop_times=TIMES), "--walk", 400, "-o", folder / "net")
    return folder / "net"


def points(*positions, jobs=1):
    return pd.DataFrame(positions, columns=["lat", "lon"]).assign(id=range(len(positions)), jobs=jobs)


def with_notes(question, *arguments, **options):
    """Return the answer, and how many notes say that the default limits it."""
    with warnings.catch_warnings(record=True, action="always") as said:
        answer = question(*arguments, **options)
    return answer, sum(NOTE in str(each.message) for each in said)


QUESTIONS = {
    "eat": lambda network, start, **more: network.earliest_arrival(start, "07:45", **more),
    "latest": lambda network, start, **more: network.latest_departure(start, "08:30", **more),
    "fpd": lambda network, start, **more: network.fastest_duration(start, **more),
    "departures": lambda network, start, **more: network.best_departures(start, **more),
    "farthest": lambda network, start, **more: network.farthest(start, **more),
    "hours": lambda network, start, **more: network.coverage(start, 1, **more),
    "percent": lambda network, start, **more: network.time_to_cover(start, 40, **more),
    "journey": lambda network, start, **more: network.journey(start, "C", "07:45", **more),
    "deadline": lambda network, start, **more: network.journey(start, AT_C, by="08:30", **more),
    "matrix": lambda network, start, **more: network.matrix(["B", start], points(AT_C), by="08:30", **more),
    "access": lambda network, start, **more: network.accessibility(
        [start], points(AT_C), "jobs", 45, between=("07:40", "07:50"), **more
    ),
    "map": lambda network, start, **more: network.map(start, at="07:45", **more),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_every_question_has_the_note_only_where_the_default_limits_it(net, name):
    question, network = QUESTIONS[name], Network.load(net)
    assert with_notes(question, network, AT_E)[1] == 1
    assert with_notes(question, network, AT_E, access=400)[1] == 0
    assert with_notes(question, network, AT_E, max_duration="00:05")[1] == 0
    assert with_notes(question, network, AT_C)[1] == 0


def test_the_command_names_a_journey_that_gains(net):
    said = esdg("journey", net, "--from", "1.005,1", "--to", "C", "--at", "07:45").stderr
    assert f'Note: {NOTE}, "1.005,1" to "C" takes at most 00:35:00, for example. Now it is out of reach.' in said


def test_isochrones_have_the_note_once_if_there_is_time_to_walk_further(net):
    network = Network.load(net)
    assert with_notes(network.isochrones, "A", 15, at="08:00")[1] == 1
    assert with_notes(network.map, AT_E, at="07:45", isochrones=15)[1] == 1
    assert with_notes(network.isochrones, "A", 15, at="08:00", access=400)[1] == 0
    assert with_notes(network.isochrones, "A", 5, at="08:00")[1] == 0


def test_the_warning_about_points_without_a_stop_names_the_option_unless_it_was_given(net):
    for access in (None, 400):
        with pytest.warns(match="no stop within 400 m") as said:
            Network.load(net).matrix(points((1.5, 1.0)), access=access)
        assert ["--access" in str(each.message) for each in said] == [access is None]


@pytest.mark.parametrize("time", [{"at": "07:50"}, {"by": "08:30"}])
def test_a_small_question_has_the_note_exactly_if_a_longer_walk_changes_its_sums(net, time):
    rng, network, noted = np.random.default_rng(1), Network.load(net), 0
    for _ in range(30):
        near = np.array([AT_A, AT_C, AT_E])[rng.integers(3, size=3)] + rng.normal(0, 0.003, (3, 2))
        asked = points(*near, jobs=rng.integers(3, size=3)), None, "jobs", [10, 45]
        usual, notes = with_notes(network.accessibility, *asked, **time)
        longer, _ = with_notes(network.accessibility, *asked, access=1000, **time)
        assert notes == (not usual.equals(longer))
        noted += notes
    assert 0 < noted < 30
