"""How the answers from one stop to one other are laid out. Each is a row of numbers that arrives UNREACHED.

`pair` has one number. `pareto` and `profile` list entries of two numbers each, and leave the rest as it came.
"""

from esdg.support.arrays import Times
from esdg.support.jit import index, inner

PARETO_ENTRIES = 32
"""An entry is a number of rides and an arrival, the fewest rides first. Any beyond so many are left out."""
PROFILE_ENTRIES = 512
"""An entry is a departure and an arrival, the latest first. Any beyond so many are left out."""
PROFILE_SECONDS = 2 * 3600
"""A profile's window opens at the ready time and lasts so long, ends included."""


@inner
def add_entry(answer: Times, entries: int, key: int, arrival: int) -> int:
    """Append an entry to so many, if there is room. Return their new number."""
    if 2 * entries < len(answer):
        answer[index(2 * entries)], answer[index(2 * entries + 1)] = key, arrival
    return entries + 1
