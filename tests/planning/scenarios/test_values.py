"""Values in the wrong unit are refused with the way to write what was meant, and durations may have units."""

import datetime

import pytest

from esdg import EsdgError
from tests.helpers.lines import STOPS, network_of, trips, vehicles

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

ROUTE = {"routes": "T1"}
LINE = {"add": "N", "stops": ["A", "C", "F"], "speed_kmh": 20, "headway": "00:10", "between": ["07:00", "08:00"]}
TIMED = {key: value for key, value in LINE.items() if key != "speed_kmh"}


@pytest.fixture
def network(tmp_path):
    return network_of(tmp_path, trips("T1", "ABCD", "7:00 8:00", 2))


@pytest.mark.parametrize(
    ("edit", "advice"),
    [
        (ROUTE | {"speed": 40}, "average 33 km/h from stop to stop, so for 40 km/h write 1.20"),
        (ROUTE | {"speed": 10}, "For 10% faster, write 1.1."),
        (ROUTE | {"speed": 0.1}, "For 10% faster, write 1.1."),
        (ROUTE | {"speed": "40 km/h"}, "without quotes or a unit"),
        (ROUTE | {"headway": "07:30"}, 'Write "7 min 30 s", or if you do mean that, "7 h 30 min"'),
        (ROUTE | {"headway": "10:00"}, 'Write "10 min"'),
        (ROUTE | {"headway": 7.5}, 'as in "7.5 min"'),
        (ROUTE | {"headway": 60}, 'Write the unit, as in "60 min"'),
        (ROUTE | {"headway": "00:00:01"}, 'write "1 min"'),
        (ROUTE | {"headway": "5 s"}, 'write "5 min"'),
        (ROUTE | {"headway": "5 m"}, 'such as "5 min"'),
        (ROUTE | {"headway": "5"}, 'such as "5 min"'),
        (ROUTE | {"headway": "1,000 s"}, 'such as "5 min"'),
        (ROUTE | {"remove": True, "between": [700, 900]}, '["07:00", "09:00"]'),
        (ROUTE | {"remove": True, "between": [730, "09:00"]}, '["07:30", "09:00"]'),
        (LINE | {"between": [0, 2400]}, '["00:00", "24:00"]'),
        (LINE | {"dwell": "00:30"}, 'Write "30 s"'),
        (LINE | {"dwell": "01:00"}, 'Write "1 min"'),
        (LINE | {"dwell": 0.5}, 'as in "0.5 min"'),
        (LINE | {"dwell": 1}, 'as in "1 min"'),
        (LINE | {"speed_kmh": 1.25}, "no line's speed in km/h"),
        (LINE | {"speed_kmh": 25000}, "no line's speed in km/h"),
        (LINE | {"frequency": 2}, "A new line has a headway"),
        (TIMED | {"times": [700, 704, 709]}, "would take 9 s for 4.4 km. Plain numbers are seconds"),
        (ROUTE | {"speed": 0.25}, "For 25% faster, write 1.25."),
        (TIMED | {"times": ["00:00", "04:30", "09:00"]}, 'would take 9 h for 4.4 km. "04:30" means hours and minutes'),
    ],
)
def test_an_edit_in_the_wrong_unit_is_refused(network, edit, advice):
    with pytest.raises(EsdgError, match=r"^scenario, edit 1: ") as refused:
        network.edited({"edits": [edit]})
    assert advice in str(refused.value)


@pytest.mark.parametrize(
    ("setting", "advice"),
    [
        ({"walk_speed": 4.5}, "For 4.5 km/h, write 1.25."),
        ({"walk": 0.5}, "For 0.5 km, write 500."),
        ({"min_change": 2}, 'as in "2 min"'),
        ({"change_time": "02:00"}, 'Write "2 min"'),
    ],
)
def test_a_setting_in_the_wrong_unit_is_refused(network, setting, advice):
    with pytest.raises(EsdgError) as refused:
        network.edited(setting)
    assert advice in str(refused.value)


@pytest.mark.parametrize("written", [[30, -51], [-30, 51], {"lat": 30, "lon": 51}, "30,-51"])
def test_a_position_without_its_minus_is_refused(tmp_path, written):
    south_west = {stop: (name, lat - 30.01, lon - 52) for stop, (name, lat, lon) in STOPS.items()}
    network = network_of(tmp_path, trips("T1", "AB", "7:00"), stops=south_west)
    with pytest.raises(EsdgError, match=r"write lat = -30\.0, lon = -51\.0"):
        network.edited({"edits": [LINE | {"stops": ["A", written]}]})
    assert network.edited({"edits": [LINE | {"stops": ["A", [-31, -51]]}]}).info()["stops"] == 3


@pytest.mark.parametrize(
    "written",
    [
        "7.5 min",
        "7,5 min",
        "7min30s",
        "7.5\N{NO-BREAK SPACE}min",
        " 7 Minutes 30 Seconds ",
        "450 s",
        "0.125 h",
        "00:07:30",
        450,
        datetime.timedelta(0, 450),
    ],
)
def test_a_duration_has_many_forms(network, written):
    after = network.edited({"edits": [ROUTE | {"headway": written}]})
    assert after.routes()["headway_s"].tolist() == [450]


def test_any_duration_may_have_a_unit_and_is_stored_in_a_form_that_is_accepted(network):
    edits = [LINE | {"dwell": "2 s", "headway": "3 h"}, TIMED | {"add": "M", "times": ["0 s", "30 s", "4 min"]}]
    after = network.edited({"edits": edits, "min_change": "2 min"})
    assert after.info()["min_change"] == 120
    assert after.routes().set_index("route_id")["running_time_s"].to_dict() == {"M": 240, "N": 802, "T1": 360}
    assert vehicles(network.edited({"edits": after.info()["edits"]})) == vehicles(after)
