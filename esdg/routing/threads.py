"""The thread pool for users' questions and for the benchmark's batches, which Ctrl-C can stop.

Python sees Ctrl-C only on the main thread, and only outside compiled code. So long work runs on other threads, while
the main one waits. When that is interrupted, it sets `halt`: an array of one flag, which the kernels look at often.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cache
from itertools import islice
from queue import SimpleQueue
from typing import Generic, TypeVar

import numpy as np

from esdg.support import pieces
from esdg.support.arrays import Array

_Tool = TypeVar("_Tool")
_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


@cache
def every_core() -> int:
    """Return how many cores this process may use, by its affinity and by its container's CPU quota."""
    from loky import cpu_count

    return int(cpu_count())


class Workers(Generic[_Tool]):
    """A pool with a thread for each tool. A tool is anything that only one thread may use at a time, such as a solver.

    With a `halt` flag, even a single tool gets a thread, so that the caller can be interrupted. Without one, a single
    tool works on the caller's thread.
    """

    def __init__(self, tools: Sequence[_Tool], halt: Array | None = None) -> None:
        self.size = len(tools)
        self._halt = halt
        self._pool: ThreadPoolExecutor | None = None
        if halt is not None:
            self._pool = ThreadPoolExecutor(len(tools), initializer=pieces.watch, initargs=(halt,))
        elif len(tools) > 1:
            self._pool = ThreadPoolExecutor(len(tools))
        self._idle: SimpleQueue[_Tool] = SimpleQueue()
        for tool in tools:
            self._idle.put(tool)

    def map(
        self, work: Callable[[_Tool, _Item], _Result], items: Iterable[_Item], ahead: int | None = None
    ) -> Generator[_Result, None, None]:
        """Yield work(tool, item) for each item, in order, with at most `ahead` results in hand or under way.

        If this generator is closed or interrupted, the threads end, and the pool cannot be used again.
        """

        def with_a_tool(item: _Item) -> _Result:
            tool = self._idle.get()
            try:
                return work(tool, item)
            finally:
                self._idle.put(tool)

        if not self._pool:
            yield from map(with_a_tool, items)
            return
        futures = (self._pool.submit(with_a_tool, item) for item in items)
        try:
            begun = deque(islice(futures, ahead))
            while begun:
                yield begun.popleft().result()
                begun.extend(islice(futures, 1))
        except BaseException:
            if self._halt is not None:
                self._halt[0] = 1
            self._pool.shutdown(cancel_futures=True)
            raise


def interruptibly(work: Callable[[Array], _Result]) -> _Result:
    """Return `work(halt)`, computed on another thread so that Ctrl-C can stop it.

    The work is first called on this thread with the flag set, which only compiles its kernels.
    """
    halt = np.ones(1, np.uint8)
    work(halt)
    halt[0] = 0
    (result,) = Workers([None], halt).map(lambda *_: work(halt), [None])
    return result
