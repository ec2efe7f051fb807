"""Decays, on the clean feed. From A at 08:00 three points take 0, 10 and 20 minutes, and a fourth is not reached."""

import math
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import pandas as pd
import pytest

from esdg import EsdgError, Network
from esdg.planning.comparison import Comparison
from tests.helpers import esdg

pytestmark = pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")

POINTS = pd.DataFrame({"id": list("abcz"), "lat": 1.0, "lon": [1, 1.01, 1.02, 1.1], "jobs": [1, 10, 100, 1000]})


def jobs(net, decay, minutes=(), **options):
    options = options or {"at": "08:00"}
    return list(
        Network.load(net).accessibility(["A"], POINTS, "jobs", minutes, decay=decay, access=9, **options)["jobs"]
    )


def test_linear_falls_to_nothing_at_twice_the_minutes(net):
    assert jobs(net, "linear", [8, 10, 20]) == [1 + 3.75, 1 + 5, 1 + 7.5 + 50]


def test_logistic_has_a_deviation_of_a_quarter_of_the_minutes(net):
    def g(time, median):
        return 1 + math.exp((time - median) * math.pi / (median / 4 * math.sqrt(3)))

    expected = [
        sum(n * g(0, median) / g(time, median) for n, time in [(1, 0), (10, 10), (100, 20)]) for median in (8, 20)
    ]
    assert jobs(net, "logistic", [0.01, 8, 20]) == pytest.approx([1, *expected], rel=1e-12)


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda m: 1 if m < 15 else 0, 11),
        (lambda m: m <= 20, 111),
        (lambda m: 2, 222),
        (lambda m: 0, 0),
        (lambda m: np.exp2(-m / 10), 1 + 5 + 25),
        (lambda m: 1 - m / 40, 1 + 7.5 + 50),  # negative only for times that do not occur
        (lambda m: 1 / (1 + math.exp(9 * (m - 10))), 1 + 5),  # which overflows for those
    ],
)
def test_any_function_of_minutes_is_a_decay(net, function, expected):
    assert jobs(net, function) == [pytest.approx(expected)]


def test_minutes_cut_a_function_off(net):
    assert jobs(net, lambda m: 2, [10, 19.9, 20]) == [22, 22, 222]


def test_a_function_weighs_a_long_wait_for_a_deadline(net):
    assert jobs(net, lambda m: m, by="40:00") == [110 * 32 * 60]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda m: 1 - m / 16, 'of 20 minutes, the decay gives "-0.25"'),
        (lambda m: m * np.nan, 'of 0 minutes, the decay gives "nan"'),
        (lambda m: 1 / m, "of 0 minutes, the decay fails with ZeroDivisionError"),
        (lambda m: np.ones(2), r'the decay gives "\[1. 1.\]"'),
        (lambda m: None, 'the decay gives "None"'),
    ],
)
def test_a_bad_weight_is_refused_with_its_travel_time(net, function, message):
    with pytest.raises(EsdgError, match=message):
        jobs(net, function)


@pytest.mark.parametrize(("decay", "minutes", "longest"), [("linear", 10, 1200), (lambda m: m < 15, (), 899)])
def test_the_search_ends_where_the_weight_does(net, monkeypatch, decay, minutes, longest):
    limits = []
    matrices = Comparison.matrices

    def recorded(self, request, **options):
        limits.append(request.max_duration)
        return matrices(self, request, **options)

    monkeypatch.setattr(Comparison, "matrices", recorded)
    jobs(net, decay, minutes)
    assert limits == [longest]


@pytest.mark.slow
def test_a_lambda_serves_other_processes(net):
    with ProcessPoolExecutor(1, get_context("spawn")) as executor:
        assert jobs(net, lambda m: m < 15, at="08:00", executor=executor, baseline=net) == [11]
        with pytest.raises(EsdgError, match="of 10 minutes"):
            jobs(net, lambda m: -m, at="08:00", executor=executor)


def test_a_network_without_positions_is_refused_before_a_function_weighs_all_its_seconds(tmp_path):
    (tmp_path / "edges.txt").write_text("2 1\n0 1 100000 60\n")
    esdg("build", tmp_path / "edges.txt", "-o", tmp_path / "net")
    weighed = []
    with pytest.raises(EsdgError, match="walking needs the stops' positions"):
        Network.load(tmp_path / "net").accessibility(POINTS, None, "jobs", decay=weighed.append, at="08:00")
    assert len(weighed) <= 2
