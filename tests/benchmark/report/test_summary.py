"""A run's summary, and `esdg diff` with one on either side, on made-up measurements."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from esdg.benchmark.report import output
from esdg.benchmark.report.study import Study
from esdg.benchmark.report.summary import Summary
from tests.helpers import esdg, refusal
from tests.helpers.studies import in_turns

TIMES = {"eat-esdg": 2, "eat-trg": 6, "eat-fast": 1, "eat-csa": 4, "eat-raptor": 3}


def run(folder, seed, times=TIMES, slowness=1, digest="a" * 64, nodes=10, **job):
    """Report on one city, without the plots. Each job has a machine of its own, up to twice as slow as another's."""
    made = in_turns(times, list(slowness * np.random.default_rng(seed).uniform(1, 2, len(times))), seed=seed)
    made.measurements["nodes"] = nodes
    made.timings = {name: timed | job for name, timed in made.timings.items()}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(output, "all_plots", lambda *_: {})
        patch.setattr(output, "exhibits", lambda _: [])
        output.write_study(folder, Study([replace(made, name="a", digest=digest)], references=["eat-esdg"]))
    return folder


@pytest.fixture(scope="module")
def kept(tmp_path_factory):
    return run(tmp_path_factory.mktemp("kept"), 1, host="private-host") / "summary.json"


def test_a_summary_has_the_leaderboard_and_the_provenance_but_no_host_or_path(kept):
    summary = Summary(kept)
    board = pd.read_csv(kept.with_name("tables") / "leaderboard.csv")
    assert summary.tables["leaderboard"]["speed-up"].tolist() == pytest.approx(board["speed-up"].tolist(), rel=1e-3)
    assert (summary.provenance("commit"), summary.provenance("cpu")) == ("abc", "a processor")
    assert summary.instances == {"a": "a" * 64}
    text = kept.read_text()
    json.loads(text, parse_constant=pytest.fail)  # other languages refuse NaN and Infinity
    assert not any(private in text for private in ("private-host", "feed.zip", str(kept.parent)))
    assert "a" * 64 in kept.with_name("report.html").read_text()


def test_a_summary_does_not_differ_from_its_own_run(kept):
    for sides in ((kept, kept.parent), (kept.parent, kept), (kept, kept)):
        printed = esdg("diff", *sides).stdout
        assert "The instances are the same: a." in printed
        assert printed.endswith("Nothing changed beyond the noise.\n")


@pytest.mark.parametrize(("factor", "machine"), [(1.6, {}), (3, {"cpu": "another", "slowness": 5})])
def test_only_the_slowed_algorithm_is_named_even_on_another_processor(kept, tmp_path, factor, machine):
    new = run(tmp_path / "new", 2, TIMES | {"eat-csa": 4 * factor}, **machine)
    sides = {(kept, new): factor, (kept, new / "summary.json"): factor, (new, kept): 1 / factor}
    for (before, after), ratio in sides.items():
        esdg("diff", before, after, "-o", tmp_path / "changes.csv")
        changes = pd.read_csv(tmp_path / "changes.csv")
        assert changes["algorithm"].tolist() == ["eat-csa"] * 2
        assert changes["ratio"].tolist() == pytest.approx([ratio] * 2, rel=0.15)


def test_other_work_and_another_instance_are_named(kept, tmp_path):
    printed = esdg("diff", kept, run(tmp_path, 1, digest="b" * 64, nodes=20)).stdout
    assert f"problems or queries: a ({'a' * 12}, then {'b' * 12})." in printed
    assert printed.count("mean nodes") == 2 * len(TIMES)


@pytest.mark.parametrize(
    ("change", "words"),
    [({"version": 2}, "newer format version 2"), ({"format": "other"}, "damaged"), ({"tables": {}}, "damaged")],
)
def test_a_file_that_is_no_summary_of_this_version_is_refused(kept, tmp_path, change, words):
    other = tmp_path / "other.json"
    other.write_text(json.dumps(json.loads(kept.read_text()) | change))
    message = refusal("diff", other, kept)
    assert str(other) in message
    assert words in message
