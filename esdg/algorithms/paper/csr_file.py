"""The ESDG as a file of compressed sparse rows (CSR) that `numpy.load` opens. See docs/formats.md."""

import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from esdg.algorithms.paper.graphs import Graphs
from esdg.support.files import PathLike, replacing
from esdg.timetable.contents import Contents

CSR_VERSION = 1
_ARRAYS = ("indptr", "indices", "from_stop", "to_stop", "departure", "arrival", "stop_id", "version")


def write_csr(contents: Contents, path: PathLike) -> None:
    """Write the graph that Algorithms 2 and 4 search. It knows nothing of the network's walks and rules."""
    graphs = Graphs(contents.stop_count, contents.source)
    graph = graphs.esdg
    # Signed numbers are safe to subtract, and are what scipy.sparse takes.
    position = np.int32 if max(len(graph.successor), graphs.nodes) < 2**31 else np.int64
    with replacing(path, is_csr_file) as temporary, temporary.open("wb") as file:
        np.savez(
            file,
            indptr=graph.first_successor.astype(position),
            indices=graph.successor.astype(position),
            from_stop=graphs.links.connections().origin.astype(np.int32),
            to_stop=graph.stop.astype(np.int32),
            departure=graph.departure,
            arrival=graph.arrival,
            stop_id=np.array(contents.stops["stop_id"][: graphs.stops], str),
            version=CSR_VERSION,
        )


def is_csr_file(path: Path) -> bool:
    """Return whether `write_csr` wrote this file."""
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(path) as archive:
        return set(archive.namelist()) == {f"{name}.npy" for name in _ARRAYS}
    return False
