"""The bands of a map, checked against what their labels say."""

import json
import math
import random
import re

import pytest

from esdg import EsdgError
from esdg.planning.maps import scales
from tests.helpers import esdg, refusal
from tests.helpers.gtfs import write_feed


def says(label, size):
    """Return whether a label such as "over 5 to 10 min" holds a value. Only its upper limit belongs to it."""
    limits = [float(each) for each in re.findall(r"\d[\d.]*(?:e[+-]\d+)?", label.replace(",", ""))]
    if label.startswith(("up to", "0 to")):
        return size <= limits[-1]
    return limits[0] < size <= [*limits, math.inf][1]


@pytest.mark.parametrize("seed", range(40))
def test_every_value_lies_in_the_band_that_is_named(seed):
    rng = random.Random(seed)
    scale_of_values = rng.choice([1e-12, 0.001, 0.1, 1, 60, 10**9])
    sizes = [0, *(rng.choice([1, 2, 3, 5, 6, 10, 30, 77]) * scale_of_values for _ in range(rng.randrange(30)))]
    are_seconds = rng.random() < 0.5
    unit = 60 if are_seconds else 1
    breaks = rng.choice([None, None, [1], [0.5, 3, 1234.5], list(range(1, 21))])

    scale = scales.sequential(sizes, are_seconds, breaks)
    assert len({colour for colour, _ in scale.bands}) == len(scale.bands)
    assert all(says(scale.bands[band][1], size / unit) for size, band in zip(sizes, scale.band, strict=True))

    changes = [rng.choice([-1, 1]) * size for size in sizes]
    scale = scales.diverging([change / unit for change in changes], are_seconds, " min" if are_seconds else "", breaks)
    assert len({colour for colour, _ in scale.bands}) == len(scale.bands)
    for change, band in zip(changes, scale.band, strict=True):
        colour, label = scale.bands[band]
        if not change:
            assert (colour, label) == ("#ffffff", "no change")
            continue
        red, _, blue = bytes.fromhex(colour[1:])
        assert says(label, abs(change) / unit)
        assert label.endswith(("more", "slower")) == (change > 0)
        assert (blue > red) == label.endswith(("more", "quicker"))


@pytest.mark.parametrize(
    ("values", "are_seconds", "labels"),
    [
        ([0, 5, 400, 50_000, 50_000], False, ["no change", "up to 1,000 more", "up to 1,000 more", "over 30,000 more"]),
        ([1, -2], False, ["up to 1 more", "1 to 3 fewer"]),
        ([0.002, 0.1, 0.1], False, ["0.001 to 0.003 more", "over 0.03 more"]),
        ([-30, 300], True, ["up to 1 min quicker", "2 to 5 min slower"]),
    ],
)
def test_the_bands_of_a_change_grow(values, are_seconds, labels):
    changes = [value / 60 for value in values] if are_seconds else values
    scale = scales.diverging(changes, are_seconds, " min" if are_seconds else "")
    assert [scale.bands[band][1] for band in scale.band[: len(labels)]] == labels


@pytest.mark.parametrize(
    ("breaks", "legend"),
    [
        ([-9, 0, 9], "over 9 fewer, up to 9 fewer, no change, up to 9 more, over 9 more"),
        ([9], "over 9 fewer, up to 9 fewer, no change, up to 9 more, over 9 more"),
        ([-9, 0], "over 9 fewer, up to 9 fewer, no change, up to 9 more, over 9 more"),
        ([-1, 2, 9], "over 1 fewer, up to 1 fewer, no change, up to 2 more, over 2 to 9 more, over 9 more"),
        ([0], "fewer, no change, more"),
    ],
)
def test_breaks_give_a_change_the_same_legend_whatever_the_values(breaks, legend):
    small, large = (scales.diverging([value], False, breaks=breaks).shade([None])[1] for value in (1, -(10**6)))
    assert small == large
    assert ", ".join(label for _, label in small) == legend


@pytest.mark.parametrize(
    ("breaks", "message"),
    [
        ([], "from 1 to 20 breaks, not 0"),
        (range(21), "from 1 to 20 breaks, not 21"),
        ([1, 0, 5, 0], "must rise, but 0 follows 1"),
        ([5, 5], "must rise"),
        ([1, math.inf], "finite"),
        (math.nan, "finite"),
        ("10,20", 'must be a number, not "10,20"'),
    ],
)
def test_bad_breaks_are_refused(breaks, message):
    with pytest.raises(EsdgError, match=message):
        scales.parse_breaks(breaks)


def test_the_command_takes_breaks_for_times_and_for_changes(tmp_path, monkeypatch):
    def classes(*options):
        esdg("map", "net", *options, "-o", "map.geojson")
        found = [each["properties"] for each in json.loads((tmp_path / "map.geojson").read_text())["features"]]
        return {each.get("id", each.get("stop_id")): each["legend"] for each in found}

    monkeypatch.chdir(tmp_path)
    esdg("build", write_feed(tmp_path), "-o", "net")
    minutes = {"A": "up to 2.5 min", "B": "over 2.5 to 10 min", "C": "over 10 min"}
    assert classes("--from", "A", "--at", "08:00", "--breaks", "2.5,10") == minutes
    (tmp_path / "own.csv").write_text("stop_id,riders\nA,0\nB,100\nC,101")
    for option in (["--breaks=-100,0,100"], ["--breaks", "-100,0,100"]):
        assert classes("--values", "own.csv", *option) == {
            "A": "no change",
            "B": "up to 100 more",
            "C": "over 100 more",
        }
    assert "none can be -5" in refusal("map", "net", "--from", "A", "--breaks", "-5,5", "-o", "map.png")
    assert "not a list of numbers" in refusal("map", "net", "--from", "A", "--breaks", "5%", "-o", "map.png")
