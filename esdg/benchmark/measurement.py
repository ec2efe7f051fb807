"""What timing an algorithm gives."""

from dataclasses import dataclass
from typing import NamedTuple

from esdg.timetable.connections import Array


@dataclass
class Measurement:
    """One pass, with a row for each query that was finished. A batch's queries share its time and nodes evenly."""

    algorithm: str
    ms: Array
    nodes: Array
    answers: Array
    disturbed: bool


class Trial(NamedTuple):
    """A pass from scratch, with what it cost besides."""

    result: Measurement
    preparation_s: float
    memory_mb: float

    @property
    def disturbed(self) -> bool:
        return self.result.disturbed
