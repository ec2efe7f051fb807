"""The entries of the shipped cities under a user's config, and the page that lists the config's keys."""

import pytest
import yaml

from esdg.pipeline.config import city_entries
from tests.helpers import ROOT
from tools import config_keys


@pytest.mark.parametrize("own", [{"source": "metro.zip"}, {"source": "emt.zip", "frequencies": False}])
def test_a_city_with_a_new_source_has_only_the_settings_that_came_with_it(own):
    shipped = yaml.safe_load((ROOT / "config.yaml").read_bytes())["feeds"]["madrid"]
    assert {"sha256", "fallbacks", "frequencies"} <= shipped.keys()
    feeds = city_entries({"feeds": {"madrid": shipped | own}}, {"feeds": {"madrid": own}}, ROOT / "config.yaml")
    assert feeds["madrid"] == own


def test_a_city_with_other_queries_loses_the_pin_of_the_shipped_ones():
    shipped = yaml.safe_load((ROOT / "config.yaml").read_bytes())["feeds"]["chicago_authors"]
    own = {"chicago_authors": {"queries": "mine.txt"}}
    merged = {"chicago_authors": shipped | own["chicago_authors"]}
    feed = city_entries({"feeds": merged}, {"feeds": own}, ROOT / "config.yaml")["chicago_authors"]
    assert shipped.keys() - feed.keys() == {"queries_sha256"}


def test_the_page_of_keys_is_up_to_date():
    assert config_keys.PAGE.read_text(encoding="utf-8") == config_keys.page(), "run: python -m tools.config_keys"
