"""Values as people give them, and notes on questions that may not be what was meant."""

import datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest

from esdg import EsdgError, EsdgWarning, Network
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import CALENDAR, CLEAN, write_feed

pytestmark = pytest.mark.filterwarnings("error::esdg.EsdgWarning")
MADRID = "agency_timezone\nEurope/Madrid"
EVENING = CLEAN["stop_times"] + "\nu,18:00,18:00,A,1\nu,18:30,18:30,C,2"


@pytest.fixture
def network(tmp_path):
    return Network.from_gtfs(write_feed(tmp_path, agency=MADRID), "2026-01-07")


@pytest.mark.parametrize(
    "at",
    [
        datetime.datetime(2026, 1, 7, 7, 30),
        datetime.datetime(2026, 1, 7, 6, 30, tzinfo=datetime.UTC),
        datetime.datetime(2026, 1, 7, 15, 30, tzinfo=ZoneInfo("Asia/Tokyo")),
        pd.Timestamp("2026-01-07 07:30"),
        np.datetime64("2026-01-07T07:30", "ns"),
        np.timedelta64(450, "m"),
        np.timedelta64(27_000 * 10**9, "ns"),
        pd.Timedelta(hours=7.5),
    ],
)
def test_times_of_every_type(network, at):
    assert network.earliest_arrival("A", at)["duration_s"].tolist() == [0, 2400, 3000]
    assert network.matrix("A", "C", at=at)["duration_s"].tolist() == [3000]
    assert network.fastest_duration("A", between=(at, "08:00"))["duration_s"].tolist() == [0, 600, 1200]


def test_a_datetime_keeps_to_the_clock_when_it_changes(tmp_path):
    feed = write_feed(tmp_path, agency=MADRID, calendar=f"{CALENDAR}\nweek,1,1,1,1,1,1,1,20260101,20261231")
    found = Network.from_gtfs(feed, "2026-03-28", days=2).earliest_arrival("A", datetime.datetime(2026, 3, 29, 8))
    assert found["arrival"].tolist() == ["31:00:00", "31:10:00", "31:20:00"]


@pytest.mark.parametrize(
    ("ask", "cause"),
    [
        (lambda n: n.earliest_arrival("A", datetime.datetime(2026, 1, 8, 8)), "service day, 2026-01-07"),
        (lambda n: n.earliest_arrival("A", datetime.datetime(2026, 1, 6, 8)), "service day, 2026-01-07"),
        (lambda n: n.earliest_arrival("A", np.timedelta64("NaT")), "not a time"),
        (lambda n: n.earliest_arrival("A", pd.NaT), "not a time"),
        (lambda n: n.fastest_duration("A", between="08:00"), "not a window"),
        (lambda n: n.coverage("A", "two"), "must be a number"),
        (lambda n: n.time_to_cover("A", None), "must be a number"),
        (lambda n: n.matrix(between=("7:00", "8:00"), percentiles="half"), "must be a number"),
        (lambda n: n.matrix(between=("7:00", "8:00"), percentiles=float("nan")), "from 0 to 100"),
        (lambda n: n.matrix(threads="all"), "must be a number"),
    ],
)
def test_bad_values_are_refused_in_plain_words(network, ask, cause):
    with pytest.raises(EsdgError, match=cause):
        ask(network)


@pytest.mark.parametrize("percentiles", [50, 50.0, np.int64(50), np.array([50]), pd.Series([50])])
def test_one_percentile_needs_no_list(network, percentiles):
    assert network.matrix("A", "C", between=("07:58", "08:00"), percentiles=percentiles)["p50_s"].tolist() == [1260]


def test_numbers_of_other_types(network, tmp_path):
    assert network.map("A", at="08:00", max_rides=np.int64(1))["duration_s"].tolist() == [0, 600, 1200]
    assert Network.from_gtfs(tmp_path / "feed.zip", max_line_length=1e6).info()["connections"] == 2
    with pytest.raises(EsdgError, match="not a date"):
        Network.from_gtfs(tmp_path / "feed.zip", pd.NaT)


def test_a_warning_points_at_the_callers_line(tmp_path):
    network = Network.from_gtfs(write_feed(tmp_path, stops=CLEAN["stops"].replace("Alder", "Alder - Quay")))
    with pytest.warns(EsdgWarning) as said:
        network.earliest_arrival("Alder", "03:00")
        network.matrix(at="03:00")
    assert [warning.filename for warning in said] == [__file__] * 3


def test_nan_is_no_scale(tmp_path):
    assert "nan is not a number" in refusal("synth", "town", "--scale", "nan", "-o", tmp_path / "town.zip")


@pytest.mark.parametrize("kind", [2, 3])
def test_an_entrance_means_its_station(tmp_path, kind):
    stops = f"stop_id,stop_name,location_type,parent_station\nA,,0,S\nB,,0,\nC,,0,\nS,Alder,1,\nE,North door,{kind},S"
    network = Network.from_gtfs(write_feed(tmp_path, stops=stops))
    for name in ("E", "north door"):
        assert network.journey(name, "C", "08:00")[["from_stop_id", "arrival"]].values.tolist() == [["A", "08:20:00"]]


@pytest.mark.parametrize(
    ("options", "note"),
    [
        ("--no-transfers --change-time 60", "--change-time has no effect on a network without changes between stops"),
        ("--no-transfers --walk-speed 1", None),
        ("--walk 0 --walk-speed 1 --change-time 60", None),
        ("--walk-speed 1 --change-time 60", None),
    ],
)
def test_a_build_option_without_effect_gets_a_note(tmp_path, options, note):
    said = esdg("build", write_feed(tmp_path), "-o", tmp_path / "net", "--strict", *options.split()).stderr
    assert [line for line in said.splitlines() if "no effect" in line] == [f"Note: {note}"] * bool(note)


@pytest.mark.parametrize(
    ("command", "note"),
    [
        ("matrix --step 00:05", "--step has no effect without a window and --percentiles"),
        ("matrix --step 00:05 --between 7:00 9:00", "--step has no effect without a window and --percentiles"),
        ("matrix --step 00:05 --between 7:00 9:00 --percentiles 50", None),
        ("eat --from A --at 03:00", "nothing runs at 03:00. {}"),
        ("eat --from A --at 12:00", "nothing runs at 12:00. {}"),
        ("eat --from A --at 07:30", None),
        ("eat --from B --at 08:05", None),
        ("latest --to C --by 07:30", "nothing runs at 07:30. {}"),
        ("latest --to C --by 09:00", None),
        ("fpd --from A --between 10:00 17:00", "nothing runs from 10:00 to 17:00. {}"),
        ("matrix --at 19:00", "nothing runs at 19:00. {}"),
        ("journey --from A --to C --at 12:00", "nothing runs at 12:00. {}"),
        ("fpd --from A", None),
    ],
)
def test_a_question_that_may_be_a_slip_gets_a_note(tmp_path, command, note):
    esdg("build", write_feed(tmp_path, stop_times=EVENING), "-o", tmp_path / "net")
    name, *options = command.split()
    expected = f"Note: {note}\n".format("The hours of service are 08:00 to 08:20 and 18:00 to 18:30.") if note else ""
    assert esdg(name, tmp_path / "net", *options).stderr == expected
