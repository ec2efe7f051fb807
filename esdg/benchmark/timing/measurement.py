"""What timing an entrant gives."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from esdg.benchmark.timing.disturbance import is_noticeable
from esdg.support.arrays import Array
from esdg.timetable.connections import UNREACHED


class Measurement(NamedTuple):
    """A row for each query that was finished. A batch's queries share its time and nodes evenly."""

    ms: Array
    nodes: Array
    answers: Array
    lost_ms: float = 0
    """For how much of that time other work had the processor."""
    printed: str = ""
    """By a program."""

    @classmethod
    def joined(cls, turns: Sequence["Measurement"]) -> "Measurement":
        """Return the turns of one pass as a whole."""
        ms, nodes, answers = (np.concatenate([turn[column] for turn in turns]) for column in range(3))
        return cls(ms, nodes, answers, sum(turn.lost_ms for turn in turns), turns[-1].printed)

    @property
    def disturbed(self) -> bool:
        return is_noticeable(self.lost_ms / 1e3, np.nansum(self.ms) / 1e3)

    @property
    def reached(self) -> Array:
        """For each query, how many numbers of its answer are not UNREACHED. Without a target, each is a stop."""
        return (self.answers != UNREACHED).sum(axis=1, dtype=np.int64)

    def take(self, rows: Array | slice) -> "Measurement":
        return self._replace(ms=self.ms[rows], nodes=self.nodes[rows], answers=self.answers[rows])


class Costs(NamedTuple):
    """What an entrant's process took besides the queries' time."""

    preparation_s: float
    memory_mb: float
    cores: float
    """The seconds of processor time that it used in a second of its turns."""
    imported: dict[str, str]
    """A digest of each of the user's own modules that it loaded, by path."""
