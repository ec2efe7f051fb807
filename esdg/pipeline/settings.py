"""The checked config, as the values that the rules need: which algorithms run where, and how each city is read."""

from collections.abc import Mapping
from dataclasses import fields
from itertools import product
from pathlib import Path
from typing import Any

from esdg.benchmark.harness.entrant import BUILT_IN, Entrant
from esdg.benchmark.problems import PAPER_PROBLEMS, PROBLEMS
from esdg.benchmark.registry import ALGORITHMS
from esdg.feeds.limits import Limits
from esdg.feeds.synthetic.presets import PRESETS, SYNTHETIC
from esdg.pipeline.code import ROOT, current_edition, entrant_digest, module_digest
from esdg.pipeline.config import city_entries, known_name, plugin_entrants, selected_names
from esdg.pipeline.sources import ending_of, feeds_in, is_address
from esdg.support.errors import EsdgError


class Settings:
    """The settings of one run. `overrides` is the part of the config that the command line gave."""

    def __init__(self, config: Mapping[str, Any], overrides: Mapping[str, Any]) -> None:
        self.config = config
        self.results = str(Path(config["results"]))
        entries = city_entries(config, overrides, ROOT / "config.yaml")
        self.feeds = {name: CitySettings(name, entry, config) for name, entry in entries.items()}
        """The settings of every city in the config, selected or not."""
        self.cities = selected_names("cities", config["cities"], self.feeds)

        self._plugins = {name: plugin_entrants(name, entry) for name, entry in config["plugins"].items()}
        self.entrants = {name: Entrant.built_in(name) for name in ALGORITHMS}
        """Every entrant that the config knows, selected or not."""
        for entrants in self._plugins.values():
            self.entrants |= {entrant.name: entrant for entrant in entrants}

        self._selected = self._selected_algorithms()
        self.references = self._entrants_named_by("reference")
        if "reference" in overrides:
            problems = {self.entrants[name].problem for name in self._selected}
            needed = [name for name in self.references if self.entrants[name].problem in problems]
            self._selected = list(dict.fromkeys([*self._selected, *needed]))
        if idle := [city for city in self.cities if not self.algorithms(city)]:
            raise EsdgError(f"algorithms: those chosen need the rider's track. Give {idle[0]} a walk, or transfers.")

    def algorithms(self, city: str) -> list[str]:
        """Return the algorithms that this run times on a city.

        They are the selected ones that have a track there. One that would be alone with its problem gets a companion,
        so that its answers and its times have something to be compared with.
        """
        names = [name for name in self._selected if self.tracks(city, name)]
        for problem, track in product(PROBLEMS.values(), ("rider", "paper")):
            of_the_problem = [name for name in names if self.entrants[name].problem == problem]
            rivals = [self.entrants[name] for name in of_the_problem if track in self.tracks(city, name)]
            if rivals and sum(not rival.budgeted for rival in rivals) < 2:
                companions = [name for name in problem.companions[track] if name not in names]
                names += companions[:1]
        return names

    def earlier_algorithms(self, city: str) -> list[str]:
        """Return the algorithms that this run leaves out, but that an earlier run has timed on the city."""
        current = self.algorithms(city)
        others = [name for name in self.entrants if name not in current and self.tracks(city, name)]
        return [name for name in others if self.timings_file(city, name).exists()]

    def tracks(self, city: str, *algorithms: str) -> list[str]:
        """Return the tracks in which any of these algorithms is timed on a city."""
        has_changes = self.feeds[city].walk is not None
        return sorted({track for name in algorithms for track in self.entrants[name].tracks_in(has_changes)})

    def problems(self, *algorithms: str) -> list[str]:
        """Return the keys of the problems that any of these algorithms solves."""
        keys = {self.entrants[name].problem_key for name in algorithms}
        return [key for key in PROBLEMS if key in keys]

    def posed(self, city: str) -> dict[str, list[str]]:
        """Return by track the problems that have been timed on a city, in this run or an earlier one.

        A problem counts in every track that the city has for it, whichever of its algorithms were chosen.
        """
        by_track: dict[str, list[str]] = {}
        for key in self.problems(*self.algorithms(city), *self.earlier_algorithms(city)):
            its_algorithms = [name for name, algorithm in ALGORITHMS.items() if algorithm.problem.key == key]
            for track in self.tracks(city, *its_algorithms):
                by_track.setdefault(track, []).append(key)
        return by_track

    def timings_file(self, city: str, algorithm: str) -> Path:
        return Path(self.feeds[city].folder, "runs", f"{algorithm}.parquet")

    def references_for(self, city: str, algorithm: str) -> list[Entrant]:
        """Return the entrants that an algorithm may take turns with, in order of preference.

        First come the config's references. A reference itself takes turns with another built-in algorithm.
        """
        entrant = self.entrants[algorithm]
        timed = [*self.algorithms(city), *self.earlier_algorithms(city)]
        judges = [name for names in entrant.problem.judges.values() for name in reversed(names)]

        def suits(other: Entrant) -> bool:
            if other.problem != entrant.problem or other == entrant or other.budgeted:
                return False
            # A user's algorithm may hang, and must not hold up one of ours unless the config asks for it.
            return other.name in self.references or (not other.batch and other.kind in (BUILT_IN, entrant.kind))

        preferred = dict.fromkeys([*self.references, *judges, *timed])
        return [self.entrants[name] for name in preferred if name in timed and suits(self.entrants[name])]

    def effort(self, city: str, algorithm: str) -> dict[str, Any]:
        """Return the fields of `Effort` that matter to an algorithm. A change to any other must not rerun its job."""
        entrant = self.entrants[algorithm]
        keys = ["repeat_seconds"]
        if entrant.budgeted:
            keys += ["budget_seconds", "budget_nodes"]
        if entrant.problem.has_target:
            keys += ["pair_count"]
        return {"repetitions": self.feeds[city].repetitions} | {key: self.config.get(key) for key in keys}

    def edition_of(self, city: str, algorithm: str) -> str:
        """Return the edition of the modules that an algorithm imports. code.py says what an edition is."""
        return current_edition(self.timings_file(city, algorithm))

    def code_of(self, city: str, algorithm: str) -> str:
        """Return a text that changes whenever any code behind an algorithm's timings on a city does."""
        return f"{entrant_digest(self.entrants[algorithm])} {self.edition_of(city, algorithm)}"

    def _selected_algorithms(self) -> list[str]:
        """Return the algorithms that the config names. A selected problem with none named gets all its algorithms.

        If it names neither algorithms nor problems, the problems are the paper's and those of its plugins.
        """
        named = [] if self.config["algorithms"] == "all" else self._entrants_named_by("algorithms")
        if "problems" in self.config:
            problems = set(selected_names("problems", self.config["problems"], PROBLEMS))
        elif named:
            problems = set()
        else:
            problems = {problem.key for problem in PAPER_PROBLEMS}
            problems |= {entrants[0].problem_key for entrants in self._plugins.values()}
        problems -= {self.entrants[name].problem_key for name in named}
        return [*named, *(name for name, entrant in self.entrants.items() if entrant.problem_key in problems)]

    def _entrants_named_by(self, key: str) -> list[str]:
        """Return the entrants that a key of the config selects. A plugin's name stands for all its entrants."""
        groups = {name: [name] for name in self.entrants}
        groups |= {name: [entrant.name for entrant in entrants] for name, entrants in self._plugins.items()}
        names = selected_names(key, self.config[key], groups)
        return list(dict.fromkeys(member for name in names for member in groups[name]))


