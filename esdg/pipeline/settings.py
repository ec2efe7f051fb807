"""The checked config, as the values that the rules need."""

from collections.abc import Mapping
from dataclasses import fields
from itertools import product
from pathlib import Path
from typing import Any

from esdg.feeds.limits import Limits
from esdg.feeds.synthetic.presets import PRESETS, SYNTHETIC
from esdg.pipeline import code
from esdg.pipeline.config import choose, own_feeds, selection
from esdg.pipeline.entrants import Plugin, built_ins
from esdg.pipeline.sources import ending_of, feeds_in, is_address
from esdg.support.errors import EsdgError

_SECONDS = {"paper": ("esdg", "stream-pruned"), "rider": ("rider", "raptor")}


class CitySettings:
    def __init__(self, name: str, feed: Mapping[str, Any], config: Mapping[str, Any]) -> None:
        source, queries, parts = feed["source"], feed.get("queries"), feeds_in(feed["source"])
        presets = [
            choose(f"feeds.{name}.source", each.removeprefix(SYNTHETIC), PRESETS)
            for each in parts or [source]
            if each.startswith(SYNTHETIC)
        ]
        if "scale" in feed and (parts or not presets):
            raise EsdgError(f"feeds.{name}.scale: only a synthetic city can be scaled")
        self.folder = f"{Path(config['results'])}/{name}"
        self.label: str = feed.get("label", name)
        self.paper: str = feed.get("paper", presets[0] if presets and "scale" not in feed else name)
        self.mem_mb: int | None = feed.get("mem_mb")

        saved = Path(config["saved_feeds"], f"{name}.{'zip' if parts else ending_of(source)}")
        self.feed_file = f"{self.folder}/feed{saved.suffix}"
        origins = _origins(name, feed, parts, saved)
        self.origin = {"parts": origins} if parts else origins[0]
        self.generator = code.of_file("esdg/feeds/synthetic/city.py") if presets else None
        self.local_files = [file for each in origins for file in _existing(each["source"], Path(each["saved"]))]

        self.walk: float | None = feed.get("walk", 0 if feed.get("transfers") else None)
        """0 for the feed's own changes alone."""
        self.tracks = ["paper"] if self.walk is None else ["paper", "rider"]
        self.date: str = feed.get("date", "all")
        self.strict: bool = feed.get("strict", False)
        self.encoding: str | None = feed.get("encoding")
        self.frequencies: bool = feed.get("frequencies", True)
        self.limits = {field.name: feed[field.name] for field in fields(Limits) if field.name in feed}

        saved, pin = saved.with_name(f"{name}.queries.txt"), feed.get("queries_sha256")
        self.query_origin = {"kind": "query file", "source": queries, "sha256": pin, "saved": str(saved)}
        self.local_queries = _existing(queries, saved) if queries else []
        is_fetched = queries and (pin or is_address(queries))
        self.given: str | None = f"{self.folder}/queries/given.txt" if is_fetched else queries
        self.given_files = [self.given] if is_fetched else self.local_queries


class Settings:
    def __init__(self, config: Mapping[str, Any], overrides: Mapping[str, Any]) -> None:
        """`overrides` is the part of the config that the command line gave."""
        self.config, self.results = config, str(Path(config["results"]))
        feeds = own_feeds(config, overrides, code.ROOT / "config.yaml")
        self.feeds = {name: CitySettings(name, feed, config) for name, feed in feeds.items()}
        self.cities = selection("cities", config["cities"], self.feeds)
        self._plugins = {name: Plugin(name, entry) for name, entry in config["plugins"].items()}
        self.entrants = built_ins(self._plugins)
        self.entrants |= {entrant.name: entrant for plugin in self._plugins.values() for entrant in plugin.entrants}
        self._chosen = self._named("algorithms")
        self.references = self._named("reference")
        if "reference" in overrides:
            problems = {name[:3] for name in self._chosen}
            self._chosen += [name for name in self.references if name[:3] in problems and name not in self._chosen]
        if idle := [city for city in self.cities if not self.algorithms(city)]:
            raise EsdgError(f"algorithms: those chosen need the rider's track. Give {idle[0]} a walk, or transfers.")

    def algorithms(self, city: str) -> list[str]:
        """Return those chosen for its tracks. Each problem gets a second one, or there is nothing to compare."""
        tracks = self.feeds[city].tracks
        names = [name for name in self._chosen if {*tracks} & {*self.entrants[name].tracks}]
        for problem, track in product(("eat", "fpd"), reversed(tracks)):
            present = [self.entrants[n] for n in names if n[:3] == problem and track in self.entrants[n].tracks]
            if present and sum(not entrant.budgeted for entrant in present) < 2:
                seconds = (f"{problem}-{family}" for family in _SECONDS[track])
                names += [name for name in seconds if name not in names][:1]
        return names

    def effort(self, algorithm: str) -> dict[str, Any]:
        keys = ["repetitions", "repeat_seconds", *["budget_seconds"] * self.entrants[algorithm].budgeted]
        return {key: self.config[key] for key in keys}

    def files_of(self, algorithm: str) -> list[str]:
        plugin = self._plugins.get(algorithm.partition(".")[0])
        return plugin.files if plugin else []

    def code_of(self, algorithm: str) -> str:
        entrant = self.entrants[algorithm]
        return code.of_built_in(algorithm) if entrant.is_built_in else code.of_plugin(entrant, self.files_of(algorithm))

    def family_of(self, algorithm: str) -> str:
        return code.family_of(algorithm) if self.entrants[algorithm].is_built_in else code.GRAPHS

    def _named(self, key: str) -> list[str]:
        """A plugin's name stands for all that it sweeps."""
        names = selection(key, self.config[key], dict.fromkeys([*self.entrants, *self._plugins]))
        return list(dict.fromkeys(e for name in names for e in self.entrants if name in (e, e.partition(".")[0])))


def _origins(name: str, feed: Mapping[str, Any], parts: list[str], saved: Path) -> list[dict[str, Any]]:
    own = {key: feed[key] for key in ("source", "mirrors", "headers", "sha256", "scale") if key in feed}
    pins = feed.get("sha256", [None] * len(parts))
    if (isinstance(pins, str) == bool(parts) and "sha256" in feed) or (parts and len(pins) != len(parts)):
        raise EsdgError(f"feeds.{name}.sha256: give one hash for one feed, and a list as long for a list of feeds")
    if not parts:
        return [own | {"saved": str(saved)}]
    if "mirrors" in feed or any(ending_of(part) != "zip" for part in parts):
        raise EsdgError(f"feeds.{name}: a list of feeds takes no mirrors and no edge files")
    return [
        own | {"source": part, "sha256": pin, "saved": str(saved.with_name(f"{name}.{number}.zip"))}
        for number, (part, pin) in enumerate(zip(parts, pins, strict=True), 1)
    ]


def _existing(source: str, saved: Path) -> list[str]:
    """A missing input would stop Snakemake before any city runs, so it is left out, for its step to report."""
    path = saved if is_address(source) else Path(source).expanduser()
    return [str(file) for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()]
