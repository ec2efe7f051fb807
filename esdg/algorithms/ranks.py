"""Picking, for many stops at once, the travel time of some rank among those of a window's departures."""

from esdg.support.jit import inner, inner_call
from esdg.support.lanes import (
    PER_LINE,
    bits,
    exceeds,
    halved,
    least,
    load_at,
    minus,
    most,
    plus,
    store_at,
    where,
    zeros,
)
from esdg.timetable.connections import UNREACHED, Array, Times

WIDTH = 2 * PER_LINE


@inner
def padded(columns: int) -> int:
    """Return how long the rows for `select` must be."""
    return (columns // WIDTH + 1) * WIDTH


@inner_call
def select(rows: Array, rank: int, ranked: Times, longest: int) -> None:
    """Write each column's value of that rank, or UNREACHED if that exceeds `longest`.

    A binary search counts the values up to its guess, for many at once.
    """
    zero = zeros(WIDTH)
    for column in range(0, rows.shape[1], WIDTH):
        low, high, count = plus(zero, UNREACHED), zero, zero
        for row in range(len(rows)):
            values = load_at(rows[row], column, zero)
            reached = exceeds(longest + 1, values)
            low, high, count = least(low, values), most(high, where(reached, values, 0)), minus(count, reached)
        too_few = exceeds(rank, count)
        low, high = where(too_few, 0, low), where(too_few, 0, high)
        while bits(exceeds(high, low)):
            guess, above = plus(low, halved(minus(high, low))), zero
            for row in range(len(rows)):
                above = minus(above, exceeds(load_at(rows[row], column, zero), guess))
            too_low = exceeds(above, len(rows) - rank)
            low, high = where(too_low, least(plus(guess, 1), high), low), where(too_low, high, guess)
        store_at(ranked, column, where(too_few, UNREACHED, low))
