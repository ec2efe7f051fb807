"""The checked config, as the values that the rules need."""

from collections.abc import Mapping
from dataclasses import fields
from itertools import product
from pathlib import Path
from typing import Any

from esdg.benchmark.harness.entrant import BUILT_IN, Entrant
from esdg.benchmark.problems import PAPER_PROBLEMS, PROBLEMS
from esdg.feeds.limits import Limits
from esdg.feeds.synthetic.presets import PRESETS, SYNTHETIC
from esdg.pipeline import code
from esdg.pipeline import code as imported
from esdg.pipeline.config import built_ins, choose, entrants_of, own_feeds, selection
from esdg.pipeline.sources import ending_of, feeds_in, is_address
from esdg.support.errors import EsdgError


class CitySettings:
    def __init__(self, name: str, feed: Mapping[str, Any], config: Mapping[str, Any]) -> None:
        queries = feed.get("queries")
        choices = {f"feeds.{name}": feed}
        choices |= {f"feeds.{name}.fallbacks.{at}": each for at, each in enumerate(feed.get("fallbacks", []))}
        presets = [_presets(key, choice) for key, choice in choices.items()]
        self.folder = f"{Path(config['results'])}/{name}"
        self.label: str = feed.get("label", name)
        self.paper: str = feed.get("paper", presets[0][0] if presets[0] and "scale" not in feed else name)
        self.mem_mb: int | None = feed.get("mem_mb")
        self.query_count: int = feed.get("query_count", config["query_count"])
        self.repetitions: int = feed.get("repetitions", config["repetitions"])

        saved = Path(config["saved_feeds"], f"{name}.{_ending(feed)}")
        self.feed_file = f"{self.folder}/feed{saved.suffix}"
        self.record_file = f"{self.feed_file}.json"
        origins = [_origin(key, choice, saved) for key, choice in choices.items()]
        self.origin = origins[0] | ({"fallbacks": origins[1:]} if origins[1:] else {})
        self.generator = code.of_file("esdg/feeds/synthetic/city.py") if any(presets) else None
        parts = [part for origin in origins for part in origin.get("parts", [origin])]
        self.local_files = [file for part in parts for file in _existing(part["source"], Path(part["saved"]))]

        self.walk: float | None = feed.get("walk", 0 if feed.get("transfers") else None)
        """0 for the feed's own changes alone."""
        self.date: str = feed.get("date", "all")
        self.strict: bool = feed.get("strict", False)
        self.encoding: str | None = feed.get("encoding")
        self.frequencies: list[bool] = [choice.get("frequencies", True) for choice in choices.values()]
        """For the feed, and then for each fallback."""
        self.limits = {field.name: feed[field.name] for field in fields(Limits) if field.name in feed}

        saved, pin = saved.with_name(f"{name}.queries.txt"), feed.get("queries_sha256")
        self.query_origin = {"kind": "query file", "source": queries, "sha256": pin, "saved": str(saved)}
        self.local_queries = _existing(queries, saved) if queries else []
        is_fetched = queries and (pin or is_address(queries))
        self.given: str | None = f"{self.folder}/queries/given.txt" if is_fetched else queries
        self.given_files = [self.given] if is_fetched else self.local_queries

    @property
    def reading(self) -> dict[str, Any]:
        """The fields of a `reading.Options`."""
        return {key: getattr(self, key) for key in ("date", "strict", "frequencies", "encoding", "limits")}


