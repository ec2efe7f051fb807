"""The sizes and shapes of synthetic cities."""

from dataclasses import dataclass, replace

from esdg.support.errors import EsdgError, quoted

SYNTHETIC = "synthetic:"
"""The prefix that makes a preset's name stand for a generated feed, as in "synthetic:paris"."""


@dataclass(frozen=True)
class CityShape:
    """The size of a synthetic city, and how its stops are linked. A link is a pair of stops that a hop joins."""

    stops: int
    connections: int
    """The number of connections, with every trip laid on one day."""
    degree: float = 1.4
    """The mean number of links that leave a stop."""
    hub_degree: int = 8
    """The number of links that leave the largest hub."""
    seasons: float = 1.5
    """The number of calendar periods in which the average trip is repeated unchanged. Pruning removes repeats."""
    hop_seconds: float = 90
    """The usual time from one stop to the next."""

    def scaled(self, factor: float) -> "CityShape":
        """Return the shape with so many times the stops and the connections."""
        if not factor > 0:
            raise EsdgError(f"the scale must be above 0, not {factor}")
        return replace(self, stops=round(self.stops * factor), connections=round(self.connections * factor))


# Stops, connections and degrees are those that Srikanth and Ramakrishna publish. `seasons` is fitted
# to their number of dependencies.
PRESETS = {
    "chicago": CityShape(240, 98_157, 3, 17, 6.5, 240),
    "london": CityShape(20_843, 14_064_967, 1.3, 7, 1.5, 75),
    "los_angeles": CityShape(13_975, 1_979_340, 1.3, 7, 1.3, 70),
    "madrid": CityShape(4_689, 1_994_688, 1.5, 8, 1.3, 85),
    "new_york": CityShape(987, 514_390, 1.2, 3, 1.2, 110),
    "paris": CityShape(411, 1_068_284, 3, 61, 85, 150),
    "petersburg": CityShape(7_573, 4_437_010, 1.5, 22, 1.2, 100),
    "sweden": CityShape(45_727, 6_567_745, 2, 43, 1.3, 100),
    "switzerland": CityShape(29_870, 9_261_315, 2, 49, 1.7, 110),
    "town": CityShape(300, 60_000),
}


def preset(source: str) -> CityShape:
    """Return the shape that a name such as "synthetic:paris" or "paris" stands for."""
    name = source.removeprefix(SYNTHETIC)
    if name not in PRESETS:
        raise EsdgError(f"{quoted(name)} is no synthetic city. Choose from {', '.join(PRESETS)}.")
    return PRESETS[name]
