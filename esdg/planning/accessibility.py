"""How many opportunities each origin reaches. The travel times are summed up as they come, and then dropped."""

from collections.abc import Iterable
from contextlib import closing
from itertools import chain
from typing import Any, NamedTuple

import numpy as np

from esdg.planning.cluster import Cluster
from esdg.planning.columns import Numbers
from esdg.planning.longer_walks import crossing, quicker
from esdg.planning.matrices import Matrix
from esdg.planning.one_to_all import Questions
from esdg.planning.request import Request, cutoffs, seconds_within
from esdg.planning.tables.points import as_points
from esdg.routing.rider.sweep.kernel import LANES
from esdg.support.arguments import listed
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.timetable.connections import UNREACHED

_EXACT = 2**53
"""Sums of whole numbers are exact as floats below this."""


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
    request, names, minutes = request.with_waiting(), list(dict.fromkeys(listed(wanted))), cutoffs(minutes)
    if decay not in ("step", "exponential"):
        raise EsdgError(f"{quoted(decay)} is not a decay (expected step or exponential)")
    if not names or {"id", "minutes"} & set(map(str, names)):
        raise EsdgError("name one or more columns of opportunities, such as jobs, and none id or minutes")
    same = destinations is None or destinations is origins
    if not (points := as_points(origins if same else destinations, "the table of destinations")):
        raise EsdgError("the destinations must be a table of points, with id, lat, lon and the opportunities")
    amounts = np.array([points.opportunities(name) for name in names])
    if decay == "step":
        request = request.within(seconds_within(minutes[-1]))
    matrix = Matrix.of(questions, points if same else origins, points, request)
    totals = _totals(matrix, _Sums(amounts, minutes, decay, matrix.query.backwards), cluster).reshape(-1, len(names))
    whole = (decay == "step") & (amounts % 1 == 0).all(axis=1) & (abs(amounts).sum(axis=1) < _EXACT)
    ids = list(matrix.origins.ids)
    table: Table = {"id": [each for each in ids for _ in minutes], "minutes": minutes * len(ids)}
    for name, total, is_whole in zip(names, totals.T, whole, strict=True):
        table[str(name)] = Numbers(total.astype(np.int64 if is_whole else float))
    return table


def _totals(matrix: Matrix, sums: "_Sums", cluster: Cluster | None) -> Array:
    """Return the weighted sums of the amounts, by origin, cutoff and opportunity."""
    totals = np.zeros((matrix.origins.places.size, len(sums.minutes), len(sums.amounts)))
    gains = crossing(sums.minutes) if sums.decay == "step" else quicker
    wanted = np.count_nonzero(sums.amounts, axis=0) > 0

    def add(parts: Iterable[tuple[int, Array]]) -> None:
        for first, part in parts:
            totals[slice(None) if sums.backwards else slice(first, first + len(part))] += part

    if cluster:
        matrix.note_longer_walk(gains, wanted)
        size = totals.nbytes * matrix.block_size // LANES if sums.backwards else 0
        with closing(cluster.map(sums.of_block, matrix, matrix.blocks(), size)) as blocks:
            add(chain.from_iterable(blocks))
    else:
        add(matrix.noted_parts(sums.of_part, gains, wanted))
    return totals


class _Sums(NamedTuple):
    """How travel times are summed up, by origin, cutoff and opportunity."""

    amounts: Array
    """By opportunity and destination."""
    minutes: list[float]
    decay: str
    backwards: bool
    """Whether the sources are the destinations, so that each part adds to every origin."""

    def of_part(self, first: int, part: Array) -> Array:
        seconds, amounts = part[:, 0], self.amounts
        if self.backwards:
            seconds, amounts = seconds.T, amounts[:, first : first + len(part)]
        sums = [np.einsum("od,kd->ok", _weights(seconds, each, self.decay), amounts) for each in self.minutes]
        return np.stack(sums, axis=1)

    def of_block(self, matrix: Matrix, sources: range) -> list[tuple[int, Array]]:
        return list(matrix.parts(self.of_part, sources))


def _weights(seconds: Array, minutes: float, decay: str) -> Array:
    if decay == "step":
        return (seconds <= seconds_within(minutes)).astype(float)
    return np.exp2(seconds / (-60 * minutes), out=np.zeros(seconds.shape), where=seconds != UNREACHED)
