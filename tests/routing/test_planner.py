"""Which engine and direction the planner picks. The city is synthetic."""

from contextlib import closing

import numpy as np
import pytest

from esdg import Network
from esdg.feeds.synthetic.city import write_city
from esdg.feeds.synthetic.presets import CityShape
from esdg.routing import planner
from esdg.routing.instance import Instance
from esdg.routing.query import EVERY_STOP, Places, Query
from esdg.routing.rider.model import RiderModel
from esdg.routing.threads import Workers
from esdg.timetable.connections import Connections
from esdg.timetable.vehicles import Vehicles

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
ONE, MANY = Places.each_of(1), Places.each_of(1400)
EIGHT, WINDOW = range(28_800, 28_801), range(25_200, 32_401, 60)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("city")
    write_city(CityShape(stops=1500, connections=150_000), 1, folder / "feed.zip")
    Network.from_gtfs(folder / "feed.zip", walk=400).save(folder / "walking")
    Network.from_gtfs(folder / "feed.zip", transfers=False).save(folder / "plain")
    return folder


@pytest.mark.parametrize(
    ("file", "query", "engine", "turned"),
    [
        ("walking", Query(ONE, times=EIGHT), "search", False),
        ("walking", Query(ONE, starts=True), "search", False),
        ("walking", Query(ONE), "sweep", False),
        ("walking", Query(MANY), "sweep", False),
        ("walking", Query(MANY, times=WINDOW, ranks=(61,), max_rides=8), "sweep", False),
        ("walking", Query(MANY, max_rides=1000), "search", False),
        ("walking", Query(MANY, ONE, times=EIGHT), "profiles", True),
        ("walking", Query(MANY, ONE, times=EIGHT, backwards=True), "profiles", True),
        ("walking", Query(MANY, ONE, times=WINDOW, ranks=(61,)), "profiles", True),
        ("plain", Query(ONE, times=EIGHT), "contracted", False),
        ("plain", Query(MANY), "contracted", False),
        ("plain", Query(ONE, times=EIGHT, max_rides=2), "search", False),
    ],
)
def test_each_shape_of_question_gets_its_engine(folder, file, query, engine, turned):
    instance = Network.load(folder / file)._instance
    plan = planner.plan_for(instance, query)
    assert (plan.engine.name, plan.query.turned) == (engine, turned)


def test_a_graph_that_is_not_saved_is_built_only_for_a_question_that_pays_for_it(folder):
    network = Network.from_gtfs(folder / "feed.zip", walk=400)
    model, stop = RiderModel.of(network._instance), network.stops()["stop_id"][0]
    network.fastest_duration(stop)
    network.matrix([stop], between=("07:00", "09:00"), percentiles=50)
    assert not model.has_esdg()
    network.matrix(max_duration="02:00")
    assert model.has_esdg()


def ring_lines(hubs):
    """Return 20 lines of 40 stops that run every five minutes. Each starts and ends at one of so many hubs."""
    calls = np.arange(800).reshape(20, 40)
    calls[:, 0] = calls[np.arange(20) % hubs, 0]
    departure = np.add.outer(np.arange(5 * 3600, 23 * 3600, 300), np.tile(60 * np.arange(40), 20))
    origin, destination = (np.resize(each, departure.size) for each in (calls, np.roll(calls, -1, axis=1)))
    connections = Connections.of(origin, destination, departure.ravel(), departure.ravel() + 60)
    first = np.arange(0, departure.size + 1, 40, dtype=np.uint32)
    instance = Instance(800, connections, Vehicles(first, first[:-1] // 40), min_change=1)
    RiderModel.of(instance).esdg()
    return instance


@pytest.fixture(scope="module")
def lines():
    return {"joined": ring_lines(1), "apart": ring_lines(20)}


def test_the_share_that_rides_reach_is_that_of_one_line_or_of_all(lines):
    assert RiderModel.of(lines["apart"]).share_reached_by_rides == pytest.approx(1 / 20)
    assert RiderModel.of(lines["joined"]).share_reached_by_rides > 0.9  # the other hubs have no service


@pytest.mark.parametrize(
    ("question", "where_apart"),
    [({"times": EIGHT}, "search"), ({"times": WINDOW[:31], "ranks": (16,)}, "search"), ({}, "sweep")],
)
def test_the_search_wins_only_where_a_source_reaches_little(lines, question, where_apart):
    query = Query(Places.each_of(512), **question)
    assert planner.plan_for(lines["joined"], query).engine.name == "sweep"
    assert planner.plan_for(lines["apart"], query).engine.name == where_apart


def test_a_graph_is_built_once_the_matrices_without_it_have_lost_what_it_costs(folder):
    network = Network.load(folder / "plain")
    model, stops = RiderModel.of(network._instance), network._contents.stops["stop_id"][:64]
    answers = []
    while not model.has_esdg() and len(answers) < 20:
        answers.append(network.matrix(stops, between=("07:00", "09:00"), percentiles=50, draws=0))
    assert 1 < len(answers) < 20
    assert answers[0].equals(answers[-1])


def test_a_field_that_an_engine_does_not_know_rules_it_out(folder, monkeypatch):
    instance, query = Network.load(folder / "walking")._instance, Query(MANY, longest=7200)
    assert planner.plan_for(instance, query).engine is planner.SWEEP
    ignorant = planner.SWEEP._replace(knows=planner.SWEEP.knows - {"longest"})
    monkeypatch.setattr(planner, "ENGINES", (ignorant, planner.SEARCH))
    assert planner.plan_for(instance, query).engine is planner.SEARCH


def test_the_search_knows_every_field_that_a_caller_can_set_but_draws():
    assert planner.SEARCH.knows == set(Query._fields) - {"sources", "targets", "turned", "draws", "seed"}


def test_a_matrix_that_is_abandoned_is_not_finished(folder, monkeypatch):
    monkeypatch.setattr(planner, "_ANSWERS_AHEAD", 0)
    begun, instance = [], Network.load(folder / "walking")._instance
    with closing(planner.solve_and_finish(instance, Query(MANY, EVERY_STOP), 2, begun.append)) as parts:
        next(parts)
    assert 1 <= len(begun) <= 4


def test_an_interrupted_caller_halts_even_a_single_worker():
    def until_halted(_, item):
        while item and not halt[0]:
            pass
        return item

    halt = np.zeros(1, np.uint8)
    results = Workers([None], halt).map(until_halted, [0, 1])
    assert next(results) == 0
    with pytest.raises(KeyboardInterrupt):
        results.throw(KeyboardInterrupt)
