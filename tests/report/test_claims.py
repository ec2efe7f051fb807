"""Verdicts, from made-up measurements whose ratios are plain to see."""

import numpy as np
import pandas as pd
from esdg.report.claims import claims_table

from esdg.report.study import City, Study, load_study


def city(times, synthetic=False):
    rows = [
        {"algorithm": name, "ready_times": kind, "ms": ms, "nodes": 10}
        for name, values in times.items()
        for kind in ("paper", "daytime")
        for ms in np.broadcast_to(values, 20)
    ]
    survey = {
        "synthetic": synthetic,
        "connections": 1000,
        "nodes": 100,
        "chain_share": {"paper": 0.45, "like_for_like": 0.2},
        "static_degree": {"mean": 2},
        "best_starts": [0] * 6 + [1],
    }
    return City("a", "a", None, survey, {"pruning": 1, "ESDG": 2}, dict.fromkeys(times), pd.DataFrame(rows))


def verdicts(*cities):
    return claims_table(Study(list(cities), {})).set_index("claim")


def test_verdicts_follow_the_figures():
    times = {"eat-esdg": 1, "eat-stream": 20, "eat-stream-pruned": 2, "eat-trg": [0.5, 1.5] * 10, "eat-trg-pruned": 0.5}
    table = verdicts(city(times), city(times | {"eat-stream": 40}))
    average = table.loc["EAT beats the edge stream on average"]
    assert average[["claimed", "paper's protocol", "like for like"]].tolist() == ["24×", "30×", "2×"]
    assert average["verdict"] == "Holds under the paper's protocol only"
    assert table["verdict"]["EAT beats the edge stream in every city"] == "Holds"
    assert table["verdict"]["EAT beats the edge stream in the best city"] == "Not reproduced"
    assert table["verdict"]["EAT beats TRG in every city"] == "Fails like for like; unclear under the paper's protocol"
    assert table["verdict"]["FPD beats TRG in every city"] == "Not tested"
    assert table.loc["EAT processes few of the edges", ["paper's protocol", "like for like"]].tolist() == ["1%", "10%"]


def test_synthetic_cities_count_toward_no_verdict():
    real = city({"eat-esdg": 1, "eat-stream": 2, "eat-stream-pruned": 2})
    synthetic = city({"eat-esdg": 1, "eat-stream": 1000, "eat-stream-pruned": 0.1}, synthetic=True)
    pd.testing.assert_frame_equal(verdicts(real, synthetic), verdicts(real))


def test_a_step_that_was_killed_is_reported(tmp_path):
    (tmp_path / "big/logs").mkdir(parents=True)
    (tmp_path / "big/logs/network.log").write_text("Started network\n")
    assert "network: the step was stopped" in load_study(tmp_path, ["big"], {}).missing["big"]
