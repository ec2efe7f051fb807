import numpy as np
import pytest

from esdg import Network
from esdg.benchmark.report.published import PUBLISHED
from esdg.feeds.synthetic.city import write_city
from esdg.feeds.synthetic.presets import PRESETS
from tests.helpers import esdg


@pytest.mark.parametrize("city", [city for city in PUBLISHED if city not in ("london", "switzerland")])
def test_presets_have_the_papers_sizes(city, tmp_path):
    """Sweden stands for the three largest, which take half a minute each."""
    write_city(PRESETS[city], 1, tmp_path / "feed.zip")
    network = Network.from_gtfs(tmp_path / "feed.zip", "all", strict=True)
    facts, paper, degree = network.info(), PUBLISHED[city], np.diff(network._instance.links.first_link)
    assert (facts["stops"], facts["connections"]) == pytest.approx(paper.sizes[:2], rel=0.1)
    assert (degree.max(), degree.mean()) == pytest.approx(paper.degrees[2:], rel=0.1)
    assert facts["dependencies"] == pytest.approx(paper.sizes[2], rel=0.3)
    assert facts["synthetic"]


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
