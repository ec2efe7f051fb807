"""The frames of the questions from one place, which are put together without pandas' constructors."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest

from esdg.planning.columns import Texts
from esdg.planning.stop_table import Moment, StopTable
from esdg.timetable.connections import UNREACHED
from tests.helpers.lines import network_of, trips

IDS = [f"stop {number}" for number in range(50)]
NAMES = ["São Bento 駅" * (number % 7) for number in range(50)]


def clock(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def by_the_constructor(seconds, moment):
    reached = sorted((duration, stop) for stop, duration in enumerate(seconds.tolist()) if duration != UNREACHED)
    times = {moment.name: [moment.time + moment.sign * duration for duration, _ in reached]} if moment else {}
    times["duration"] = [duration for duration, _ in reached]
    columns = {"stop_id": [IDS[stop] for _, stop in reached], "stop_name": [NAMES[stop] for _, stop in reached]}
    for name, values in times.items():
        columns |= {name: list(map(clock, values)), f"{name}_s": values}
    return pd.DataFrame(columns)


@pytest.mark.parametrize("longest", [1, 600, 100 * 3600 - 28_800, 300 * 3600])
@pytest.mark.parametrize("sign", [None, 1, -1])
def test_a_frame_is_the_one_that_the_constructor_makes(sign, longest):
    rng = np.random.default_rng(longest)
    moment = {None: None, 1: Moment("arrival", 28_800, 1), -1: Moment("departure", longest, -1)}[sign]
    for share_reached in (0, 0.3, 1):
        seconds = np.where(rng.random(50) < share_reached, rng.integers(0, longest, 50), UNREACHED).astype(np.int32)
        seconds[7] = longest
        frame = StopTable(Texts(IDS), Texts(NAMES), seconds, moment).frame()
        expected = by_the_constructor(seconds, moment)
        for copy in (frame, pickle.loads(pickle.dumps(frame)), pd.concat([frame[:1], frame[1:]])):
            pd.testing.assert_frame_equal(copy, expected, check_index_type=True)


@pytest.fixture
def network(tmp_path):
    return network_of(tmp_path, trips("T1", "ABCD", "8:00 9:00") | trips("B2", "CEF", "8:30"))


def test_changing_a_frame_changes_no_other(network):
    kept = network.earliest_arrival("A", "08:00")
    expected = kept.to_dict("list")
    changed = network.earliest_arrival("A", "08:00")
    changed.loc[0] = ["x", "x", "x", -1, "x", -1]
    changed.columns.name = changed.index.name = "x"
    changed.attrs["x"] = 1
    del changed["arrival_s"]
    changed.insert(0, "first", 1)
    assert changed.loc[0].tolist() == [1, "x", "x", "x", "x", -1]
    for frame in (kept, network.earliest_arrival("A", "08:00")):
        assert frame.to_dict("list") == expected
        assert (frame.columns.name, frame.index.name, frame.attrs) == (None, None, {})


def test_questions_on_several_threads_do_not_disturb_each_other(network):
    questions = [(stop, at) for stop in "ABCE" for at in ("08:00", "08:25", "09:05")] * 20
    expected = [network.earliest_arrival(*question) for question in questions]
    with ThreadPoolExecutor(4) as pool:
        found = pool.map(lambda question: network.earliest_arrival(*question), questions)
        assert all(map(pd.DataFrame.equals, found, expected))
