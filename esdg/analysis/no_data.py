"""Finding the codes, such as -9999, that stand for "no data" in a column of numbers."""

import re
from typing import Any

import numpy as np

from esdg.support.arrays import Array

_NINES = [10**digits - 1 for digits in range(4, 13)]
_NEGATIVE_CODES = -np.array(
    [
        *(int(digit * count) for digit in "6789" for count in range(3, 13)),
        *(222222222, 333333333, 555555555),  # of the United States' census
        *(998, 9997, 9998, 99998, 999.9, 999.99, 9999.9, 9999.99, 99999.9),
        *(2**15 - 1, 2**15, 2**31, 2**63),  # the least integers, as rasters use them
    ],
    np.float32,
)
_POSITIVE_CODES = np.array([*_NINES, 2**15 - 1, 2**16 - 1, 2**31, 2**32], np.float32)
_SMALL_CODES = (-1, -9, -77, -88, -98, -99)
_ABSURD = 1e30
"""Rasters and netCDF mark gaps with numbers near the limits of a float, such as -3.4e38 and 9.97e36."""
_SIGNED = re.compile(r"change|chg|diff|delta|growth|gain|loss|balance|(?<![a-z])net(?![a-z])")


def no_data(values: Array, name: Any) -> tuple[Array, Array]:
    """Return a mask of the values that are codes, and one of those that may be codes but may also be meant.

    A code must stand out: as a negative number among counts, or by its size. A column is not one of counts if it has
    other negative numbers, or a name such as job_change.
    """
    absurd = abs(values) > _ABSURD
    values = np.where(absurd, np.nan, values)
    single = values.astype(np.float32)  # a code may have been stored so
    negative, positive = np.isin(single, _NEGATIVE_CODES), np.isin(single, _POSITIVE_CODES)
    others = values[~(negative | positive | np.isnan(values))]
    below = others[(others < 0) & ~np.isin(others, _SMALL_CODES)]
    may_be_counts = not _SIGNED.search(str(name).lower())
    are_counts = may_be_counts and not len(below)
    stands_out = abs(values) > 10 * abs(others).max(initial=0)
    sure = absurd | (negative & (stands_out | are_counts))
    doubtful = (positive & stands_out & bool(len(others))) | (np.isin(values, _SMALL_CODES) & are_counts)
    # Any number may be a code if it is the only one below 0, and recurs or dwarfs the rest.
    if may_be_counts and len(np.unique(below)) == 1 and (len(below) > 2 or -below[0] > 100 * others.max() > 0):
        doubtful |= (values < 0) & ~sure
    return sure, doubtful
