import pytest
import yaml

from esdg.pipeline.config import own_feeds
from tests.support import ROOT


@pytest.mark.parametrize("own", [{"source": "metro.zip"}, {"source": "emt.zip", "frequencies": False}])
def test_a_city_with_a_new_source_has_only_the_settings_that_came_with_it(own):
    shipped = yaml.safe_load((ROOT / "config.yaml").read_bytes())["feeds"]["madrid"]
    assert {"mirrors", "frequencies"} <= shipped.keys()
    feeds = own_feeds({"feeds": {"madrid": shipped | own}}, {"feeds": {"madrid": own}}, ROOT / "config.yaml")
    assert feeds["madrid"] == own | {"date": "all"}
