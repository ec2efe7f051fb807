"""Summaries, against figures worked out by hand and against lists with an entry for each person."""

import json
import statistics

import numpy as np
import pandas as pd
import pytest

import esdg as package
from esdg import EsdgError, EsdgWarning, summary
from tests.helpers import esdg, listed, refusal, seeds

NAN = np.nan
POINTS = pd.DataFrame(
    {"id": list("abcd"), "people": [4, 3, 2, 1], "income": [100, 200, 300, 900], "side": ["007", "=1+1", "007", None]}
)
ACCESS = pd.DataFrame(
    {"id": list("abcd"), "minutes": 30, "jobs": [10, 20, 20, 60], "jobs_before": [0, 20, 30, 60]}
).eval("jobs_change = jobs - jobs_before")
PRINTED = """\
measure,minutes,weight,blank,mean,median,gini,palma,gaining,losing
jobs,30,10,0,20.0,20.0,0.3,6.0,,
jobs_before,30,10,0,18.0,20.0,0.5333333333,,,
jobs_change,30,10,0,2.0,0.0,,,4,2
"""
"""The summary of ACCESS. Of the 100 pairs of people, 48 differ by the first 10 jobs, and 18 by 40 more: 12 / 2 / 20."""
ASKED = "--points", "points.csv", "--weight", "people"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    POINTS.to_csv("points.csv", index=False)
    ACCESS.to_csv("access.csv", index=False)
    return tmp_path


def as_text(frame):
    return frame.round(10).to_csv(index=False)


def figures(values, weights, names="mean median gini", **columns):
    """Return some figures of a single measure, with None for a blank."""
    ids = range(len(values))
    points = pd.DataFrame({"id": ids, "people": weights, **columns})
    table = summary(pd.DataFrame({"id": ids, "jobs": values}), points, "people", **{name: name for name in columns})
    return listed(table[names.split()])[0]


def test_the_figures_of_ten_people():
    assert as_text(summary(result=ACCESS, points=POINTS, weight="people", income="income")) == PRINTED
    assert "summary" in package.__all__


def test_the_command_prints_them():
    run = esdg("summary", "access.csv", *ASKED, "--income", "income")
    assert (run.stdout, run.stderr) == (PRINTED, "")


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
@pytest.mark.parametrize("seed", seeds(10, 200))
def test_the_figures_are_those_of_the_persons(seed):
    random = np.random.default_rng(seed)
    count = random.integers(4, 25)
    points = pd.DataFrame({"id": range(count), "people": random.integers(0, 6, count)})
    points.loc[0, "people"] = 2
    points["income"] = random.integers(0, 15, count)
    points["side"] = random.integers(0, 2, count)
    result = points[["id"]].merge(pd.DataFrame({"minutes": [45, 7.5]}), how="cross").sample(frac=1, random_state=seed)
    result["jobs"] = random.choice([NAN, 1, 2, 3, 50, 80.5], len(result))
    persons = points.loc[points.index.repeat(points["people"])]
    poor_up_to, rich_above = np.percentile(persons["income"], [40, 90]).round(9)

    table = summary(result, points, "people", by="side", income="income")
    assert listed(table[["minutes", "side"]]) == [[m, side] for m in (7.5, 45) for side in sorted(set(points["side"]))]
    for row in table.itertuples():
        members = persons[persons["side"] == row.side].merge(result[result["minutes"] == row.minutes])
        jobs = members["jobs"].dropna().tolist()
        assert (row.weight, row.blank) == (len(members), len(members) - len(jobs))
        expected = [NAN] * 4
        if jobs:
            mean = statistics.mean(jobs)
            gini = statistics.mean(abs(one - other) for one in jobs for other in jobs) / 2 / mean
            of_rich = members["jobs"][members["income"] > rich_above].mean()
            of_poor = members["jobs"][members["income"] <= poor_up_to].mean()
            expected = [mean, statistics.median(jobs), gini, of_rich / of_poor]
        assert [row.mean, row.median, row.gini, row.palma] == pytest.approx(expected, nan_ok=True)


def test_shares_serve_as_weights():
    found = figures([1, 2, 4, 8], [0.1, 0.2, 0.2, 0.5], "weight mean median")
    assert found == pytest.approx([1, 5.3, 6])
    assert figures([10, 20, 30, 50], [0.4, 0.3, 0.2, 0.1], "palma", income=[1, 2, 3, 4]) == [5]


def test_equal_values_have_a_gini_of_zero_and_zeros_have_none():
    assert figures([0.1] * 3, [1, 2, 7], "gini") == [0]
    assert figures([0, 0], [1, 2]) == [0, 0, None]


def test_negative_values_have_no_gini_or_palma():
    with pytest.warns(EsdgWarning, match="negative values, and so no Gini"):
        assert figures([-4, 16], [9, 1], "mean gini palma", income=[1, 2]) == [-2, None, None]


