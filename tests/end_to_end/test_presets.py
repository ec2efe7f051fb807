"""The synthetic stand-ins for the paper's nine cities. The largest take half a minute each."""

import numpy as np
import pytest

from esdg import Network
from esdg.benchmark.report.published import PUBLISHED
from esdg.feeds.synthetic.city import write_city
from esdg.feeds.synthetic.presets import PRESETS


@pytest.mark.parametrize("city", PUBLISHED)
def test_presets_have_the_papers_sizes(city, tmp_path):
    write_city(PRESETS[city], 1, tmp_path / "feed.zip")
    network = Network.from_gtfs(tmp_path / "feed.zip", "all", transfers=False, strict=True)
    facts = network.info()
    paper = PUBLISHED[city]
    degree = np.diff(network._instance.links.first_link)
    assert (facts["stops"], facts["connections"]) == pytest.approx(paper.sizes[:2], rel=0.1)
    assert (degree.max(), degree.mean()) == pytest.approx(paper.degrees[2:], rel=0.1)
    assert facts["dependencies"] == pytest.approx(paper.sizes[2], rel=0.3)
    assert facts["synthetic"]
