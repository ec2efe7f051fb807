"""Scenarios as people write them: what is taken, and what is refused by name."""

import pytest

from esdg import EsdgError, Network
from tests.helpers import ROOT, esdg, refusal
from tests.helpers.lines import network_of, trips, vehicles

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

TOML = """# São Bento's tram
walk = 300
[[edits]]
routes = ["T1"]
headway = "00:20"
between = ["07:00", "08:00"]
"""
LINE = {"add": "N", "stops": ["A", "F"], "speed_kmh": 20, "headway": "00:10", "between": ["07:00", "08:00"]}


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    network_of(tmp_path, trips("T1", "ABCD", "7:10") | trips("B2", "CEF", "7:25")).save("net")
    return Network.load("net")


@pytest.mark.parametrize(
    "saved",
    [
        TOML.encode(),
        TOML.replace("\n", "\r\n").encode("utf-8-sig"),
        TOML.encode("utf-16"),
        TOML.encode("cp1252"),
        TOML.replace('["07:00", "08:00"]', "[07:00:00, 08:00:00]").replace('["T1"]', "'one'").encode(),
        TOML.replace("[[edits]]", "[edits]").replace('"00:20"', "1200").rstrip().encode(),
    ],
)
def test_a_file_is_saved_as_an_edited_network_and_listed(network, tmp_path, saved):
    (tmp_path / "plan.toml").write_bytes(saved)
    assert "Wrote new: 6 stops, 14 connections" in esdg("edit", "net", "plan.toml", "-o", "new").stderr
    said = esdg("info", "new").stdout.replace('"one"', '"T1"')
    assert 'edit 1: routes = ["T1"], between = ["07:00", "08:00"], headway = "00:20"\n' in said
    assert "walks of up to 300 m" in said


def test_edits_of_an_edited_network_are_listed_after_the_first(network):
    twice = network.edited({"edits": [LINE]}).edited({"edits": [{"routes": "N", "speed": 2}]})
    assert [next(iter(edit)) for edit in twice.info()["edits"]] == ["add", "routes"]
    assert "with 2 edits" in repr(twice)
    assert "edits" not in network.info()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "plan.toml: it changes nothing"),
        (TOML.replace('"00:20"', "“00:20”"), "plan.toml is not TOML: Invalid value (at line 5"),
        (TOML + "walk_speed = 1", 'edit 1: unknown key "walk_speed". It holds for the whole network'),
        (TOML.replace("[[edits]]", ""), 'plan.toml: unknown key "routes". It belongs to an edit'),
        (TOML.replace("edits", "edit"), 'unknown key "edit". Is "edits" meant?'),
        (TOML.replace("300", "-1"), "plan.toml: the walk must be 0 metres or more"),
        (TOML.replace("300", '"300 m"'), 'walk: "300 m" is not a number'),
    ],
)
def test_a_faulty_file_is_refused_and_nothing_is_written(network, tmp_path, text, cause):
    (tmp_path / "plan.toml").write_text(text)
    assert cause in refusal("edit", "net", "plan.toml", "-o", "new")
    assert not (tmp_path / "new").exists()


