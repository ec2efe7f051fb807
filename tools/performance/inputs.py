"""What the sections measure on: the feeds, the networks that are built from them, and the other programs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import click

from esdg import Network

Row = dict[str, Any]
"""One measurement, in plain values. A section gives a list of these."""

NAMES = {
    "chicago": "Chicago",
    "los_angeles": "Los Angeles",
    "madrid": "Madrid",
    "new_york": "New York",
    "zug": "Zug",
    "porto_alegre": "Porto Alegre",
    "sao_paulo": "São Paulo",
    "mexico_city": "Mexico City",
    "guadalajara": "Guadalajara",
    "new_york_all": "All New York",
}
"""The feeds, by their names in the pipeline's configs."""
SMALL = ("chicago", "los_angeles", "madrid")
MEDIUM = ("new_york", "zug")
LARGE = ("porto_alegre", "sao_paulo", "mexico_city")
LARGEST = ("guadalajara", "new_york_all")
WALK = 400


def build_options(walks: bool) -> dict[str, Any]:
    """Return the options of `Network.from_gtfs` for a network with walks, or with no changes between stops."""
    return {"walk": WALK if walks else None, "transfers": walks}


@dataclass(frozen=True)
class Inputs:
    """The options of a run. A path is None where it was not given."""

    feeds: Path
    scratch: Path
    networks: tuple[str, ...]
    older: Path | None = None
    yardstick: Path | None = None
    flash: Path | None = None
    kit: Path | None = None
    cafein: Path | None = None
    study: Path | None = None

    def among(self, *names: str) -> list[str]:
        """Return those of some networks that this run measures."""
        return [name for name in names if name in self.networks]

    def feed(self, name: str) -> list[Path]:
        """Return the zips of a network."""
        zips = [*self.feeds.glob(f"{name}.zip"), *sorted(self.feeds.glob(f"{name}.[0-9]*.zip"))]
        if not zips:
            raise click.ClickException(f"{self.feeds} has neither {name}.zip nor {name}.1.zip")
        return zips

    def network_path(self, name: str, walks: bool) -> Path:
        return self.scratch / f"{name}{'' if walks else '-bare'}.esdg"

    def network(self, name: str, walks: bool = True) -> Path:
        """Return the file of a network on its busiest day, which is built unless the scratch folder has it."""
        path = self.network_path(name, walks)
        if not path.exists():
            Network.from_gtfs(self.feed(name), **build_options(walks)).save(path)
        return path
