"""Accessibility: how many opportunities, such as jobs, each origin reaches within some minutes.

Each part of the matrix of travel times is summed up as it comes, and then dropped.
"""

from collections.abc import Sequence
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from esdg.planning.cluster import Cluster, summarised
from esdg.planning.columns import Numbers
from esdg.planning.comparison import Asked, Comparison, with_opportunities
from esdg.planning.decay import NamedDecay, NoWeightError, TabledDecay
from esdg.planning.matrices import Matrix
from esdg.planning.notes import for_each_network
from esdg.planning.request import Request, parse_cutoffs, seconds_within
from esdg.routing.planner import Solved
from esdg.support.arguments import listed
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table

_EXACT = 2**53
"""The bound below which sums of whole numbers are exact as floats."""


def sum_columns(wanted: Any, has_baseline: bool) -> list[str]:
    """Return the names of the answer's columns after `id` and `minutes`. Refuse opportunities that would share one."""
    names = list(map(str, dict.fromkeys(listed(wanted))))
    if not names or {"id", "minutes"} & set(names):
        raise EsdgError("name one or more columns of opportunities, such as jobs, and none id or minutes")
    endings = ("", "_before", "_change") if has_baseline else ("",)
    columns = [name + ending for name in names for ending in endings]
    if repeated := [name for name in names if columns.count(name) > 1]:
        raise EsdgError(f"the answer would have two columns called {quoted(repeated[0])}. Rename that opportunity.")
    return columns


def accessibility(
    networks: Sequence[Asked], request: Request, origins: Any, destinations: Any, wanted: Any, minutes: Any, decay: Any
) -> Table:
    """Return a row for each origin and cutoff, with the sum of each `wanted` column of the destinations."""
    request = request.with_waiting()
    names = list(dict.fromkeys(listed(wanted)))
    columns = sum_columns(names, len(networks) > 1)
    has_minutes = not callable(decay) or (minutes is not None and np.size(minutes) > 0)
    minutes = parse_cutoffs(minutes) if has_minutes else [None]
    weights: NamedDecay | TabledDecay
    if callable(decay):
        limited = request.within(seconds_within(minutes[-1])) if has_minutes else request
        bounds = for_each_network(
            lambda side: limited.longest_journey(networks[side].questions.contents), len(networks)
        )
        weights = TabledDecay.of(decay, max(bounds))
    else:
        weights = NamedDecay.of(decay)
    if (longest := weights.longest(minutes[-1])) is not None:
        request = request.within(longest)

    origins, points = with_opportunities(origins, destinations)
    amounts = np.array([points.opportunities(name) for name in names])
    comparison = Comparison(networks, request, origins, points)
    matrices = comparison.matrices(request, cutoffs=tuple(map(seconds_within, minutes)) if decay == "step" else ())
    comparison.give_notes()

    weighting = _Weighting(amounts, minutes, weights, backwards=request.by is not None)
    try:
        totals = [_totals(matrix, weighting, each.cluster) for matrix, each in zip(matrices, networks, strict=True)]
    except NoWeightError as error:
        raise error.explained(decay) from None
    if len(totals) > 1:
        totals.append(totals[0] - totals[1])

    ids = list(comparison.origins[0].ids)
    table: Table = {"id": [each for each in ids for _ in minutes]}
    if has_minutes:
        table["minutes"] = minutes * len(ids)
    sums = []
    for number, amount in enumerate(amounts):
        is_whole = decay == "step" and (amount % 1 == 0).all() and abs(amount).sum() < _EXACT
        sums += [Numbers(total[:, :, number].ravel().astype(np.int64 if is_whole else float)) for total in totals]
    return table | dict(zip(columns, sums, strict=True))


class _Weighting(NamedTuple):
    """The rule by which travel times are turned into sums of opportunities."""

    amounts: Array
    """The amount of each opportunity at each destination, indexed in that order."""
    minutes: list[Any]
    decay: NamedDecay | TabledDecay
    backwards: bool
    """Whether the sources are the destinations, so that each part adds to every origin."""

    def sums(self, solved: Solved) -> Array:
        """Summarise some travel times as the weighted sums of the amounts, by origin, cutoff and opportunity."""
        seconds = solved.answers[:, 0]
        amounts = self.amounts
        if self.backwards:
            seconds = seconds.T
            amounts = amounts[:, solved.sources.start : solved.sources.stop]
        by_cutoff = [np.einsum("od,kd->ok", self.decay.weights(seconds, cutoff), amounts) for cutoff in self.minutes]
        return np.stack(by_cutoff, axis=1)


def _totals(matrix: Matrix, weighting: _Weighting, cluster: Cluster | None) -> Array:
    """Return the weighted sums of the amounts over the whole matrix, by origin, cutoff and opportunity."""
    totals = np.zeros((matrix.origins.places.size, len(weighting.minutes), len(weighting.amounts)))
    with closing(summarised(matrix, weighting.sums, cluster, totals.nbytes if weighting.backwards else 0)) as parts:
        for sources, sums in parts:
            origins = slice(None) if weighting.backwards else slice(sources.start, sources.stop)
            totals[origins] += sums
    return totals
