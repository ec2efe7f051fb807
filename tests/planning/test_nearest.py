"""The nearest destination, against the rows of the matrix and against values by hand."""

import json
import random
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pyarrow.parquet as pq
import pyogrio
import pytest

from esdg import EsdgError, EsdgWarning, Network
from esdg.planning import nearest
from tests.helpers import esdg, listed, refusal, seeds
from tests.helpers.matrices import POINTS, save_town

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

PLACES = pd.DataFrame({"id": ["a", "b", "c"], "lat": 1.0, "lon": [1.0, 1.01, 1.02], "beds": [0, 1, 2]})
"""They lie at the stops of the clean feed, whose bus leaves A at 08:00 for B at 08:10 and C at 08:20."""
TIMES = [
    {},
    {"at": "08:00"},
    {"by": "09:00"},
    {"between": ("08:00", "08:20")},
    {"between": ("08:00", "08:20"), "percentiles": [50], "step": 300},
]


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    return Network.load(save_town(tmp_path_factory.mktemp("town")))


def from_the_matrix(matrix, count, amounts=None):
    """Go through each origin's rows from the quickest on, until their amounts add up to the count."""
    origins, destinations = (list(matrix[name].cat.categories) for name in matrix.columns[:2])
    order = {each: number for number, each in enumerate(destinations)}
    answers = {each: [each, None, None] for each in origins}
    sums = dict.fromkeys(origins, 0)
    for origin, destination, seconds in sorted(listed(matrix), key=lambda row: (row[2], order[row[1]])):
        if sums[origin] < count:
            sums[origin] += 1 if amounts is None else amounts[order[destination]]
            if sums[origin] >= count:
                answers[origin] = [origin, seconds, destination]
    return list(answers.values())


@pytest.mark.parametrize("seed", seeds(15, 150))
def test_the_answer_is_that_of_the_matrix(town, monkeypatch, seed):
    rng = random.Random(seed)
    stops = list(town.stops()["stop_id"])
    mixed = [*rng.sample(stops, 4), *POINTS[["lat", "lon"]].sample(4, random_state=seed).itertuples(False, None)]
    rng.shuffle(mixed)
    twice = pd.concat([POINTS[::4], POINTS[::4]]).assign(id=lambda frame: range(len(frame), 0, -1))  # for ties
    origins = rng.choice([POINTS, POINTS, mixed, None])
    destinations = rng.choice([POINTS, twice, POINTS[::50], mixed, None])
    options = TIMES[seed % 5] | rng.choice([{}, {"access": 150}, {"max_duration": 900}, {"max_rides": 1}])
    count = rng.choice([1, 2, 5, 70])
    matrix = town.matrix(origins, destinations, **options)
    amounts = None
    if isinstance(destinations, pd.DataFrame) and seed % 2:
        amounts = [1, *rng.choices([0, 0.5, 1, 4], k=len(destinations) - 1)]
        destinations = destinations.assign(beds=amounts)
        options = options | {"opportunities": "beds"}
    if seed % 3 == 0:  # guesses that are often wrong, and batches of origins
        monkeypatch.setattr(nearest, "_ROUNDS", ((60, 5000), (400, 300), (900, 5000)))
        monkeypatch.setattr(nearest, "_MOST_ENTRIES", 1)
        monkeypatch.setattr(nearest, "_LEAST_RISE", 1)
    with ThreadPoolExecutor(2) as executor:
        found = town.nearest(
            origins, destinations, count=count, executor=executor if seed % 4 == 0 else None, **options
        )
    assert listed(found) == from_the_matrix(matrix, count, amounts)


@pytest.mark.parametrize("has_executor", [False, True])
@pytest.mark.parametrize("headways_from", ["07:00", "08:45"])  # the second matters only to the longer rounds
def test_the_answer_over_draws_is_that_of_the_matrix(net, tmp_path, headways_from, has_executor):
    line = {"add": "back", "stops": ["C", "B", "A"], "speed_kmh": 4, "headway": "00:20"}
    network = Network.load(net).edited({"edits": [line | {"between": [headways_from, "12:00"]}]})
    network.save(tmp_path / "net")
    options = {"between": ("07:55", "08:05"), "percentiles": 30, "draws": 5, "seed": 2, "access": 100}
    matrix = Network.load(tmp_path / "net").matrix(PLACES, PLACES, **options)
    with ThreadPoolExecutor(2) as executor:
        for count in (2, 3):
            found = network.nearest(PLACES, PLACES, count=count, executor=executor if has_executor else None, **options)
            assert listed(found) == from_the_matrix(matrix, count)


@pytest.mark.parametrize(("draws", "limits"), [(0, [600, 1200, 2100, 5400]), (4, [5400])])
def test_rounds_do_not_repeat_the_searches_of_draws_from_a_destination(town, monkeypatch, draws, limits):
    stops = [{"name": "A", "lat": 0.99, "lon": 0.99}, {"name": "B", "lat": 1.01, "lon": 1.01}]
    line = {"add": "new", "stops": stops, "speed_kmh": 30, "headway": "00:10", "between": ["07:00", "10:00"]}
    network = town.edited({"edits": [line]})
    options = {"between": ("08:00", "08:20"), "percentiles": 50, "draws": draws}
    expected = from_the_matrix(network.matrix(POINTS, POINTS[:1], **options), 1)
    searched = []
    answers = nearest._answers

    def noting_the_limit(matrix, *others):
        searched.append(matrix.query.longest)
        return answers(matrix, *others)

    monkeypatch.setattr(nearest, "_answers", noting_the_limit)
    assert listed(network.nearest(POINTS, POINTS[:1], **options)) == expected
    assert searched == limits


