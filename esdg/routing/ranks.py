"""Picking the travel time of some rank, such as the median, among those of a window's departures.

The travel times form a table, with a row for each departure and a column for each pair of a source and a target.
Nothing is sorted. A binary search finds the least value that leaves few enough of a column above it, which is the value
of that rank. Each step is one pass over the rows, for PAIRS columns at once in the lanes of a vector, and the number of
steps is the logarithm of the gap between the least and the greatest value.
"""

from esdg.support.arrays import Array, Times
from esdg.support.jit import Compiled, inner, inner_call
from esdg.support.lanes import (
    PER_LINE,
    Vector,
    any_lane,
    exceeds,
    exceeds_unsigned,
    halved,
    least_unsigned,
    load_at,
    minus,
    most_unsigned,
    plus,
    store_at,
    top_of,
    where,
    zeros_of,
)
from esdg.timetable.connections import UNREACHED

PAIRS = 2 * PER_LINE
"""This many pairs of a source and a target are ranked at once, each in a lane."""


@inner
def padded(columns: int) -> int:
    """Return the width that a table for `select` needs for some number of columns, as it is read in whole vectors."""
    return (columns // PAIRS + 1) * PAIRS


@inner_call
def select(rows: Array, rank: int, ranked: Times, longest: int) -> None:
    """Write to `ranked` each column's value of the given rank, or UNREACHED if that exceeds `longest`."""
    for column in range(0, rows.shape[1], PAIRS):
        values = of_rank(rows, column, rank, longest, exceeds)
        store_at(ranked, column, least_unsigned(values, UNREACHED))


@inner
def of_rank(rows: Array, column: int, rank: int, longest: int, is_above: Compiled) -> Vector:
    """Return the value of the given rank in each of the PAIRS columns from `column` on, which have 16 or 32 bits.

    A lane whose value exceeds `longest` gets all its bits set. `is_above` is `exceeds_unsigned`, or for signed rows
    `exceeds`, which most processors do in fewer steps. A comparison gives -1 in the lanes where it holds, so
    subtracting its result counts them. The number of rows must therefore fit into a lane too.
    """
    zero = zeros_of(rows, PAIRS)
    too_long = min(longest + 1, top_of(zero))
    low = minus(zero, 1)
    high = zero
    count = zero
    for row in range(len(rows)):
        values = load_at(rows[row], column, zero)
        reached = exceeds_unsigned(too_long, values)
        low = least_unsigned(low, values)
        high = most_unsigned(high, where(reached, values, 0))
        count = minus(count, reached)
    too_few = exceeds_unsigned(rank, count)
    low = where(exceeds_unsigned(count, rank), low, high)  # where the greatest value is wanted, it is known already
    low = where(too_few, 0, low)
    high = where(too_few, 0, high)
    while any_lane(exceeds_unsigned(high, low)):
        guess = plus(low, halved(minus(high, low)))
        above = zero
        for row in range(len(rows)):
            above = minus(above, is_above(load_at(rows[row], column, zero), guess))
        too_low = exceeds_unsigned(above, len(rows) - rank)
        low = where(too_low, least_unsigned(plus(guess, 1), high), low)
        high = where(too_low, high, guess)
    return where(too_few, -1, low)