def test_incomes_in_coarse_classes_have_no_palma():
    with pytest.warns(EsdgWarning, match="needs finer incomes"):
        assert figures([1, 2, 3, 4, 5], [20] * 5, "palma", income=[1, 2, 3, 4, 5]) == [None]


@pytest.mark.parametrize("unknown", [NAN, -666666666])
def test_an_unknown_income_is_left_out_of_the_palma_only(unknown):
    with pytest.warns(EsdgWarning) as caught:
        assert figures([2, 6, 13], [9, 1, 10], "mean palma", income=[0, 5, unknown]) == [7.7, 3]
    assert 'no "income" for 1 of 3 points, with 50% of the weight' in str(caught[-1].message)


@pytest.mark.parametrize("unknown", [NAN, -9999])
def test_an_unknown_weight_counts_as_none(unknown):
    with pytest.warns(EsdgWarning, match="counts as 0"):
        assert figures([2, 4, 100, NAN], [1, 1, unknown, 0], "weight blank mean median") == [2, 0, 3, 3]


def test_a_shorter_time_is_a_gain_and_so_is_being_reached():
    result = pd.DataFrame(
        {
            "id": range(6),
            "duration_s": pd.array([300, 900, 600, 3000, None, None], "Int64"),
            "nearest_id": [1, 2, 3, 4, None, None],
            "duration_s_before": pd.array([600, 600, 600, None, 60, None], "Int64"),
            "nearest_id_before": [1, 2, 3, None, 5, None],
        }
    )
    result["duration_s_change"] = result["duration_s"] - result["duration_s_before"]
    with pytest.warns(EsdgWarning) as caught:
        table = summary(result, pd.DataFrame({"id": range(6), "people": [1, 2, 4, 8, 16, 32]}), "people")
    assert listed(table[["measure", "minutes", "weight", "blank", "median", "gaining", "losing"]]) == [
        ["duration_s", None, 63, 48, 3000, None, None],
        ["duration_s_before", None, 63, 40, 60, None, None],
        ["duration_s_change", None, 63, 56, 0, 1 + 8, 2 + 16],
    ]
    assert '"duration_s" is blank for 2 of 6 points, with 76.2% of the weight' in str(caught[0].message)


@pytest.mark.filterwarnings("ignore::esdg.EsdgWarning")
def test_the_names_of_a_shapefile_are_restored_even_if_nothing_is_reached():
    cut = dict.fromkeys(["duration_s", "nearest_id", "duration_b", "nearest_b", "duration_c"], NAN)
    table = summary(POINTS[["id"]].assign(**cut), POINTS, "people")
    assert table["measure"].tolist() == ["duration_s", "duration_s_before", "duration_s_change"]


def test_a_time_that_nobody_has_is_all_blank(folder):
    (folder / "nearest.csv").write_text("id,duration_s,nearest_id\na,,\nb,NA,\nc,Inf,\nd,,\n")
    (row,) = json.loads(esdg("summary", "nearest.csv", *ASKED, "--format", "json").stdout)
    assert (row["measure"], row["blank"], row["mean"], row["gini"]) == ("duration_s", 10, None, None)


@pytest.mark.parametrize(("name", "gaining"), [("travel_time_change", 3), ("p50_s_change", 3), ("Jobs_Change", 4)])
def test_the_name_of_a_lone_change_says_which_way_is_a_gain(name, gaining):
    result = pd.DataFrame({"id": list("abcd"), name: [5, -5, 0, 0]})
    assert listed(summary(result, POINTS, "people")[["gaining", "losing", "gini"]]) == [[gaining, 7 - gaining, None]]


def test_columns_that_merely_end_in_b_and_c_are_no_baseline():
    table = summary(POINTS[["id"]].assign(scenario=5, scenario_b=6, scenario_c=7), POINTS, "people")
    assert listed(table[["measure", "gaining"]]) == [[name, None] for name in ("scenario", "scenario_b", "scenario_c")]


def test_a_matrix_to_one_destination_is_summed_up_by_its_origins():
    result = pd.DataFrame({"from_id": list("abcd"), "to_id": "a", "duration_s": [0, 100, 100, 500]})
    assert listed(summary(result, POINTS, "people")[["measure", "mean"]]) == [["duration_s", 100]]


def test_rounding_noise_is_no_change_and_minus_999_is_one():
    result = ACCESS.assign(jobs=[0.1 + 0.2, 1e6 - 1e-8, 1, 4e9 + 1], jobs_before=[0.3, 1e6, 1000, 4e9])
    table = summary(result.eval("jobs_change = jobs - jobs_before"), POINTS, "people")
    assert listed(table[["blank", "mean", "median", "gaining", "losing"]])[2] == [0, -199.7, 0, 1, 2]


