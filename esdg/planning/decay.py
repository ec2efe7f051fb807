"""Decays: how much a destination counts, by the travel time to it.

The named decays are those of Conveyal's R5, with their further parameter tied to the minutes. A user's function is
turned into a table with a weight for each second. So it need not take arrays, nor be sent to an executor's workers.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from esdg.planning.request import seconds_within
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, cause_of, quoted
from esdg.timetable.connections import UNREACHED

_NAMES = ("step", "linear", "logistic", "exponential")
_STEEPNESS = 4 * math.pi / math.sqrt(3)
"""The slope of a logistic curve's exponent, where its median is 1 and its standard deviation a quarter of that."""


class NamedDecay(NamedTuple):
    """A decay that has a name, and whose scale is the minutes."""

    name: str

    @classmethod
    def of(cls, name: Any) -> "NamedDecay":
        """Return the decay that a user names. Refuse any other name."""
        if not isinstance(name, str) or name not in _NAMES:
            raise EsdgError(f"{quoted(name)} is not a decay (expected {', '.join(_NAMES)}, or a function of minutes)")
        return cls(name)

    def longest(self, minutes: float) -> int | None:
        """Return the most seconds that have any weight, or None if all have."""
        return {"step": seconds_within(minutes), "linear": seconds_within(2 * minutes)}.get(self.name)

    def weights(self, seconds: Array, minutes: float) -> Array:
        """Return how much each travel time counts."""
        if self.name == "step":
            return (seconds <= seconds_within(minutes)).astype(float)
        share = seconds / (60 * minutes)
        share[seconds == UNREACHED] = np.inf
        if self.name == "linear":
            return np.maximum(1 - share / 2, 0)
        if self.name == "exponential":
            return np.exp2(-share)
        with np.errstate(over="ignore"):
            return (1 + np.exp(-_STEEPNESS)) / (1 + np.exp(_STEEPNESS * (share - 1)))


class NoWeightError(Exception):
    """A travel time occurs for which a user's function gives no weight. The argument is its seconds."""

    def explained(self, function: Callable[[Any], Any]) -> EsdgError:
        """Return the error for the user, which says what the function does with that time."""
        minutes = self.args[0] / 60
        try:
            with np.errstate(all="ignore"):
                outcome = f"gives {quoted(function(minutes))}"
        except Exception as error:
            outcome = f"fails with {cause_of(error)}"
        return EsdgError(
            f"for a travel time of {minutes:g} minutes, the decay {outcome}. "
            "It must give one finite number of 0 or more for each travel time."
        )


class TabledDecay(NamedTuple):
    """A user's function, as the weight of each second. The last weight is 0, and holds for all longer times."""

    table: Array
    """A weight is NaN where the function fails, which matters only if such a travel time occurs."""

    @classmethod
    def of(cls, function: Callable[[Any], Any], longest: int) -> "TabledDecay":
        """Call a function of minutes for every second up to `longest`: at once if it takes arrays, or else for each."""
        with np.errstate(all="ignore"):
            table = _at_once(function, longest + 1)
            if table is None:
                table = np.array([_weight(function, second / 60) for second in range(longest + 1)])
        table[(table < 0) | np.isinf(table)] = np.nan
        last = np.flatnonzero(table).max(initial=0)
        return cls(np.append(table[: last + 1], 0))

    def longest(self, minutes: float | None) -> int:
        """Return the most seconds that have any weight. Any `minutes` are a cutoff."""
        last = len(self.table) - 2
        return last if minutes is None else min(last, seconds_within(minutes))

    def weights(self, seconds: Array, minutes: float | None) -> Array:
        """Return how much each travel time counts."""
        weights = self.table.take(seconds, mode="clip")
        weights[seconds > self.longest(minutes)] = 0
        if (is_missing := np.isnan(weights)).any():
            raise NoWeightError(int(seconds[is_missing].min()))
        return weights


def _at_once(function: Callable[[Any], Any], count: int) -> Array | None:
    """Return the weights of the first `count` seconds from one call, or None if the function takes no array."""
    try:
        table = np.array(function(np.arange(count) / 60), float)
    except Exception:
        return None
    return table if table.shape == (count,) else None


def _weight(function: Callable[[Any], Any], minutes: float) -> float:
    """Return the weight of one travel time, or NaN if the function gives no single number."""
    try:
        weight = function(minutes)
        return math.nan if getattr(weight, "ndim", 0) else float(weight)
    except Exception:
        return math.nan
