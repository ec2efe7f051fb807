"""Which names are those of edge files."""

from pathlib import PurePosixPath

WRITTEN = (".txt", ".csv", ".parquet")
PACKED = (".gz", ".bz2")
"""As SNAP and KONECT pack their temporal edge lists."""


def edge_ending(name: str) -> str | None:
    """Return the ending that stands for its format, or None for a feed. KONECT's lists are named out.NAME."""
    path = PurePosixPath(name.lower())
    if path.suffix in (*WRITTEN, *PACKED):
        return path.suffix
    is_feed = path.suffix in (".zip", ".gtfs")
    return ".txt" if path.suffix == ".tsv" or (path.name.startswith("out.") and not is_feed) else None
