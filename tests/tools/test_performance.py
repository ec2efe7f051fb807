"""The run that measures the page on performance, on tiny inputs. No test asserts how long anything takes."""

import json
import shutil

import numpy as np
import pytest
from click.testing import CliRunner

from esdg.benchmark.harness.entrant import FILE, Entrant
from esdg.routing.instance import Instance
from esdg.timetable.connections import Connections
from esdg.timetable.footpaths import Footpaths
from esdg.timetable.vehicles import Vehicles
from tests.helpers.gtfs import CALENDAR, RULED, STOP_TIMES, quietly, write_feed
from tests.helpers.pythons import python_with
from tests.helpers.streets import write_streets
from tools.figures import performance as figures
from tools.performance import commands, peers, run
from tools.performance.summary import read_summary, write_summary

OLDER_ESDG = """
import pandas as pd

class Network:
    from_gtfs = load = staticmethod(lambda *arguments, **options: Network())
    save = staticmethod(lambda path: print("a library may print"))
    earliest_arrival = fastest_duration = staticmethod(lambda *arguments: pd.DataFrame({"seconds": [1]}))
"""
CAFEIN = """
import pandas as pd

__version__ = "1.2"

class TransportNetwork:
    from_gtfs = staticmethod(lambda feeds, osm_pbf, walking_speed_kmph, max_walking_time: None)

def TravelTimeMatrix(network, origins, destinations, first, departure_time_window, router, **options):
    assert (str(first), departure_time_window, router) == ("2019-05-13 13:00:00", 121, "tbtr")
    return pd.DataFrame({"from_id": ["01", "01", "NA"], "to_id": ["01", "NA", "01"], "seconds": [0, 9000, 5]})
"""
GEOPANDAS = "GeoDataFrame = points_from_xy = lambda *arguments, **options: None"
NEVER_ARRIVES = """
def prepare(stops, connections):
    return None

def query(data, source, target, ready, answer):
    return 0
"""


@pytest.fixture
def stand_ins(monkeypatch):
    """Replace the sections with two that note when they run, and fail if `broken` names them."""
    ran = []
    broken = set()

    def section(name):
        def measure(inputs):
            ran.append(name)
            if name in broken:
                raise RuntimeError(name)
            yield {"seconds": 1 / 3}

        return run.Section(measure)

    monkeypatch.setattr(run, "SECTIONS", {name: section(name) for name in ("calls", "kit")})
    return ran, broken


def invoke(folder, *options):
    arguments = [folder, folder / "scratch", "-o", folder / "summary.json", *options]
    return CliRunner().invoke(run.main, list(map(str, arguments)))


def test_a_stopped_run_goes_on_where_it_was_and_only_measures_a_section_anew(tmp_path, stand_ins):
    ran, broken = stand_ins
    broken.add("kit")
    assert invoke(tmp_path).exit_code == 1
    broken.clear()
    assert invoke(tmp_path).exit_code == 0
    assert invoke(tmp_path, "--only", "calls").exit_code == 0
    assert ran == ["calls", "kit", "kit", "calls"]
    sections = read_summary(tmp_path / "summary.json")
    assert [section["rows"] for section in sections.values()] == [[{"seconds": 0.3333}]] * 2
    assert "host" not in sections["kit"]


@pytest.mark.parametrize("key", ["commit", "cpu", "packages"])
def test_a_section_from_other_code_or_another_machine_is_measured_again(tmp_path, stand_ins, key):
    invoke(tmp_path)
    sections = read_summary(tmp_path / "summary.json")
    sections["kit"][key] = "other"
    write_summary(tmp_path / "summary.json", sections)
    invoke(tmp_path)
    assert stand_ins[0] == ["calls", "kit", "kit"]


@pytest.mark.parametrize("text", ["notes", "[]", '{"format": "performance", "version": 2, "sections": {}}'])
def test_a_file_that_is_no_summary_is_refused_and_kept(tmp_path, stand_ins, text):
    (tmp_path / "summary.json").write_text(text)
    assert "summary.json is not" in invoke(tmp_path).output
    assert (tmp_path / "summary.json").read_text() == text


def test_a_missing_input_is_named(tmp_path):
    assert "the section older needs --older" in invoke(tmp_path).output
    assert "has neither new_york.zip nor new_york.1.zip" in invoke(tmp_path, "--only", "calls").output


def test_transitive_walks_are_the_quickest_chains_of_the_short_ones():
    walks = [(0, 1, 10), (1, 0, 10), (1, 2, 20), (0, 2, 50), (2, 3, 50), (3, 4, 51)]
    closed = peers.transitive(Footpaths.of(5, *np.array(walks).T.copy()), longest=50)
    assert list(map(closed.leaving, range(5))) == [{1: 10, 2: 30, 3: 80}, {0: 10, 2: 20, 3: 70}, {3: 50}, {}, {}]


def test_a_cut_timetable_keeps_whole_vehicles_by_their_start():
    connections = Connections.of([0, 0, 1, 2], [1, 1, 2, 0], [5, 10, 30, 20], [12, 30, 40, 25])
    vehicles = Vehicles(np.array([0, 1, 3, 4], np.uint32), np.arange(3, dtype=np.uint32))
    cut = peers.starting_within(Instance(3, connections, vehicles), (10, 20))
    assert cut.connections.departure.tolist() == [10, 30]
    assert cut.vehicles.first.tolist() == [0, 2]


