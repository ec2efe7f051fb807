"""`esdg compare`: the ratios of our times to another's on some networks, and their table.

Both sides of a ratio take turns, and every answer is checked.
"""

import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esdg.algorithms.instance import NetworkInstance
from esdg.algorithms.saving import save_network
from esdg.feeds.source import read_source
from esdg.feeds.synthetic.presets import SYNTHETIC, preset
from esdg.timetable.contents import Contents, FileContents, MemoryContents
from esdg.timetable.network_file import is_network

_KEYS = ["ours", "against", "ready_times"]
COLUMNS = ["network", *_KEYS, "round", "our_ms", "their_ms"]


@dataclass
class Comparison(ABC):
    yardstick: Path
    rounds: int
    queries: int
    say: Callable[[str], None]
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def add(self, source: str) -> None:
        """Measure every ratio on one network, in rounds that each draw other queries."""
        with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
            contents = _stored(source, Path(scratch))
            name = source if source.startswith(SYNTHETIC) else "/".join(Path(source).absolute().parts[-2:])
            name += " (synthetic)" * (contents.about["synthetic"] and "synthetic" not in name)
            self._measure(name, contents)

    def measurements(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=COLUMNS)

    def text(self) -> str:
        """Return each network's ratios, their geometric means, and what there is to say about them."""
        table = self.measurements().assign(ratio=lambda rows: rows["their_ms"] / rows["our_ms"])
        each = table.groupby(["network", *_KEYS], sort=False)["ratio"].agg(["median", "min", "max"]).reset_index()
        overall = each.groupby(_KEYS, sort=False).apply(_over_networks).reset_index()
        lines = [
            "How many times as quick ours is: the median, least and greatest of the rounds.",
            each.to_string(index=False, float_format="{:.2f}".format),
            "",
            "Geometric means of those three over the networks, and the network with the least median.",
            overall.to_string(index=False, float_format="{:.2f}".format),
            "",
            *self._footnotes(),
        ]
        return "\n".join(lines)

    @abstractmethod
    def _measure(self, network: str, contents: Contents) -> None:
        """Add one network's `rows`, which have the COLUMNS, and its `remarks`."""

    @abstractmethod
    def _footnotes(self) -> list[str]:
        """Return the lines under the tables."""


def _over_networks(rows: pd.DataFrame) -> pd.Series:
    worst = rows.loc[rows["median"].idxmin()]
    means = np.exp(np.log(rows[["median", "min", "max"]]).mean())
    return pd.Series({**means, "networks": str(len(rows)), "worst": worst["median"], "on": worst["network"]})


def _stored(source: str, folder: Path) -> Contents:
    """Return the network as users hold it: saved, and then mapped."""
    if Path(source).is_file() and is_network(Path(source)):
        return FileContents(source)
    if source.startswith(SYNTHETIC):
        from esdg.feeds.synthetic.city import write_city

        write_city(preset(source), 1, folder / "feed.zip")
        source = str(folder / "feed.zip")
    save_network(NetworkInstance(MemoryContents(read_source(source, "all"))), folder / "network")
    return FileContents(folder / "network")
