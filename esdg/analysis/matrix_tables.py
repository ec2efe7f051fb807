"""A matrix as the tables of one file, worked out here or on a cluster."""

from collections.abc import Generator
from itertools import chain
from typing import Any

from esdg.analysis.cluster import Cluster
from esdg.analysis.matrix import Matrix, Rows, joined


def tables(matrix: Matrix, cluster: Cluster | None = None) -> Generator[Any, None, None]:
    """Yield the rows as Arrow tables. The next are computed while one is written, until this is closed."""
    if cluster:
        matrix.note_longer_walk()
        blocks = cluster.map(_rows_of, matrix, matrix.blocks(), 4 * matrix.block_size * matrix.cells_of_a_source)
        found = joined(chain.from_iterable(blocks))
    else:
        found = matrix.rows(matrix.noted_parts(matrix.reached))
    for rows in found:
        yield matrix.table(rows)


def _rows_of(matrix: Matrix, sources: range) -> list[Rows]:
    return list(matrix.rows(matrix.parts(matrix.reached, sources)))