@pytest.mark.slow
def test_a_peers_differing_answers_are_counted_on_a_network_without_its_rules(tmp_path):
    quietly(write_feed(tmp_path, **RULED)).save(tmp_path / "net")
    instance = peers.without_rules(tmp_path / "net")
    assert not len(instance.vehicles.restriction) + len(instance.vehicles.from_vehicle)
    assert not len(instance.footpaths.same_stop)
    (tmp_path / "lazy.py").write_text(NEVER_ARRIVES)
    lazy = Entrant("lazy", "pair", FILE, str(tmp_path / "lazy.py"))
    entrants = [Entrant.built_in("pair-tb"), Entrant.built_in("pair-csa"), lazy]
    _, right, wrong = peers.side_by_side(entrants, instance, (7 * 3600, 8 * 3600))
    assert (right["later"], right["earlier"], wrong["earlier"]) == (0, 0, 0)
    assert wrong["later"] / wrong["queries"] == pytest.approx(10 / 16, abs=0.03)  # the line runs one way, A to D


def write_study(folder):
    """Write a study whose hexagons lie at the two ends of a street, half an hour's walk apart."""
    files = {
        "routes": "route_id,route_short_name\nT1,T1",
        "trips": "route_id,service_id,trip_id\nT1,week,t",
        "calendar": f"{CALENDAR}\nweek,1,1,1,1,1,0,0,20190513,20190517",
        "stop_times": f"{STOP_TIMES}\nt,13:10:00,13:10:00,A,1\nt,13:20:00,13:20:00,C,2",
    }
    write_feed(folder, "poa_eptc.zip", **files)
    other_route = {"routes": "route_id\nr", "trips": "route_id,service_id,trip_id\nr,week,t"}
    write_feed(folder, "poa_trensurb.zip", **files | other_route)
    write_streets(folder / "poa_osm.pbf", [([(1, 1), (1, 1.01), (1, 1.02)], {"highway": "residential"})])
    (folder / "poa_hexgrid.csv").write_text("id,lat,lon,healthcare\n01,1,1,0\nNA,1,1.02,3\n")


@pytest.mark.slow
def test_the_sections_give_all_that_the_pages_show(tmp_path, monkeypatch, built_by_make):
    """The example's connection scan stands in for the peers. The two sections that compile anew are the kept ones."""
    monkeypatch.setattr(commands, "_CITY", ("town",))
    write_study(tmp_path)
    for name in ("new_york", "sao_paulo"):
        write_feed(tmp_path, f"{name}.zip")
    scan = built_by_make / "build/libscan.so"
    shutil.copy(figures.KEPT, tmp_path / "summary.json")
    options = ["--network", "new_york", "--network", "sao_paulo", "--flash", scan, "--kit", scan, "--study", tmp_path]
    python = python_with(tmp_path, esdg=OLDER_ESDG, cafein=CAFEIN, geopandas=GEOPANDAS)
    options += ["--older", python, "--cafein", python]
    options += [f"--only={name}" for name in run.SECTIONS if name not in ("yardstick", "waits")]
    result = invoke(tmp_path, *options)
    assert result.exit_code == 0, result.output

    texts = {name: " ".join(text.split()) for name, text in figures.texts(tmp_path / "summary.json").items()}
    assert "| | New York | São Paulo | |---|---|---| | stops with service | 3 | 3 |" in texts["performance-calls"]
    assert "of the 24 cases" in texts["performance-planner"]
    assert "Of 2,560 queries, KIT's arrives later on 0 and earlier on 0." in texts["performance-raptor"]
    assert "esdg reaches 4 pairs and cafein 3. Of those that both reach, 33% are within" in texts["performance-doors"]
    assert "shorter by more on 33%, and longer on 33%" in texts["performance-doors"]
    assert str(tmp_path) not in json.dumps(read_summary(tmp_path / "summary.json"))


def test_the_headline_takes_the_peers_quickest_regions_with_transitive_walks(tmp_path):
    def row(entrant, query, preparation, **more):
        case = {"network": "zug", "transitive": True, "morning": False, "regions": 2, "later": 0, "earlier": 0}
        costs = {"seconds": query * 1e-6, "times_the_first": query / 6, "preparation_seconds": preparation}
        return case | costs | {"entrant": entrant, "megabytes": 1} | more

    sections = read_summary(figures.KEPT)
    rivals = [row("FLASH-TB", 12, 10), row("FLASH-TB", 4, 20), row("FLASH-TB", 1, 1, transitive=False)]
    sections["flash"]["rows"] = [row("pair-flags", 6, 1), *rivals]
    write_summary(tmp_path / "summary.json", sections)
    text = " ".join(figures.texts(tmp_path / "summary.json")["performance-flash"].split())
    assert "| Zug, transitive walks | `pair-flags` | 6.0 µs | 1.0 s | 1 |" in text
    assert "is 0.67 times as quick" in text
    assert "takes 5.0% of its time to prepare" in text
