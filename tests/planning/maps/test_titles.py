"""A map's title is the user's text, in every kind of file."""

import json

import matplotlib.image
import pandas as pd
import pytest

from esdg import EsdgWarning, Network
from esdg.planning.maps.figure import font_families
from tests.helpers import esdg
from tests.helpers.gtfs import write_feed

TITLE = "</title><img src=x onerror=alert(1)> $\\frac{$ & {{ 1 }} Москва"


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    esdg("build", write_feed(tmp_path), "-o", "net")
    (tmp_path / "pairs.csv").write_text("from,to\nA,C")
    (tmp_path / "values.csv").write_text("stop_id,visitors\nA,3")
    return Network.load("net")


@pytest.mark.parametrize(
    "command",
    [
        "map --from A",
        "map --values values.csv",
        "isochrones --from A --at 8:00 --minutes 5 --access 99",
        "journey --from A --to C",
        "journeys --pairs pairs.csv",
        "alternatives --from A --to C",
    ],
)
def test_every_command_that_draws_puts_it_before_its_own(network, tmp_path, command):
    name, *options = command.split()
    esdg(name, "net", *options, "-o", "plain.geojson")
    esdg(name, "net", *options, "-o", "titled.geojson", "--title", TITLE)
    plain, titled = (json.loads((tmp_path / f"{each}.geojson").read_bytes()) for each in ("plain", "titled"))
    assert titled == plain | {"name": f"{TITLE}. {plain['name'].replace('. ', ' · ', 1)}"}


def test_every_method_shows_it_as_text(network, page):
    for drawn in (
        network.map("A", title=TITLE),
        network.map_values(pd.read_csv("values.csv"), title=TITLE),
        network.isochrones("A", 5, at="08:00", access=99, title=TITLE),
        network.map_journeys("A", "C", title=TITLE),
        network.map_alternatives("A", "C", title=TITLE),
    ):
        page.set_content(drawn._repr_html_())
        assert page.frame_locator("iframe").locator("h1").inner_text() == TITLE


def test_a_long_one_stays_inside_a_png_and_leaves_room_for_the_map(network):
    network.map("A", "map.png", title=f"{TITLE} {'W' * 3000}")
    pixels = matplotlib.image.imread("map.png")[:, :, :3]
    assert pixels[:100].min() == 0
    assert pixels[:100, [*range(10), *range(-10, 0)]].min() == 1
    assert (pixels[250:900, :880].max(axis=2) < 0.5).all(axis=0).any()  # the axis of latitude


def test_a_png_takes_letters_from_other_fonts_and_names_those_that_none_has():
    """matplotlib comes with STIX fonts, which have letters that its usual font lacks."""
    assert len(font_families("a\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}")) == 2
    with pytest.warns(EsdgWarning, match='no font with "\N{TANGUT COMPONENT-001}"'):
        font_families("a\N{TANGUT COMPONENT-001}")


def test_a_table_has_no_title(network):
    assert "--title has no effect" in esdg("journey", "net", "--from", "A", "--to", "C", "--title", "x").stderr
