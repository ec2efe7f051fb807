"""Ratios from turns, on a made-up machine whose speed changes from job to job."""

import numpy as np
import pytest

from esdg.benchmark.report import estimates
from esdg.benchmark.report.estimates import unpaired_algorithms
from tests.helpers.studies import in_turns


def speedup(city, slow, quick):
    return estimates.speedup(city, slow, quick, "paper")


def test_the_machines_speed_cancels_out_of_every_ratio():
    city = in_turns({"eat-esdg": 2, "eat-trg": 8, "eat-own": 1}, speeds=[1, 3, 0.4])
    pairs = [("eat-trg", "eat-esdg"), ("eat-esdg", "eat-own"), ("eat-trg", "eat-own"), ("eat-own", "eat-own")]
    assert [speedup(city, *pair).value for pair in pairs] == pytest.approx([4, 2, 8, 1])
    assert unpaired_algorithms(city) == []


def test_an_interval_has_a_width_even_if_nothing_varies():
    low, high = speedup(in_turns({"eat-esdg": 2, "eat-trg": 8}, shape=(5, 100)), "eat-trg", "eat-esdg").interval
    assert 3.3 < low < 3.7 < 4.3 < high < 4.8


def test_one_spoilt_repetition_of_five_moves_the_interval_and_not_the_ratio():
    ratio = estimates.paired_ratio(np.outer([8, 7, 79, 9, 1], np.ones(50)), np.ones((5, 50)), "a")
    assert ratio.value == 8
    assert ratio.interval[0] < 6
    assert ratio.interval[1] > 30


def test_the_ratio_is_one_of_sums_as_in_the_paper():
    assert estimates.paired_ratio(np.array([[9.0, 1], [2, 8]]), np.array([[1.0, 1], [1, 7]]), "a").value == 2


def sampled(reference_repetitions):
    """The reference takes 1 ms a node, and its queries have 1 to 20. eat-batch takes 0.5 ms for any, so is 21 times as
    quick. Its job was on a machine three times as slow, and the reference answered only the two longest queries there.
    """
    city = in_turns({"eat-esdg": 1, "eat-trg": 9, "eat-batch": 0.5}, speeds=[1, 1, 3])
    rows = city.measurements
    is_reference = rows["algorithm"] == "eat-esdg"
    length = rows["query"].astype(float)
    rows.loc[is_reference, "ms"] = length
    rows.loc[is_reference, "nodes"] = 1000 * rows["query"] - 1
    rows.loc[~is_reference, "reference_ms"] = (3 * length).where(length > 18)
    city.measurements = rows[~is_reference | (rows["repetition"] <= reference_repetitions)]
    return city


def test_a_sample_of_the_reference_is_scaled_up_by_its_nodes():
    assert speedup(sampled(5), "eat-esdg", "eat-batch").value == pytest.approx(21)


@pytest.mark.parametrize(("same_queries", "ratio"), [(True, 21), (False, 10.5)])
def test_a_quick_algorithms_later_repetitions_count_if_they_have_the_references_queries(same_queries, ratio):
    """The reference has one repetition, and eat-batch's first was spoilt."""
    city = sampled(1)
    rows = city.measurements
    rows.loc[(rows["algorithm"] == "eat-batch") & (rows["repetition"] == 1), "ms"] *= 2
    for timed in city.timings.values():
        timed["lists"]["paper"]["same_queries"] = same_queries
    assert speedup(city, "eat-esdg", "eat-batch").value == pytest.approx(ratio)


def edited_reference(partner):
    """eat-esdg became twice as slow, and was timed again on a machine five times as slow, beside `partner`."""
    city = in_turns({"eat-esdg": 2, "eat-trg": 8, "eat-own": 1})
    rows = city.measurements
    own = city.timings["eat-esdg"]["lists"]
    rows.loc[rows["algorithm"] == "eat-esdg", ["ms", "reference_ms"]] = [20, 40 if partner == "eat-trg" else 20]
    for timed in own.values():
        timed |= {"code": "1", "reference": partner, "reference_code": "0" if partner == "eat-trg" else "1"}
    return city


def test_an_edited_reference_is_linked_to_the_old_times_through_its_own_turns():
    city = edited_reference("eat-trg")
    assert [speedup(city, "eat-esdg", name).value for name in ("eat-trg", "eat-own")] == pytest.approx([0.5, 4])
    assert unpaired_algorithms(city) == []


def test_times_that_no_turns_link_are_compared_as_they_are_with_a_wider_interval():
    city = edited_reference("eat-esdg")
    apart = speedup(city, "eat-esdg", "eat-own")
    assert (apart.value, unpaired_algorithms(city)) == (20, ["eat-esdg"])
    assert apart.interval[1] / apart.interval[0] > 2
    assert speedup(city, "eat-trg", "eat-own").value == pytest.approx(8)
