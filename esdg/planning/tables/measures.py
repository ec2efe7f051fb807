"""What the names of a result's columns mean, and who gains by a change. Maps and summaries both go by these rules."""

import re
from typing import Any, NamedTuple

import numpy as np

from esdg.planning.tables.dbf_names import may_be_cut
from esdg.planning.tables.reading import Sheet, plain_name
from esdg.support.arrays import Array

_WITH_ENDING = re.compile(r"(.+)[_ ](?:before|change)", re.IGNORECASE)
_OUR_SECONDS = re.compile(r"(p[\d.]+|duration|(p[\d.]+_)?(access|wait|ride|change|egress))_s")
_TIME_WORD = re.compile(r"duration|arrival|departure|travel(?:time)?|wait(?:ing)?|time")
_WORKING_HOURS = re.compile(r"(full|part)[-_ ]?time")
_TIME_IN_ANY_UNIT = re.compile(r".*(duration|travel.?time).*|(time|minutes)([_ ].*)?")
_NOISE = 1e-12
"""A change is none if it is at most this share of the value, whose size counts as at least 1."""


class Measure(NamedTuple):
    """Something that a table measures, with its columns NAME, NAME_before and NAME_change. A missing one is None."""

    name: str
    value: Any
    before: Any
    change: Any
    is_amount: bool = False
    """Whether it is known to be no time, whatever its name."""

    @classmethod
    def of(cls, sheet: Sheet, column: Any) -> "Measure":
        """Return the measure to which a column belongs. A column with a _before of its own is a value, by any name."""

        def with_ending(name: str, ending: str) -> Any:
            return sheet.find([f"{name}_{ending}", f"{name} {ending}"])

        name = str(column).strip()
        match = _WITH_ENDING.fullmatch(name)
        if match and with_ending(name, "before") is None:
            name = match[1]
        return cls(name, sheet.optional_column(name), with_ending(name, "before"), with_ending(name, "change"))

    @property
    def is_seconds(self) -> bool:
        name = plain_name(self.name)
        has_time_word = name.endswith("_s") and _TIME_WORD.search(_WORKING_HOURS.sub("", name))
        return not self.is_amount and bool(has_time_word or _OUR_SECONDS.fullmatch(name))

    @property
    def is_time(self) -> bool:
        """Whether it is a travel time, of which less is better, and which is blank where nothing is reached."""
        return self.is_seconds or (not self.is_amount and bool(_TIME_IN_ANY_UNIT.fullmatch(plain_name(self.name))))

    @property
    def may_be_seconds_by_chance(self) -> bool:
        """Whether it is taken for seconds only by a part of a word, or by a name that a Shapefile may have cut."""
        name = plain_name(self.name)
        if not self.is_seconds or _OUR_SECONDS.fullmatch(name):
            return False
        return may_be_cut(self.name) or not any(map(_TIME_WORD.fullmatch, re.findall(r"[^\W\d_]+", name)))


class Change(NamedTuple):
    """A measure's change in each row, with the values after and before it where a table has those. NaN is a blank."""

    amounts: Array
    after: Array | None = None
    before: Array | None = None

    @classmethod
    def of(cls, amounts: Array, after: Array | None, before: Array | None) -> "Change":
        """Take amounts that may hold the noise of rounding, which counts as 0."""
        sizes = 1 if after is None else np.fmax(abs(after), 1)
        return cls(np.where(abs(amounts) <= _NOISE * sizes, 0, amounts), after, before)

    def gains(self, is_time: bool) -> Array:
        """Return 1 in each row that gains, -1 in each that loses, and 0 or NaN in any other."""
        gains = np.sign(-self.amounts if is_time else self.amounts)
        if is_time and self.after is not None and self.before is not None:
            gains[np.isnan(self.before) & ~np.isnan(self.after)] = 1
            gains[np.isnan(self.after) & ~np.isnan(self.before)] = -1
        return np.asarray(gains)
