"""How many opportunities each origin reaches. The travel times are summed up as they come, and then dropped."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from esdg.analysis.columns import Numbers
from esdg.analysis.pairs import Pairs, PairTerms, cutoffs, seconds_within
from esdg.analysis.points import as_points
from esdg.analysis.questions import Questions
from esdg.support.arguments import listed
from esdg.support.errors import EsdgError, quoted
from esdg.support.tabular import Table
from esdg.timetable.connections import UNREACHED, Array

_EXACT = 2**53


@dataclass(frozen=True)
class Accessibility:
    """`Network.accessibility` documents the fields."""

    opportunities: Any
    minutes: Any
    decay: str
    terms: PairTerms

    def table(self, questions: Questions, origins: Any, destinations: Any) -> Table:
        names, minutes, terms = list(dict.fromkeys(listed(self.opportunities))), cutoffs(self.minutes), self.terms
        if self.decay not in ("step", "exponential"):
            raise EsdgError(f"{quoted(self.decay)} is not a decay (expected step or exponential)")
        if not names or {"id", "minutes"} & set(map(str, names)):
            raise EsdgError("name one or more columns of opportunities, such as jobs, and none id or minutes")
        same = destinations is None or destinations is origins
        if not (points := as_points(origins if same else destinations, "the table of destinations")):
            raise EsdgError("the destinations must be a table of points, with id, lat, lon and the opportunities")
        amounts = np.array([points.amounts(name) for name in names])
        if self.decay == "step":
            terms = terms.within(seconds_within(minutes[-1]))
        pairs = Pairs.of(questions, points if same else origins, points, terms)
        totals = self._totals(pairs, amounts, minutes).reshape(-1, len(names))
        whole = (self.decay == "step") & (amounts % 1 == 0).all(axis=1) & (abs(amounts).sum(axis=1) < _EXACT)
        ids = list(pairs.origins.ids)
        return {
            "id": [each for each in ids for _ in minutes],
            "minutes": minutes * len(ids),
            **{
                str(name): Numbers(total.astype(np.int64 if is_whole else float))
                for name, total, is_whole in zip(names, totals.T, whole, strict=True)
            },
        }

    def _totals(self, pairs: Pairs, amounts: Array, minutes: list[float]) -> Array:
        """Return them by origin, cutoff and opportunity."""
        backwards = pairs.query.backwards

        def summed(first: int, part: Array) -> tuple[slice, Array]:
            sources = slice(first, first + len(part))
            seconds, held = (part[:, 0].T, amounts[:, sources]) if backwards else (part[:, 0], amounts)
            sums = [np.einsum("od,kd->ok", self._weights(seconds, each), held) for each in minutes]
            return slice(None) if backwards else sources, np.stack(sums, axis=1)

        totals = np.zeros((pairs.origins.places.size, len(minutes), len(amounts)))
        for _, (origins, sums) in pairs.parts(summed):
            totals[origins] += sums
        return totals

    def _weights(self, seconds: Array, minutes: float) -> Array:
        if self.decay == "step":
            return (seconds <= seconds_within(minutes)).astype(float)
        return np.exp2(seconds / (-60 * minutes), out=np.zeros(seconds.shape), where=seconds != UNREACHED)
