"""Maps as SVG and PDF."""

from xml.etree import ElementTree

import pytest

from esdg import EsdgError
from tests.helpers import esdg
from tests.helpers.gtfs import CLEAN, quietly, write_feed

TEXT = "</text><script>$a_{$ & Москва"


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    built = quietly(write_feed(tmp_path, routes=CLEAN["routes"].replace("Red", f"{TEXT}\x01")))
    built.save("net")
    return built


@pytest.mark.parametrize(
    "command",
    [
        "map --from A",
        "isochrones --from A --at 8:00 --minutes 5 --access 99",
        "journey --from A --to C",
        "journeys --pairs pairs.csv",
        "alternatives --from A --to C",
    ],
)
def test_every_command_that_draws_writes_an_svg_of_vectors_and_text(network, tmp_path, command):
    (tmp_path / "pairs.csv").write_text("from,to\nA,C")
    name, *options = command.split()
    esdg(name, "net", *options, "--title", f"{TEXT}\x00", "-o", "map.svg")
    svg = ElementTree.parse("map.svg")
    assert f"{TEXT}\N{REPLACEMENT CHARACTER}" in [each.text for each in svg.findall(".//{*}text")]
    assert not svg.findall(".//{*}image") + svg.findall(".//{*}script")


def test_a_pdf_has_vectors_and_its_font(network, tmp_path):
    network.write_journeys("legs.PDF", "A", "C")
    content = (tmp_path / "legs.PDF").read_bytes()
    assert content.startswith(b"%PDF")
    assert b"/FontFile2" in content
    assert b"/Subtype /Image" not in content
    assert content[int(content.split()[-2]) :].startswith(b"xref")


@pytest.mark.parametrize("name", ["map.svg", "map.pdf"])
def test_an_earlier_map_is_replaced_unless_it_was_edited(network, tmp_path, name):
    path = tmp_path / name
    network.map("A", path)
    first = path.read_bytes()
    network.map("A", path)
    assert path.read_bytes() == first
    for content in (first + b"% an editor's addition", b"years of work"):
        path.write_bytes(content)
        with pytest.raises(EsdgError, match="left alone"):
            network.map("A", path)
        assert path.read_bytes() == content
