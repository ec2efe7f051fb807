"""Maps of a change, however it comes."""

import json

import pandas as pd
import pytest

from esdg import EsdgError
from tests.helpers.gtfs import quietly, write_feed

AFTER = [100, 101, 0, 7, 1, 110]
BEFORE = [100, 100, 0, 0, 1000, 100]
CHANGE = [0, 1, 0, 7, -999, 10]


@pytest.fixture(scope="module")
def draw(tmp_path_factory):
    """A function that draws some columns at points. It returns the title, each point's class, and the table drawn."""
    folder = tmp_path_factory.mktemp("changes")
    network = quietly(write_feed(folder))

    def at_points(columns):
        return pd.DataFrame(columns).reset_index(names="id").assign(lat=1, lon=1)

    def drawn(columns, minus=None, **options):
        table = network.map_values(
            at_points(columns), folder / "m.geojson", minus=minus and at_points(minus), **options
        )
        found = json.loads((folder / "m.geojson").read_text())
        classes = {each["properties"]["id"]: each["properties"]["legend"] for each in found["features"]}
        return found["name"].split(". ")[0], [classes[row] for row in sorted(classes)], table

    return drawn


@pytest.mark.parametrize(
    "names",
    [
        ("jobs", "jobs_before", "jobs_change"),
        ("jobs", "jobs_befor", "jobs_chang"),
        ("Jobs", "Jobs before", "Jobs change"),
        ("SCHOOLS", "SCHOOLS_BE", "SCHOOLS_CH"),
        ("healthcare", "healthca_b", "healthca_c"),
    ],
)
def test_a_table_with_a_baseline_draws_as_the_difference_of_two_does(draw, names):
    name = names[0]
    one = {"minutes": 45} | dict(zip(names, (AFTER, BEFORE, CHANGE), strict=True))
    two = {"columns": {"minutes": 45, name: AFTER}, "minus": {"minutes": 45, name: BEFORE}}
    title = f"Change in {name} within 45 minutes"
    amounts = ["no change", "up to 5 more", "no change", "over 5 more", "over 5 fewer", "over 5 more"]
    assert draw(one, breaks=5)[:2] == draw(**two, breaks=5)[:2] == (title, amounts)
    percents = ["no change", "up to 10% more", "no change", "up from 0", "over 10% fewer", "up to 10% more"]
    for asked in ({"columns": one}, {"columns": one, "column": name}, two):
        *found, table = draw(**asked, relative=True, breaks=10)
        assert found == [f"{title}, in percent", percents]
        assert table["percent_change"].fillna(-1).tolist() == [0, 1, 0, -1, -99.9, 10]


@pytest.mark.parametrize("names", [("duration_s_before", "duration_s_change"), ("duration_b", "duration_c")])
def test_quicker_is_a_gain_and_places_are_newly_or_no_longer_reached(draw, names):
    before, change = names
    table = {
        "duration_s": [600, 599, 900, 300, None, None, 60],
        "nearest_id": "x",
        before: [600, 600, 600, None, 300, None, 0],
        change: [0, -1, 300, None, None, None, 60],
    }
    others = ["newly reached", "no longer reached", "not reached"]
    minutes = ["no change", "up to 2 min quicker", "over 2 min slower", *others, "up to 2 min slower"]
    assert draw(table, breaks=2)[:2] == ("Change in travel time", minutes)
    percents = ["no change", "up to 2% quicker", "over 2% slower", *others, "up from 0 min"]
    assert draw(table, breaks=2, relative=True)[1] == percents
    title, classes, _ = draw(table, column=before, breaks=9)
    assert (title, classes[0]) == ("Travel time, before the change", "over 9 min")


@pytest.mark.parametrize(
    ("name", "values", "classes"),
    [
        ("mine", [-0.5, 0, 1e-9, 40], ["up to 1 fewer", "no change", "up to 1 more", "over 1 more"]),
        ("mine", [-3, 0], ["over 1 fewer", "no change"]),
        ("mine", [3, 0], ["over 1", "up to 1"]),
        ("jobs_change", [3, 0], ["over 1 more", "no change"]),
        ("wait_s_change", [60, 0, None], ["up to 1 min slower", "no change", "no value"]),
        ("changes", [3, 0], ["over 1", "up to 1"]),
    ],
)
def test_a_users_column_has_the_classes_of_a_change_by_its_signs_or_its_name(draw, name, values, classes):
    assert draw({name: values}, breaks=1)[1] == classes


def test_columns_that_merely_end_in_b_and_c_are_no_baseline(draw):
    table = {"scenario": [5], "scenario_b": [6], "scenario_c": [7]}
    assert draw(table, column="scenario_c", breaks=1)[:2] == ("scenario_c", ["over 1"])


def test_only_the_noise_of_rounding_is_no_change(draw):
    after = pd.Series([0.1 + 0.2, 3e-9, 0.4])
    before = pd.Series([0.3, 2e-9, 0.3])
    expected = ["no change", "up to 0.1 more", "up to 0.1 more"]
    assert draw({"share": after}, {"share": before}, breaks=0.1)[1] == expected
    assert draw({"share": after, "share_before": before, "share_change": after - before}, breaks=0.1)[1] == expected


def test_sums_that_may_come_from_a_decay_are_not_called_within(draw):
    assert draw({"minutes": 30, "jobs": [12.5, 3]})[0] == "Access to jobs (30 minutes)"


def test_two_tables_with_baselines_are_compared_by_their_values(draw):
    plans = [{"jobs": [jobs], "jobs_before": [1], "jobs_change": [jobs - 1]} for jobs in (15, 10)]
    assert draw(*plans, relative=True)[2]["percent_change"].tolist() == [50]


@pytest.mark.parametrize(
    ("table", "options", "message"),
    [
        (
            {"jobs": [1]},
            {"relative": True},
            'needs the values before a change, and the table of values has none for "jobs"',
        ),
        ({"jobs_change": [1]}, {"relative": True}, "Give them with --minus"),
        ({"jobs": [1], "jobs_before": [1]}, {"relative": True, "column": "jobs_before"}, "Give them with --minus"),
        ({name + end: [0] for name in "ab" for end in ("", "_before", "_change")}, {}, "choose one with --column"),
    ],
)
def test_what_is_unclear_is_refused(draw, table, options, message):
    with pytest.raises(EsdgError, match=message):
        draw(table, **options)
