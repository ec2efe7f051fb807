"""Accessibility: how many opportunities, such as jobs, each origin reaches within some minutes.

Each part of the matrix of travel times is summed up as it comes, and then dropped.
"""

from collections.abc import Iterable
from contextlib import closing
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from esdg.planning.cluster import Cluster
from esdg.planning.columns import Numbers
from esdg.planning.matrices import PART_SIZE, Matrix, Part
from esdg.planning.one_to_all import Questions
from esdg.planning.request import Request, parse_cutoffs, seconds_within
from esdg.planning.tables.points import as_points
from esdg.routing.planner import Solved
from esdg.support.arguments import listed
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.timetable.connections import UNREACHED

_EXACT = 2**53
"""The bound below which sums of whole numbers are exact as floats."""


def accessibility(
    questions: Questions,
    request: Request,
    origins: Any,
    destinations: Any,
    wanted: Any,
    minutes: Any,
    decay: str,
    cluster: Cluster | None = None,
) -> Table:
    """Return a row for each origin and cutoff, with the sum of each `wanted` column of the destinations."""
    request = request.with_waiting()
    names = list(dict.fromkeys(listed(wanted)))
    minutes = parse_cutoffs(minutes)
    if decay not in ("step", "exponential"):
        raise EsdgError(f"{quoted(decay)} is not a decay (expected step or exponential)")
    if not names or {"id", "minutes"} & set(map(str, names)):
        raise EsdgError("name one or more columns of opportunities, such as jobs, and none id or minutes")
    to_the_origins = destinations is None or destinations is origins
    points = as_points(origins if to_the_origins else destinations, "the table of destinations")
    if not points:
        raise EsdgError("the destinations must be a table of points, with id, lat, lon and the opportunities")
    amounts = np.array([points.opportunities(name) for name in names])
    cutoffs = tuple(map(seconds_within, minutes)) if decay == "step" else ()
    if cutoffs:
        request = request.within(cutoffs[-1])

    matrix = Matrix.of(questions, points if to_the_origins else origins, points, request, cutoffs)
    totals = _totals(matrix, _Weighting(amounts, minutes, decay, matrix.query.backwards), cluster)

    ids = list(matrix.origins.ids)
    table: Table = {"id": [each for each in ids for _ in minutes], "minutes": minutes * len(ids)}
    for name, amount, total in zip(names, amounts, totals.reshape(-1, len(names)).T, strict=True):
        is_whole = decay == "step" and (amount % 1 == 0).all() and abs(amount).sum() < _EXACT
        table[str(name)] = Numbers(total.astype(np.int64 if is_whole else float))
    return table


class _Weighting(NamedTuple):
    """The rule by which travel times are turned into sums of opportunities."""

    amounts: Array
    """The amount of each opportunity at each destination, indexed in that order."""
    minutes: list[float]
    decay: str
    backwards: bool
    """Whether the sources are the destinations, so that each part adds to every origin."""

    def sums(self, solved: Solved) -> Array:
        """Summarise some travel times as the weighted sums of the amounts, by origin, cutoff and opportunity."""
        seconds = solved.answers[:, 0]
        amounts = self.amounts
        if self.backwards:
            seconds = seconds.T
            amounts = amounts[:, solved.sources.start : solved.sources.stop]
        by_cutoff = [np.einsum("od,kd->ok", self._weights(seconds, cutoff), amounts) for cutoff in self.minutes]
        return np.stack(by_cutoff, axis=1)

    def parts_of_block(self, matrix: Matrix, sources: range) -> list[Part[Array]]:
        """Return the sums of each part of one block. This is a worker's task."""
        return list(matrix.parts(self.sums, sources))

    def _weights(self, seconds: Array, minutes: float) -> Array:
        """Return how much each travel time counts: 1 or 0 with a step, or else half as much every so many minutes."""
        if self.decay == "step":
            return (seconds <= seconds_within(minutes)).astype(float)
        return np.exp2(seconds / (-60 * minutes), out=np.zeros(seconds.shape), where=seconds != UNREACHED)


def _totals(matrix: Matrix, weighting: _Weighting, cluster: Cluster | None) -> Array:
    """Return the weighted sums of the amounts over the whole matrix, by origin, cutoff and opportunity."""
    totals = np.zeros((matrix.origins.places.size, len(weighting.minutes), len(weighting.amounts)))
    if cluster:
        bytes_in_a_block = totals.nbytes * matrix.block_size // PART_SIZE if weighting.backwards else 0
        with closing(cluster.map(weighting.parts_of_block, matrix, matrix.blocks(), bytes_in_a_block)) as blocks:
            _add_parts(totals, chain.from_iterable(blocks), weighting.backwards)
    else:
        _add_parts(totals, matrix.parts(weighting.sums), weighting.backwards)
    return totals


def _add_parts(totals: Array, parts: Iterable[Part[Array]], backwards: bool) -> None:
    """Add the sums of some parts to the totals of their origins, which if `backwards` are all origins."""
    for sources, sums in parts:
        origins = slice(None) if backwards else slice(sources.start, sources.stop)
        totals[origins] += sums
