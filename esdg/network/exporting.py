"""Exporting a network: its connections as an edge file, or its ESDG as a CSR file. The name's ending chooses."""

from pathlib import Path

from esdg.algorithms.paper.csr_file import is_csr_file, write_csr
from esdg.feeds.edges import check_edges_path, write_edges
from esdg.feeds.endings import WRITTEN
from esdg.support.errors import EsdgError
from esdg.support.files import check_writable
from esdg.timetable.contents import Contents


def check_export_path(path: Path) -> None:
    """Refuse a path that `export` cannot write."""
    ending = path.suffix.lower()
    if ending == ".npz":
        check_writable(path, is_csr_file)
    elif ending in WRITTEN:
        check_edges_path(path)
    else:
        raise EsdgError(f"{path}: the name must end in .txt, .csv, .parquet or .npz")


def export(contents: Contents, path: Path) -> None:
    check_export_path(path)
    if path.suffix.lower() == ".npz":
        write_csr(contents, path)
    else:
        write_edges(contents.timetable, path)
