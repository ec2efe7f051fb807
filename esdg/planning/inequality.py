"""Figures of a distribution in which each value has a weight: the mean, the median, and Gini's and Palma's indexes.

The two indexes are defined as in Ipea's R package `accessibility`, by Pereira and Herszenhut. Every weight is above 0,
and no value is NaN. A figure that does not exist is NaN.
"""

import math

import numpy as np

from esdg.support.arrays import Array

_NOISE = 1e-12
"""Two sums of weights are equal if they differ by less than this share of them."""


def mean(values: Array, weights: Array) -> float:
    return float(np.average(values, weights=weights)) if len(values) else math.nan


def median(values: Array, weights: Array) -> float:
    """Return the value at half the weight, or the middle of two values that part the weight into equal halves."""
    if not len(values):
        return math.nan
    ranked, weight_up_to = _ranked(values, weights)
    half = weight_up_to[-1] / 2
    lower, upper = ranked[weight_up_to.searchsorted([half * (1 - _NOISE), half * (1 + _NOISE)])]
    return float(lower + upper) / 2


def gini(values: Array, weights: Array) -> float:
    """Return half the mean difference between two people, as a share of the mean. No value may be negative.

    That is twice the area between the Lorenz curve and the diagonal. The gap between two neighbouring values is part of
    the difference of every pair with one person on each side of it.
    """
    if not values.any():
        return math.nan
    ranked, weight_up_to = _ranked(values, weights)
    share_below = weight_up_to[:-1] / weight_up_to[-1]
    return float((np.diff(ranked) * share_below * (1 - share_below)).sum()) / mean(values, weights)


def palma(values: Array, weights: Array, is_richest: Array, is_poorest: Array) -> float:
    """Return the mean of the richest divided by that of the poorest."""
    of_richest = mean(values[is_richest], weights[is_richest])
    of_poorest = mean(values[is_poorest], weights[is_poorest])
    return of_richest / of_poorest if of_poorest else math.nan


def percentile(values: Array, weights: Array, percent: int) -> float:
    """Return a percentile as if each unit of weight were a person, interpolated between the two nearest in rank.

    Weights that average less than 1 are shares and not people, so they get the first value that reaches the percent.
    """
    ranked, weight_up_to = _ranked(values, weights)
    total = weight_up_to[-1]
    if total < len(weights):
        return float(ranked[weight_up_to.searchsorted(total * percent / 100 * (1 - _NOISE))])
    rank, fraction = divmod(1 + (total - 1) * percent / 100, 1)
    lower, upper = ranked[weight_up_to.searchsorted([rank, min(rank + 1, total)])]
    return float(lower + fraction * (upper - lower))


def _ranked(values: Array, weights: Array) -> tuple[Array, Array]:
    """Return the values in rising order, and for each the weight of itself and of all before it."""
    order = values.argsort()
    return values[order], weights[order].cumsum()
