"""Small synthetic cities. tests/end_to_end/test_presets.py has those of the paper's sizes."""

import numpy as np

from esdg import Network
from esdg.benchmark.report.published import PUBLISHED
from tests.helpers import esdg


def test_the_seed_decides_the_feed(tmp_path):
    def made(seed):
        esdg("synth", "town", "--stops", 50, "--connections", 5000, "--seed", seed, "-o", tmp_path / "feed.zip")
        return (tmp_path / "feed.zip").read_bytes()

    assert made(1) == made(1) != made(2)


def test_a_town_has_peaks_whole_minutes_and_several_services(tmp_path):
    esdg("synth", "town", "-o", tmp_path / "feed.zip")
    monday, sunday = (Network.from_gtfs(tmp_path / "feed.zip", day) for day in ("2026-01-05", "2026-01-11"))
    departure = monday._contents.timetable.connections.departure
    by_hour = np.bincount(departure // 3600)
    assert by_hour[8] > 1.2 * by_hour[12] > by_hour[22] > 0
    assert not (departure % 60).any()
    assert sunday.info()["connections"] < 0.7 * monday.info()["connections"]


def test_our_copy_of_the_published_figures(shared):
    for line in (shared / "paper/published.csv").read_text().splitlines()[1:]:
        city, *figures = line.split(",")
        paper = PUBLISHED[city]
        ours = [*paper.sizes, *paper.eat_ms, paper.nodes[0], *paper.fpd_ms, paper.nodes[1], *paper.degrees]
        assert ours == list(map(float, figures))