def test_labels_of_groups_stay_text_and_a_blank_is_a_group(folder):
    esdg("summary", "access.csv", *ASKED, "--by", "side", "-o", "out.csv")
    rows = [line.split(",")[2:6] for line in (folder / "out.csv").read_text().splitlines()[:4]]
    assert [row[:2] for row in rows] == [["side", "weight"], ["007", "6"], ["'=1+1", "3"], ["", "1"]]
    for _ in range(2):  # an earlier output is replaced
        esdg("summary", "access.csv", *ASKED, "--by", "side", "-o", "out.parquet")
    assert listed(pd.read_parquet("out.parquet")[["side"]])[:3] == [["007"], ["=1+1"], [None]]


@pytest.mark.parametrize(
    ("cells", "labels"),
    [
        (["10", "9", "b", "A"], ["9", "10", "A", "b"]),
        ([10.0, 9.0, NAN, 9.0], [9, 10, None]),
        (pd.Categorical(["low", "high", "mid", "low"], ["low", "mid", "high"]), ["low", "mid", "high"]),
        ([None] * 4, [None]),
        (pd.array([2**60 + 1, 2**60, None, None]), [2**60, 2**60 + 1, None]),
    ],
)
def test_groups_come_in_their_own_order(cells, labels):
    table = summary(ACCESS[["id", "jobs"]], POINTS.assign(mean=cells), "people", by="mean")
    assert listed(table[["group"]]) == [[label] for label in labels]


def test_points_that_the_result_lacks_count_as_blank():
    with pytest.warns(EsdgWarning, match='lacks rows for 1 of 4 points, with 40% of the weight .for example "a"'):
        table = summary(ACCESS[1:], POINTS, "people")
    assert listed(table[["weight", "blank", "median", "gaining"]])[::2] == [[10, 4, 20, None], [10, 4, 0, 0]]


@pytest.mark.parametrize(
    ("in_result", "in_points"),
    [([7, 10], ["10", "007"]), (["007", "10"], [10, 7]), ([7.0, 10.0], ["10", "7"]), (["7", "07"], ["07", "7"])],
)
def test_ids_are_joined_whether_they_are_numbers_or_text(in_result, in_points):
    result = pd.DataFrame({"id": in_result, "jobs": [4, 8]})
    assert summary(result, pd.DataFrame({"id": in_points, "people": [1, 3]}), "people")["mean"].tolist() == [5]


def test_a_table_of_ones_own_may_be_both_result_and_points(folder):
    text = "Census; of 2020\nzone;people;side;minutes;street;lat;lon\nx;1;y;10,5;Main;1;1\nb;3;y;20,5;High;1;1\n"
    (folder / "own.csv").write_text(text)
    run = esdg("summary", "own.csv", "--points=own.csv", "--weight=People", "--by=side", "--id=zone")
    assert [line.split(",")[:7] for line in run.stdout.splitlines()[1:]] == [
        ["minutes", "", "y", "4", "0", "18.0", "20.5"]
    ]
    assert '"street" is left out' in run.stderr


@pytest.mark.parametrize(
    ("file", "text", "message"),
    [
        ("access.csv", "from_id,to_id,duration_s\na,b,60\nb,a,60", "access.csv is a matrix"),
        ("access.csv", "id,jobs\na,1\nz,2", 'points.csv lacks 1 of the 2 ids in access.csv, such as "z"'),
        ("access.csv", "id,minutes,jobs\na,30,1\na,45,1\na,30,2", 'the id "a" is repeated (1 of 3'),
        ("access.csv", "id,jobs\na,1\na,2", 'the id "a" is repeated'),
        ("access.csv", "id,minutes,jobs\na,30,1\na,,1", 'id "a" has a row without minutes'),
        ("access.csv", "id,jobs\na,1\nb,many", 'id "b": jobs "many" is not a number'),
        ("access.csv", "id,jobs,Jobs\na,1,2", '"jobs" appears twice'),
        ("access.csv", "id,duration_s\na,60\nb,-1", '"duration_s" -1, which is no count'),
        ("access.csv", "id,nearest_id\na,1", "has no column of values"),
        ("access.csv", "zone,duration_s,nearest_id\nq,60,a", "has no column id"),
        ("access.csv", "id,jobs\n", "has no rows"),
        ("points.csv", "id,pop,income\na,1,1", 'has no column "people"'),
        ("points.csv", "id,people,income\na,-3,1\nb,-4,1", 'id "a" has "people" -3, which cannot be negative'),
        ("points.csv", "id,people,income\na,3,-1", 'id "a" has "income" -1, which cannot be negative'),
        ("points.csv", "id,people,income\na,0,1", 'no point has a "people" above 0'),
        ("points.csv", "id,people,income\na,1,\nb,0,5", 'no point with a weight has any "income"'),
        ("points.csv", 'id,people,income\na,"1,200",1', 'people "1,200" is ambiguous'),
    ],
)
def test_a_faulty_table_is_refused_by_name(folder, file, text, message):
    (folder / file).write_text(text)
    said = refusal("summary", "access.csv", *ASKED, "--income", "income")
    assert message in said
    assert file in said


def test_the_name_of_a_file_is_no_frame():
    with pytest.raises(EsdgError, match="the result must be a frame"):
        summary("access.csv", POINTS, "people")
