"""Files as an editor saves them: with new and deleted elements, in any order."""

import bz2
import gzip
import random

import osmium
import pytest

from esdg import EsdgError
from esdg.feeds.osm.reader import read_streets

PATH = '<tag k="highway" v="path"/>'
DELETIONS = 'action="delete"', "action='delete'", 'visible="false"'


def edited(seed):
    """Return a random file's shuffled elements, and the latitudes at the ends of each segment that counts."""
    rng, elements, segments = random.Random(seed), [], set()

    def add(name, number, attributes, content):
        """Return whether the element counts."""
        state = rng.choice([*DELETIONS, *['action="modify"', ""] * 6])
        elements.append(f'<{name} id="{number}" {state} {attributes}>{content}</{name}>')
        return state not in DELETIONS

    ids = [number for number in range(-12, 13) if number]
    nodes = {number for number in ids if add("node", number, f'lat="{number}" lon="1"', "")}
    for number in ids:
        a, b = rng.sample(ids, 2)
        is_member = number % 3 == 0
        counts = add("way", number, "", f'<nd ref="{a}"/><nd ref="{b}"/>{"" if is_member else PATH}')
        if is_member:
            member = f'<member type="way" ref="{number}" role="outer"/><tag k="type" v="multipolygon"/>'
            counts &= add("relation", number, "", member + PATH)
        if counts and {a, b} <= nodes:
            segments.add((a, b))
    rng.shuffle(elements)
    return f'<osm version="0.6">{"".join(elements)}</osm>'.encode(), segments


def segments_of(path):
    streets = read_streets(path).streets
    return set(map(tuple, (streets.lat[streets.ends] // 10**7).tolist()))


@pytest.mark.parametrize("seed", range(12))
def test_new_elements_count_and_deleted_ones_do_not(tmp_path, seed):
    content, segments = edited(seed)
    name, pack = [("a.osm", bytes), ("a.osm.gz", gzip.compress), ("a.osm.bz2", bz2.compress), ("a.xml", bytes)][
        seed % 4
    ]
    (tmp_path / name).write_bytes(pack(content))
    assert segments_of(tmp_path / name) == segments


def test_a_pbf_may_have_its_ways_first(tmp_path):
    with osmium.SimpleWriter(tmp_path / "a.pbf") as writer:
        writer.add_way(osmium.osm.mutable.Way(id=-1, nodes=[3, -2, 2, 1], tags={"highway": "path"}))
        for number in (3, 1, -2, 2):
            writer.add_node(osmium.osm.mutable.Node(id=number, location=(1, number)))
    assert segments_of(tmp_path / "a.pbf") == {(3, -2), (-2, 2), (2, 1)}


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.osm", f'<osm version="0.6"><way id="1"><nd ref="1"/><nd ref="-2"/>{PATH}</way></osm>', "lack their nodes"),
        ("a.osm", '<osm version="0.6"><node id="1"', "a.osm cannot be read"),
        ("a.osm", '<osm version="0.6"><node id="x" action="delete"/></osm>', "a.osm cannot be read"),
        ("a.osm.bz2", "text", "a.osm.bz2 cannot be read"),
    ],
)
def test_a_broken_file_is_refused(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(EsdgError, match=message):
        read_streets(tmp_path / name)
