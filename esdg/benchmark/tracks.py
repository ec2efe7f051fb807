"""A city in one track: the network and the queries that its algorithms are timed on."""

from pathlib import Path
from typing import NamedTuple

from xxhash import xxh3_64_hexdigest

from esdg.algorithms.instance import Instance
from esdg.benchmark.repetitions import QueryFiles
from esdg.benchmark.workload import read_workload
from esdg.timetable.contents import FileContents

_LEAST_SECONDS, _SECONDS_A_QUERY = 600, 5
"""A built-in algorithm's time limit: for any city, and more for each query and million connections. The slowest
baseline in the paper takes 0.9 s for that."""


def files_of(city: str, track: str) -> list[str]:
    """Return the network and the `QueryFiles` of a track, in a city's folder of results."""
    folder = f"{city}/rider" if track == "rider" else city
    names = "network.esdg", "queries/paper.txt", "queries/daytime.txt", "queries/drawing.json"
    return [f"{folder}/{name}" for name in names]


class Track(NamedTuple):
    name: str
    contents: FileContents
    queries: QueryFiles

    @classmethod
    def of(cls, city: Path, name: str) -> "Track":
        """Open it in a city's folder of results."""
        network, *queries = files_of(str(city), name)
        return cls(name, FileContents(network), QueryFiles(*queries))

    def instance(self) -> Instance:
        return Instance.of(self.contents, self.name)

    def digest(self) -> str:
        """Return a text that changes when the network or the queries do."""
        queries = b"".join(Path(file).read_bytes() for file in self.queries)
        return f"{self.contents.source.digest} {xxh3_64_hexdigest(queries)}"

    def timeout_seconds(self, queries: int = 0) -> int:
        """Return a limit that a built-in algorithm reaches only if it hangs, by default for the track's own queries."""
        queries = queries or len(read_workload(Path(self.queries.paper), self.contents.stop_count).source)
        return round(_LEAST_SECONDS + _SECONDS_A_QUERY * queries * self.contents.connection_count / 1e6)
