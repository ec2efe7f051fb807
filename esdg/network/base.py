"""What every method of `Network` works on."""

from __future__ import annotations

from typing import TYPE_CHECKING

from esdg.algorithms.instance import NetworkInstance
from esdg.analysis.questions import Questions
from esdg.timetable.contents import Contents

if TYPE_CHECKING:
    pass


class Base:
    def __init__(self, _contents: Contents) -> None:
        self._contents, self._instance = _contents, NetworkInstance(_contents)
        self._questions = Questions(self._instance)