def test_the_old_network_is_never_written_over(network, tmp_path):
    assert "cannot read plan.toml" in refusal("edit", "net", "plan.toml", "-o", "new")
    (tmp_path / "plan.toml").write_text(TOML)
    assert "also an input" in refusal("edit", "net", "plan.toml", "-o", "net")


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        ({"route": "T1", "speed": 2}, 'unknown key "route". Is "routes" meant?'),
        ({"routes": "T9", "speed": 2}, 'no route with the id or name "T9"'),
        ({"routes": [], "speed": 2}, "routes: the list is empty"),
        ({"routes": 1.10, "speed": 2}, 'routes: "1.1" is not a name or an id'),
        ({"modes": "hovercraft", "speed": 2}, '"hovercraft" is not a mode'),
        ({"modes": "ferry", "speed": 2}, 'no route of the modes "ferry" runs'),
        ({"modes": "bus", "routes": "T1", "speed": 2}, 'picks nothing, as no trip of "T1" is of those modes'),
        ({"routes": "T1", "speed": 2, "between": ["08:00", "09:00"]}, 'no trip of "T1" starts between 08:00:00 and'),
        ({"routes": "T1", "speed": 2, "between": ["23:00", "01:00"]}, "After midnight, write 25:00"),
        ({"routes": "T1", "speed": 2, "between": "07:00-09:00"}, 'between: "07:00-09:00" is not a time'),
        (
            {"routes": "T1", "speed": 2, "between": [7, 9]},
            'between: plain numbers would be seconds. Write times of day, such as ["07:00", "09:00"]',
        ),
        ({"speed": 2}, "Give routes or modes"),
        ({"routes": "T1", "remove": False}, "it changes nothing"),
        ({"routes": "T1", "remove": "false"}, "neither true nor false"),
        ({"routes": "T1", "remove": True, "speed": 2}, "both remove and speed"),
        ({"routes": ["T1", "B2"], "remove": True}, "no trip is left"),
        (
            {"routes": "T1", "headway": 5},
            'headway: 5 would be seconds. Write the unit, as in "5 min"',
        ),
        ({"routes": "T1", "headway": "00:00"}, "is not a headway"),
        ({"routes": "T1", "speed": 0}, "speed: it must be above 0"),
        ({"routes": "T1", "frequency": 2, "headway": 600}, "both frequency and headway"),
        (LINE | {"between": ["277777:00", "277777:46"]}, "runs past the largest time"),
        ({"routes": "T1", "speed": 2, "exact": True}, "exact goes with a headway"),
        ({"routes": "T1", "skip_stops": "Oak"}, 'no stop has the id or name "Oak"'),
        ({"routes": "T1", "skip_stops": ["B", "Fir"]}, 'none of the trips that it picks calls at "Fir"'),
        ("T1", '"T1" is not a table'),
        ({"stops": ["A", "F"]}, 'unknown key "stops". It is for a new line'),
        (LINE | {"add": "T1"}, 'a route has the id "T1" already'),
        (LINE | {"speed": 20}, "A new line's speed is speed_kmh"),
        (LINE | {"between": None}, "between is missing"),
        (LINE | {"times": [0, 60]}, "either speed_kmh or times"),
        (LINE | {"speed_kmh": None, "times": [0, 4]}, "4 would be seconds"),
        (LINE | {"speed_kmh": None, "times": ["00:04"]}, "at each of the 2 stops"),
        (LINE | {"stops": ["A"]}, "two stops or more"),
        (LINE | {"stops": ["A", "Alder"]}, '"A" comes twice in a row'),
        (LINE | {"stops": ["A", "Oak"]}, 'no stop has the id or name "Oak"'),
        (LINE | {"stops": ["A", {"name": "G", "lat": 0}]}, "stops: lon is missing"),
        (LINE | {"stops": ["A", {"name": "G", "lat": 0, "lng": 1}]}, 'unknown key "lng"'),
        (LINE | {"stops": ["A", {"id": "B", "lat": 0, "lon": 1.1}]}, 'another stop has the id "B"'),
        (LINE | {"stops": ["A", [1.01, 0]]}, 'the stop "N 2" has its latitude and longitude swapped'),
    ],
)
def test_a_faulty_edit_is_refused_by_name(network, edit, cause):
    with pytest.raises(EsdgError, match=r"^scenario, edit 2: ") as refused:
        network.edited({"edits": [{"routes": "B2", "speed": 2}, edit]})
    assert cause in str(refused.value)


def test_a_network_without_trips_can_only_walk_otherwise(network):
    network.export("edges.csv")
    bare = Network.from_gtfs("edges.csv")
    with pytest.raises(EsdgError, match="no trips to edit"):
        bare.edited({"edits": [LINE]})
    assert bare.edited({"min_change": 600}).info()["min_change"] == 600


@pytest.mark.parametrize("version", [1, 2])
def test_networks_of_earlier_formats_can_be_edited(version):
    edits = [{"routes": "Red", "speed": 2}, LINE | {"stops": ["A", [1, 1.03]], "headway": "02:00", "one_way": True}]
    found = vehicles(Network.load(ROOT / f"tests/formats/version-{version}.esdg").edited({"edits": edits}))
    assert [(route, hops[-1][1], hops[-1][3]) for route, hops in found] == [("N", "N 2", 25800), ("r", "C", 29400)]
