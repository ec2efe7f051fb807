"""`esdg diff`, on made-up results with noise of a known size."""

import numpy as np
import pandas as pd
import pytest

from esdg.support.tabular import parquet_mark, write_table
from tests.helpers import esdg, refusal, seeds
from tests.helpers.studies import in_turns

NAMES = [f"eat-{number}" for number in range(20)]


def results(folder, seed, factors=(), names=NAMES, version=3, stops=5, nodes=7.0, memory=10):
    """Each algorithm's job is off by about 5%, and each query by 20% more."""
    rng = np.random.default_rng(seed)
    repetition, query = np.indices((5, 40)).reshape(2, -1) + 1
    same = {"city": "a", "ready_times": "paper", "query": query, "source": query, "ready": 0, "nodes": nodes}
    same |= {"repetition": repetition, "disturbed": False, "track": "paper"}
    noise = {name: rng.lognormal(0, 0.05) * rng.lognormal(0, 0.2, len(query)) for name in names}
    rows = pd.concat(pd.DataFrame(same).assign(algorithm=n, ms=dict(factors).get(n, 1) * noise[n]) for n in names)
    lists = {"paper": {"preparation_s": [1], "memory_mb": memory}}
    timed = [{"algorithm": name, "commit": f"c{seed}", "track": "paper", "lists": lists} for name in names]
    mark = {"format": "all measurements", "version": version, "runs": {"a": timed}, "inputs": {"a": {"stops": stops}}}
    if version == 1:
        rows = rows[rows["repetition"] == 1].drop(columns=["repetition", "disturbed", "track"])
        mark = {"format": "all measurements", "version": 1, "runs": {"a": [{"algorithm": name} for name in names]}}
    write_table([rows], folder / "measurements.parquet", mark)
    return folder


def changes(tmp_path, **new):
    old = results(tmp_path / "old", 1)
    new = results(tmp_path / "new", 2, **new)
    printed = esdg("diff", old, new, "-o", tmp_path / "changes.csv").stdout
    return printed, pd.read_csv(tmp_path / "changes.csv")


@pytest.mark.parametrize("seed", seeds(2, 6))
def test_noise_alone_is_no_change(tmp_path, seed):
    seed += 2  # the old results have seed 1
    printed = esdg("diff", results(tmp_path / "old", 1), results(tmp_path / "new", seed)).stdout
    assert f"commit: c1, then c{seed}" in printed
    assert printed.endswith("Nothing changed beyond the noise.\n")


@pytest.mark.parametrize("version", [1, 3])
def test_a_slower_and_a_quicker_algorithm_are_named(tmp_path, version):
    _, table = changes(tmp_path, factors={"eat-3": 2, "eat-9": 0.4}, version=version)
    assert dict(zip(table["algorithm"], table["ratio"], strict=True)) == pytest.approx({"eat-3": 2, "eat-9": 0.4}, 0.25)


def test_a_machine_that_is_slower_throughout_changes_every_time(tmp_path):
    assert changes(tmp_path, factors=dict.fromkeys(NAMES, 2))[1]["algorithm"].tolist() == NAMES


def test_work_memory_and_absent_algorithms_are_named_too(tmp_path):
    printed, table = changes(tmp_path, names=["eat-0", "eat-new"], nodes=14.0, memory=90)
    assert table[["figure", "ratio"]].values.tolist() == [["mean nodes", 2], ["memory MB", 9]]
    assert "Only in the new results: eat-new." in printed


def test_another_feed_under_the_same_name_is_not_compared(tmp_path):
    printed, table = changes(tmp_path, stops=6, factors={"eat-3": 9})
    assert "Not compared, as the input differs: a." in printed
    assert table.empty


def test_the_riders_track_on_every_trip_is_not_compared_with_that_on_one_day_but_the_papers_is(tmp_path):
    """Version 5 has one timetable for both tracks, and version 6 one for each."""
    every_trip = {"connections": 16, "footpaths": 3}
    one_day = {"connections": 1, "footpaths": 3}
    inputs = {5: every_trip, 6: {"paper": every_trip | {"footpaths": 0}, "rider": one_day}}
    for version, sizes in inputs.items():
        file = results(tmp_path / str(version), version, names=NAMES[:2]) / "measurements.parquet"
        rows = pd.read_parquet(file)
        mark = parquet_mark(file)
        mark["runs"]["a"] = [each | {"cpu": str(version)} for each in mark["runs"]["a"]]
        write_table([rows, rows.assign(track="rider")], file, mark | {"version": version, "inputs": {"a": sizes}})
    printed = esdg("diff", tmp_path / "5", tmp_path / "6").stdout
    assert "Not compared, as the input differs: a (rider's track)." in printed
    assert "Of 2 times" in printed


def test_a_folder_without_results_is_refused(tmp_path):
    assert f"{tmp_path} is no results folder" in refusal("diff", tmp_path, results(tmp_path / "new", 1))


def taken_in_turns(folder, seed, count, slowed=(), edited=()):
    """Each job has a machine of its own, up to twice as slow as another's. The first algorithm is the reference."""
    times = {name: (1 + at) * (1.5 if name in slowed else 1) for at, name in enumerate(NAMES[:count])}
    made = in_turns(times, list(np.random.default_rng(seed).uniform(1, 2, count)), seed=seed)
    for name, timed in made.timings.items():
        for each in timed["lists"].values():
            each |= {"code": str(name in edited), "reference_code": str(each["reference"] in edited)}
    runs = {"a": [timed | {"track": "paper"} for timed in made.timings.values()]}
    mark = {"format": "all measurements", "version": 4, "runs": runs}
    write_table([made.measurements.assign(city="a")], folder / "measurements.parquet", mark)
    return folder


def named(tmp_path, count, seed=2, **new):
    old = taken_in_turns(tmp_path / "old", 1, count)
    new = taken_in_turns(tmp_path / "new", seed, count, **new)
    esdg("diff", old, new, "-o", tmp_path / "changes.csv")
    return pd.read_csv(tmp_path / "changes.csv")


@pytest.mark.parametrize("seed", seeds(1, 3))
def test_the_machines_drift_is_no_change_where_algorithms_took_turns(tmp_path, seed):
    assert named(tmp_path, 8, seed + 2).empty


@pytest.mark.parametrize(
    ("count", "slowed", "is_edited"),
    [(8, ["eat-3"], False), (8, ["eat-0"], False), (2, ["eat-0"], True), (2, ["eat-1"], True), (4, NAMES[:3], True)],
)
def test_a_kernel_that_was_slowed_by_half_is_named_even_if_it_is_the_reference(tmp_path, count, slowed, is_edited):
    table = named(tmp_path, count, slowed=slowed, edited=slowed if is_edited else ())
    assert sorted(table["algorithm"]) == sorted(slowed * 2)
    assert table["ratio"].tolist() == pytest.approx([1.5] * len(table), rel=0.15)


@pytest.mark.parametrize(("factor", "is_named"), [(1.3, False), (2, True)])
def test_one_list_of_an_algorithm_must_move_far_to_be_named(tmp_path, factor, is_named):
    old, new = (taken_in_turns(tmp_path / name, 1, 8) for name in ("old", "new"))
    rows = pd.read_parquet(new / "measurements.parquet")
    mark = parquet_mark(new / "measurements.parquet")
    rows.loc[(rows["algorithm"] == "eat-3") & (rows["ready_times"] == "paper"), "ms"] *= factor
    write_table([rows], new / "measurements.parquet", mark)
    assert ("eat-3" in esdg("diff", old, new).stdout) == is_named
