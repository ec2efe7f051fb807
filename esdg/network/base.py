"""What every method of `Network` works on."""

from __future__ import annotations

from concurrent.futures import Executor
from typing import TYPE_CHECKING

from esdg.algorithms.instance import NetworkInstance
from esdg.analysis.questions import Questions
from esdg.support.errors import EsdgError
from esdg.timetable.contents import Contents, FileContents

if TYPE_CHECKING:
    from esdg.analysis.cluster import Cluster


class Base:
    def __init__(self, _contents: Contents) -> None:
        self._contents, self._instance = _contents, NetworkInstance(_contents)
        self._questions = Questions(self._instance)
        self._file = _contents.source.path.absolute() if isinstance(_contents, FileContents) else None

    def _cluster(self, executor: Executor | None) -> Cluster | None:
        """Return the workers of an executor, if one is given, with the file in which they find this network."""
        from esdg.analysis.cluster import Cluster

        if executor is None:
            return None
        if not isinstance(executor, Executor):
            raise EsdgError(
                f"the executor must be a concurrent.futures.Executor, not a {type(executor).__name__}. "
                "Of a Dask client, give client.get_executor()."
            )
        if self._file is None:
            raise EsdgError(
                "an executor's workers open the network by its path, and this one is only in memory. Save it first."
            )
        return Cluster(executor, self._file)
