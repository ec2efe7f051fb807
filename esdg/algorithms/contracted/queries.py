"""Many queries at once, as the batch kernels take them."""

from typing import Any, NamedTuple

import numpy as np

from esdg.support.arrays import Indexes, Times


class Queries(NamedTuple):
    """A query sets out from one or more seeds, all in one component."""

    first_seed: Indexes
    stop: Indexes
    time: Times
    """For EAT, when the traveller is at the stop. For FPD, how long it takes to get there."""

    @classmethod
    def of(cls, sources: Any, times: Any) -> "Queries":
        """Return queries of one seed each."""
        stop = np.require(sources, np.uint32, ["C", "W"])
        return cls(np.arange(len(stop) + 1, dtype=np.uint32), stop, np.require(times, np.int32, ["C", "W"]))