class Settings:
    def __init__(self, config: Mapping[str, Any], overrides: Mapping[str, Any]) -> None:
        """`overrides` is the part of the config that the command line gave."""
        self.config, self.results = config, str(Path(config["results"]))
        feeds = own_feeds(config, overrides, code.ROOT / "config.yaml")
        self.feeds = {name: CitySettings(name, feed, config) for name, feed in feeds.items()}
        self.cities = selection("cities", config["cities"], self.feeds)
        self._plugins = {name: entrants_of(name, entry) for name, entry in config["plugins"].items()}
        self.entrants = built_ins(self._plugins)
        self.entrants |= {entrant.name: entrant for entrants in self._plugins.values() for entrant in entrants}
        self._chosen = self._choice()
        self.references = self._named("reference")
        if "reference" in overrides:
            problems = {self.entrants[name].problem for name in self._chosen}
            due = [name for name in self.references if self.entrants[name].problem in problems]
            self._chosen = list(dict.fromkeys([*self._chosen, *due]))
        if idle := [city for city in self.cities if not self.algorithms(city)]:
            raise EsdgError(f"algorithms: those chosen need the rider's track. Give {idle[0]} a walk, or transfers.")

    def algorithms(self, city: str) -> list[str]:
        """Return those chosen for its tracks. Each problem gets a second one, or there is nothing to compare."""
        has_changes = self.feeds[city].walk is not None
        names = [name for name in self._chosen if self.entrants[name].tracks_in(has_changes)]
        for problem, track in product(PROBLEMS.values(), ("rider", "paper")):
            entrants = (self.entrants[name] for name in names)
            present = [each for each in entrants if each.problem == problem and track in each.tracks_in(has_changes)]
            if present and sum(not entrant.budgeted for entrant in present) < 2:
                names += [name for name in problem.companions[track] if name not in names][:1]
        return names

    def earlier_algorithms(self, city: str) -> list[str]:
        """Return those that are not chosen, and that an earlier run has timed on the city."""
        chosen = self.algorithms(city)
        others = [name for name in self.entrants if name not in chosen and self.tracks(city, name)]
        return [name for name in others if self.timings_file(city, name).exists()]

    def tracks(self, city: str, *algorithms: str) -> list[str]:
        """Return the tracks in which any of these algorithms is timed on a city."""
        has_changes = self.feeds[city].walk is not None
        return sorted({track for name in algorithms for track in self.entrants[name].tracks_in(has_changes)})

    def timings_file(self, city: str, algorithm: str) -> Path:
        return Path(self.feeds[city].folder, "runs", f"{algorithm}.parquet")

    def references_for(self, city: str, algorithm: str) -> list[Entrant]:
        """Return the others of its problem that it may take turns with, in order of preference.

        First come the config's references. Those themselves take turns with another built-in algorithm.
        """
        own, run = self.entrants[algorithm], [*self.algorithms(city), *self.earlier_algorithms(city)]
        judges = [name for names in own.problem.judges.values() for name in reversed(names)]
        preferred = [self.entrants[name] for name in dict.fromkeys([*self.references, *judges, *run]) if name in run]
        others = [each for each in preferred if each.problem == own.problem and each != own and not each.budgeted]
        # A user's algorithm may hang, and must not hold up one of ours unless the config asks for it.
        return [e for e in others if e.name in self.references or (not e.batch and e.kind in (BUILT_IN, own.kind))]

    def effort(self, city: str, algorithm: str) -> dict[str, Any]:
        entrant, keys = self.entrants[algorithm], ["repeat_seconds"]
        if entrant.budgeted:
            keys += ["budget_seconds", "budget_nodes"]
        if entrant.problem.has_target:
            keys += ["pair_count"]
        return {"repetitions": self.feeds[city].repetitions} | {key: self.config.get(key) for key in keys}

    def edition_of(self, city: str, algorithm: str) -> str:
        """Return the edition of the modules that it imports."""
        return imported.edition(imported.record_of(self.timings_file(city, algorithm)))

    def code_of(self, city: str, algorithm: str) -> str:
        return f"{code.of_entrant(self.entrants[algorithm])} {self.edition_of(city, algorithm)}"

    def _choice(self) -> list[str]:
        """Return the algorithms that the config names, and all those of its problems of which it names none.

        If it names neither, the problems are the paper's and those of its plugins.
        """
        named = [] if self.config["algorithms"] == "all" else self._named("algorithms")
        if "problems" in self.config:
            keys = set(selection("problems", self.config["problems"], PROBLEMS))
        elif named:
            keys = set()
        else:
            keys = {problem.key for problem in PAPER_PROBLEMS} | {own[0].problem_key for own in self._plugins.values()}
        keys -= {self.entrants[name].problem_key for name in named}
        return [*named, *(name for name, entrant in self.entrants.items() if entrant.problem_key in keys)]

    def _named(self, key: str) -> list[str]:
        """A plugin's name stands for all its entrants."""
        groups = {name: [name] for name in self.entrants}
        groups |= {name: [entrant.name for entrant in entrants] for name, entrants in self._plugins.items()}
        return list(dict.fromkeys(each for name in selection(key, self.config[key], groups) for each in groups[name]))


def _presets(key: str, feed: Mapping[str, Any]) -> list[str]:
    """Return the synthetic cities among a feed's sources. `key` says where the feed is in the config."""
    parts = feeds_in(feed["source"])
    synthetic = [source for source in parts or [feed["source"]] if source.startswith(SYNTHETIC)]
    if "scale" in feed and (parts or not synthetic):
        raise EsdgError(f"{key}.scale: only a synthetic city can be scaled")
    return [choose(f"{key}.source", source.removeprefix(SYNTHETIC), PRESETS) for source in synthetic]


def _ending(feed: Mapping[str, Any]) -> str:
    return "zip" if feeds_in(feed["source"]) else ending_of(feed["source"])


def _origin(key: str, feed: Mapping[str, Any], saved: Path) -> dict[str, Any]:
    """Return what `sources.fetch` needs to get one feed, or one list of feeds."""
    own = {name: feed[name] for name in ("source", "mirrors", "headers", "sha256", "scale") if name in feed}
    parts = feeds_in(feed["source"])
    pins = feed.get("sha256", [None] * len(parts))
    if (isinstance(pins, str) == bool(parts) and "sha256" in feed) or (parts and len(pins) != len(parts)):
        raise EsdgError(f"{key}.sha256: give one hash for one feed, and a list as long for a list of feeds")
    if f".{_ending(feed)}" != saved.suffix:
        raise EsdgError(f"{key}.source: a fallback must be the same kind of file as the city's source, {saved.suffix}")
    if not parts:
        return own | {"saved": str(saved)}
    if "mirrors" in feed or any(ending_of(part) != "zip" for part in parts):
        raise EsdgError(f"{key}: a list of feeds takes no mirrors and no edge files")
    return {
        "parts": [
            own | {"source": part, "sha256": pin, "saved": str(saved.with_suffix(f".{number}.zip"))}
            for number, (part, pin) in enumerate(zip(parts, pins, strict=True), 1)
        ]
    }


def _existing(source: str, saved: Path) -> list[str]:
    """A missing input would stop Snakemake before any city runs, so it is left out, for its step to report."""
    path = saved if is_address(source) else Path(source).expanduser()
    return [str(file) for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()]