def test_opportunities_count_as_many_destinations(net, tmp_path):
    PLACES.to_csv(tmp_path / "places.csv", index=False)
    asked = "nearest", net, "--from-points", tmp_path / "places.csv", "--opportunities", "beds", "--access", 100
    assert esdg(*asked, "--at", "08:00").stdout == "id,duration_s,nearest_id\na,600,b\nb,0,b\nc,0,c\n"
    assert esdg(*asked, "--at", "08:00", "--count", 3).stdout == "id,duration_s,nearest_id\na,1200,c\nb,1200,c\nc,,\n"
    for spelling in ("--percentile", "--percentiles"):
        assert "a,900,b" in esdg(*asked, "--between", "07:50", "08:00", spelling, 50).stdout


@pytest.mark.parametrize("ids", [[2**62 + 1, 2**62 + 3, 7], [2**63 + 1, 2**63 + 3, 7], ["007", "08", "x"]])
def test_ids_keep_every_digit_beside_a_blank(net, tmp_path, ids):
    places = PLACES.assign(id=ids, beds=[0, 1, 0])
    found = Network.load(net).nearest(places, opportunities="beds", at="08:00", access=100)
    assert listed(found) == [[ids[0], 600, ids[1]], [ids[1], 0, ids[1]], [ids[2], None, None]]

    places.to_parquet(tmp_path / "places.parquet")
    asked = "--from-points", tmp_path / "places.parquet", "--opportunities", "beds", "--at", "08:00", "--access", 100

    def with_gdal(path):
        return pyogrio.read_arrow(path)[1]["nearest_id"].to_pylist()

    readers = {
        "csv": lambda path: [line.split(",")[2] or None for line in path.read_text().splitlines()[1:]],
        "json": lambda path: [row["nearest_id"] for row in json.loads(path.read_text())],
        "geojson": lambda path: [row["properties"]["nearest_id"] for row in json.loads(path.read_text())["features"]],
        "parquet": lambda path: pq.read_table(path)["nearest_id"].to_pylist(),
        "geoparquet": lambda path: pq.read_table(path)["nearest_id"].to_pylist(),
        "gpkg": with_gdal,
        "shp": with_gdal,
    }
    for ending, read in readers.items():
        for _ in range(2):  # the second replaces the first
            esdg("nearest", net, *asked, "--baseline", net, "-o", tmp_path / f"out.{ending}")
        assert [each and str(each) for each in read(tmp_path / f"out.{ending}")] == [str(ids[1])] * 2 + [None]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"count": 0}, "the count must be a whole number"),
        ({"count": 1.5}, "the count must be a whole number"),
        ({"between": ("07:00", "08:00"), "percentiles": [10, 50]}, "give one percentile"),
        ({"between": ("07:00", "08:00"), "percentiles": 10, "percentile": 50}, "give one percentile"),
        ({"opportunities": ["beds", "lat"]}, "name one column"),
        ({"opportunities": "beds", "destinations": ["A"]}, "must be a table of points"),
        ({"opportunities": "beds", "destinations": PLACES[:1]}, 'no row has any "beds"'),
        ({"opportunities": "net", "destinations": PLACES.assign(net=[1, -2, 3])}, "-2, which is no count"),
    ],
)
def test_what_nearest_refuses(net, options, message):
    with pytest.raises(EsdgError, match=message):
        Network.load(net).nearest(PLACES, **options)


def test_a_count_beyond_all_destinations_gives_blanks_and_says_why(net):
    with pytest.warns(EsdgWarning, match="there are only 2 destinations, so no origin reaches 3"):
        assert listed(Network.load(net).nearest(["A"], ["B", "C"], count=3)) == [["A", None, None]]


def test_the_warning_about_points_without_a_stop_is_that_of_the_matrix(net):
    points = pd.DataFrame({"id": ["near", "far"], "lat": [1.01, 1.1], "lon": 1.0})  # 1.1 km and 11 km from A
    with pytest.warns(EsdgWarning) as caught:
        Network.load(net).nearest(points, points, at="08:00")
    (text,) = [str(each.message) for each in caught]
    assert text.startswith("1 of 2 points have no stop within 1500 m on foot")


def test_the_nearest_does_not_replace_a_map_of_accessibility(net, tmp_path):
    PLACES.to_csv(tmp_path / "places.csv", index=False)
    asked = net, "--from-points", tmp_path / "places.csv", "--opportunities", "beds", "--at", "08:00"
    esdg("access", *asked, "--minutes", 30, "-o", tmp_path / "out.geojson")
    assert "out.geojson" in refusal("nearest", *asked, "-o", tmp_path / "out.geojson")


@pytest.mark.parametrize("time", [{"at": "07:55"}, {"by": "08:30"}])
def test_the_matrix_is_never_held(net, monkeypatch, time):
    monkeypatch.setattr(nearest, "_ROUNDS", ())
    points = pd.DataFrame({"id": range(4000), "lat": np.linspace(0.5, 1.5, 4000), "lon": 1.0})
    network = Network.load(net)
    network.nearest(points[:9], points[:9], count=2, **time)
    tracemalloc.start()
    network.nearest(points, points, count=2, access=100, threads=1, **time)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 4 * len(points) ** 2
