"""Refusing positions that cannot be what a user meant."""

from collections.abc import Callable

from esdg.support import geography
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError
from esdg.timetable.contents import Contents

_AROUND = 25_000
"""Metres beyond the box around the stops."""
_ABSURD = 500_000


def check_positions(contents: Contents, lat: Array, lon: Array, name: Callable[[int], str]) -> None:
    """Refuse a position that is not on Earth, or that fits the network only with latitude and longitude swapped.

    Where the two are nearly equal that can be chance, so there most positions must look swapped. `name` labels a row.
    """
    points, (least, greatest) = geography.points(lat, lon), contents.stop_box
    low, high = least - _AROUND, greatest + _AROUND
    on_earth = (abs(lat) <= 90) & (abs(lon) <= 180)
    fits = on_earth & ((low <= points) & (points <= high)).all(axis=1)
    if fits.all():
        return
    turned = geography.points(lon, lat)
    swapped = ~fits & (abs(lon) <= 90) & (abs(lat) <= 180) & ((low <= turned) & (turned <= high)).all(axis=1)
    if swapped.sum() <= fits.sum():
        swapped &= ~on_earth | (geography.metres(points, turned) > _ABSURD)
    if swapped.any():
        row, others = int(swapped.argmax()), f" So do {swapped.sum() - 1:,} more." if swapped.sum() > 1 else ""
        raise EsdgError(
            f"{name(row)} has its latitude and longitude swapped: latitude {lat[row]:g}, longitude {lon[row]:g} "
            f"is far from every stop, and the other way round lies among them.{others}"
        )
    if not on_earth.all():
        row = int(on_earth.argmin())
        raise EsdgError(
            f"{name(row)} is not on Earth, at latitude {lat[row]:g}, longitude {lon[row]:g} "
            "(expected degrees of WGS 84, such as -30.03 and -51.23)"
        )
