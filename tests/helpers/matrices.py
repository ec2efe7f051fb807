"""A synthetic town and a matrix of several blocks, for the tests of folders and executors."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset
import pytest

from tests.helpers import esdg
from tests.helpers.streets import write_streets

_RANDOM = np.random.default_rng(1)
POINTS = pd.DataFrame(_RANDOM.uniform(0.98, 1.02, (270, 2)), columns=["lat", "lon"])
POINTS = POINTS.assign(id=[f"{number:03}" for number in range(270)], jobs=_RANDOM.uniform(0, 100, 270))
"""The points make four blocks of 64 and one of 14."""
PARTS = [f"part-00000{number}.parquet" for number in range(5)]
WINDOW = {"between": ("08:00", "08:10")}
MEDIANS = {"origins": POINTS, "destinations": POINTS, **WINDOW, "percentiles": 50, "max_duration": "01:00"}
MEDIANS |= {"access": 500}


def save_town(folder):
    """Build a synthetic town with a grid of streets, and return its file. Its feed and its streets lie beside that."""
    lines = np.linspace(0.97, 1.03, 31).tolist()
    ways = [[(lat, lon) for lon in lines] for lat in lines] + [[(lat, lon) for lat in lines] for lon in lines]
    streets = write_streets(folder / "town.osm.pbf", [(way, {"highway": "residential"}) for way in ways])
    esdg("synth", "town", "--stops", 100, "--connections", 8000, "-o", folder / "town.zip")
    esdg("build", folder / "town.zip", "--streets", streets, "--walk", 500, "-o", folder / "town.esdg")
    return folder / "town.esdg"


def check_rows(found, expected):
    """Check that two frames have the same rows, whatever the types of their columns."""
    assert len(expected) and list(found) == list(expected)
    for name in found:
        kind = object if name.endswith("_id") else float
        np.testing.assert_array_equal(found[name].astype(kind), expected[name].astype(kind))


def state(folder):
    """Return each file's inode and content. A file that is written again has another inode."""
    return {path.name: (path.stat().st_ino, path.read_bytes()) for path in folder.iterdir()}


def check_unreadable(folder):
    """Check that pandas and Arrow fail on a folder, with a word that says why."""
    assert not (folder / "_SUCCESS").exists()
    for read in (pd.read_parquet, pyarrow.dataset.dataset):
        with pytest.raises(pa.ArrowInvalid, match="UNFINISHED"):
            read(folder)
