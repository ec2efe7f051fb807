"""The places around which a map of travel is drawn: its origins, or for a deadline its destinations."""

from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from esdg.analysis.places import End, PlaceFinder
from esdg.analysis.points import as_points
from esdg.analysis.positions import check_positions
from esdg.feeds.sheets import is_table
from esdg.support.errors import EsdgError
from esdg.timetable.contents import Contents


class Centres(NamedTuple):
    ends: list[End]
    ids: list[Any] | None = None
    """What the areas of each are called. A place that is given alone, in no list or table, has none."""

    @classmethod
    def of(cls, finder: PlaceFinder, given: Any) -> "Centres":
        """Take one place, a list of them, or a table of points or zones. Two numbers are one position."""
        is_position = isinstance(given, tuple | list) and len(given) == 2 and all(isinstance(x, Real) for x in given)
        if is_position or isinstance(given, str) or not (np.iterable(given) or is_table(given)):
            return cls([finder.find(given)])
        if points := as_points(given, "the table of places"):
            check_positions(finder.contents, points.lat, points.lon, points.name)
            ids, positions = points.ids.tolist(), zip(points.lat.tolist(), points.lon.tolist(), strict=True)
            return cls([End(str(name), [], position) for name, position in zip(ids, positions, strict=True)], ids)
        places = (each.tolist() if isinstance(each, np.ndarray) else each for each in given)
        if not (found := {end.label: end for end in map(finder.find, places)}):
            raise EsdgError("the list of places is empty")
        return cls(list(found.values()), list(found))

    def name(self, contents: Contents) -> str:
        """Return what a title calls them."""
        if len(self.ends) > 1:
            return f"{len(self.ends):,} places"
        (end,) = self.ends
        return end.label if end.position else contents.stops["stop_name"][end.stops[0]] or end.label

    def positions(self, contents: Contents) -> list[tuple[float, float]]:
        """Return where they are. One that consists of stops is at the first that has a position, if any has."""
        lat, lon = contents.stops["lat"], contents.stops["lon"]
        found = (
            end.position or next(((lat[stop], lon[stop]) for stop in end.stops if lat[stop] is not None), None)
            for end in self.ends
        )
        return list(filter(None, found))