class CitySettings:
    """One city's entry in the config's `feeds`, with its defaults filled in."""

    def __init__(self, name: str, entry: Mapping[str, Any], config: Mapping[str, Any]) -> None:
        first = _Feed(f"feeds.{name}", entry)
        fallbacks = [_Feed(f"feeds.{name}.fallbacks.{at}", each) for at, each in enumerate(entry.get("fallbacks", []))]
        feeds = [first, *fallbacks]

        self.folder = f"{Path(config['results'])}/{name}"
        self.label: str = entry.get("label", name)
        is_a_preset = first.presets and "scale" not in entry
        self.paper: str = entry.get("paper", first.presets[0] if is_a_preset else name)
        self.mem_mb: int | None = entry.get("mem_mb")
        self.query_count: int = entry.get("query_count", config["query_count"])
        self.repetitions: int = entry.get("repetitions", config["repetitions"])
        self.walk: float | None = entry.get("walk", 0 if entry.get("transfers") else None)
        """The longest walk in the rider's track. It is 0 for the feed's own transfers alone, and None for neither."""

        saved_feed = Path(config["saved_feeds"], f"{name}.{first.ending}")
        origins = [feed.origin(saved_feed) for feed in feeds]
        self.feed_file = f"{self.folder}/feed.{first.ending}"
        self.record_file = f"{self.feed_file}.json"
        self.origin = origins[0] | ({"fallbacks": origins[1:]} if fallbacks else {})
        """Where the feed comes from, as `sources.fetch` takes it."""
        self.local_files: list[str] = []
        for origin in origins:
            for part in origin.get("parts", [origin]):
                self.local_files += _existing_files(part["source"], Path(part["saved"]))
        is_generated = any(feed.presets for feed in feeds)
        self.generator_digest = module_digest("esdg/feeds/synthetic/city.py") if is_generated else None
        self.reading = {
            "date": entry.get("date", "all"),
            "strict": entry.get("strict", False),
            "frequencies": [feed.entry.get("frequencies", True) for feed in feeds],
            "encoding": entry.get("encoding"),
            "limits": {field.name: entry[field.name] for field in fields(Limits) if field.name in entry},
        }
        """The fields of a `reading.ReadingOptions`."""

        queries = entry.get("queries")
        sha256 = entry.get("queries_sha256")
        saved_queries = saved_feed.with_name(f"{name}.queries.txt")
        self.query_origin = {"kind": "query file", "source": queries, "sha256": sha256, "saved": str(saved_queries)}
        self.local_queries = _existing_files(queries, saved_queries) if queries else []
        is_fetched = queries and (sha256 or is_address(queries))
        self.given_queries: str | None = f"{self.folder}/queries/given.txt" if is_fetched else queries
        """The file that takes the place of random queries, if the city has one."""
        self.given_files = [self.given_queries] if is_fetched else self.local_queries
        """The given query file as a list of a rule's inputs, which is empty if there is no such file."""


