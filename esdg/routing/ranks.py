"""Picking the travel time of some rank among those of a window's departures, for many pairs at once."""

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
"""How many pairs of a source and a target are ranked at once, each in a lane."""


@inner
def padded(columns: int) -> int:
    """Return how long the rows for `select` must be."""
    return (columns // PAIRS + 1) * PAIRS


@inner_call
def select(rows: Array, rank: int, ranked: Times, longest: int) -> None:
    """Write each column's value of that rank, or UNREACHED if that exceeds `longest`."""
    for column in range(0, rows.shape[1], PAIRS):
        store_at(ranked, column, least_unsigned(of_rank(rows, column, rank, longest, exceeds), UNREACHED))


@inner
def of_rank(rows: Array, column: int, rank: int, longest: int, is_above: Compiled) -> Vector:
    """Return the value of that rank in PAIRS columns of 16 or 32 bits, or the lane's top if that exceeds `longest`.

    A binary search counts the values above its guess, in all lanes at once. `is_above` is `exceeds_unsigned`, or for
    signed rows `exceeds`, which most processors do in fewer steps.
    """
    zero = zeros_of(rows, PAIRS)
    low, high, count, too_long = minus(zero, 1), zero, zero, min(longest + 1, top_of(zero))
    for row in range(len(rows)):
        values = load_at(rows[row], column, zero)
        reached = exceeds_unsigned(too_long, values)
        low, high = least_unsigned(low, values), most_unsigned(high, where(reached, values, 0))
        count = minus(count, reached)
    too_few = exceeds_unsigned(rank, count)
    low, high = where(too_few, 0, low), where(too_few, 0, high)
    while any_lane(exceeds_unsigned(high, low)):
        guess, above = plus(low, halved(minus(high, low))), zero
        for row in range(len(rows)):
            above = minus(above, is_above(load_at(rows[row], column, zero), guess))
        too_low = exceeds_unsigned(above, len(rows) - rank)
        low, high = where(too_low, least_unsigned(plus(guess, 1), high), low), where(too_low, high, guess)
    return where(too_few, -1, low)