class _Feed:
    """A city's first choice of feed, or one of its fallbacks. `key` says where its entry is in the config."""

    def __init__(self, key: str, entry: Mapping[str, Any]) -> None:
        self.key = key
        self.entry = entry
        self.parts = feeds_in(entry["source"])
        """The feeds of a source that is a list or a folder of them. Any other source has none."""
        self.ending = "zip" if self.parts else ending_of(entry["source"])
        synthetic = [source for source in self.parts or [entry["source"]] if source.startswith(SYNTHETIC)]
        if "scale" in entry and (self.parts or not synthetic):
            raise EsdgError(f"{key}.scale: only a synthetic city can be scaled")
        self.presets = [known_name(f"{key}.source", source.removeprefix(SYNTHETIC), PRESETS) for source in synthetic]

    def origin(self, saved: Path) -> dict[str, Any]:
        """Return what `sources.fetch` needs to get this feed. `saved` is where a user may have put a copy."""
        self._check_hashes()
        if f".{self.ending}" != saved.suffix:
            raise EsdgError(
                f"{self.key}.source: a fallback must be the same kind of file as the city's source, {saved.suffix}"
            )
        keys = "source", "mirrors", "headers", "sha256", "scale"
        origin = {key: self.entry[key] for key in keys if key in self.entry}
        if not self.parts:
            return origin | {"saved": str(saved)}
        if "mirrors" in self.entry or any(ending_of(part) != "zip" for part in self.parts):
            raise EsdgError(f"{self.key}: a list of feeds takes no mirrors and no edge files")
        hashes = self.entry.get("sha256", [None] * len(self.parts))
        parts = []
        for number, (source, sha256) in enumerate(zip(self.parts, hashes, strict=True), 1):
            saved_part = saved.with_suffix(f".{number}.zip")
            parts.append(origin | {"source": source, "sha256": sha256, "saved": str(saved_part)})
        return {"parts": parts}

    def _check_hashes(self) -> None:
        if "sha256" not in self.entry:
            return
        hashes = self.entry["sha256"]
        is_one_hash = isinstance(hashes, str)
        is_hash_for_each_part = not is_one_hash and len(hashes) == len(self.parts)
        if not (is_hash_for_each_part if self.parts else is_one_hash):
            raise EsdgError(f"{self.key}.sha256: give one hash for one feed, and a list as long for a list of feeds")


def _existing_files(source: str, saved: Path) -> list[str]:
    """Return the local files behind a source, which for an address is its saved copy.

    A missing input would stop Snakemake before any city runs. So a missing file is left out, and its step reports it.
    """
    path = saved if is_address(source) else Path(source).expanduser()
    files = sorted(path.rglob("*")) if path.is_dir() else [path]
    return [str(file) for file in files if file.is_file()]
