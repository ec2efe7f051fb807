"""The config, checked and turned into what the rules need.

A step's settings travel as one JSON parameter, so Snakemake reruns it exactly when they change.
"""

import copy
import datetime
import difflib
import fcntl
import json
import os
import shlex
import subprocess
import sys
from collections.abc import Collection, Mapping
from dataclasses import fields
from pathlib import Path
from typing import Any

import jsonschema
import yaml

from esdg.algorithms.registry import ALGORITHMS
from esdg.errors import EsdgError, quoted
from esdg.feeds.limits import Limits
from esdg.feeds.synthetic.presets import PRESETS, SYNTHETIC
from esdg.pipeline.sources import ending_of, is_address

_READING = ("date", "strict", *(field.name for field in fields(Limits)))


class City:
    def __init__(self, name: str, feed: Mapping[str, Any], saved_feeds: str) -> None:
        source: str = feed["source"]
        if source.startswith(SYNTHETIC):
            _choose(f"feeds.{name}.source", source.removeprefix(SYNTHETIC), PRESETS)
        self.label: str = feed.get("label", name)
        self.paper: str = feed.get("paper", source.removeprefix(SYNTHETIC) if source.startswith(SYNTHETIC) else name)
        self.mem_mb: int = feed.get("mem_mb", 4000)
        self.ending = ending_of(source)
        self.queries: str | None = feed.get("queries")
        saved = Path(saved_feeds, f"{name}.{self.ending}")
        origin = {key: feed[key] for key in ("source", "mirrors", "headers", "sha256") if key in feed}
        self.origin = json.dumps(origin | {"saved": str(saved)})
        self.reading = json.dumps({"date": "all"} | {key: feed[key] for key in _READING if key in feed})
        # A missing input would stop Snakemake before any city runs, so the step reports it instead.
        self.local_files = _existing(saved if is_address(source) else Path(source).expanduser())
        self.query_files = _existing(Path(self.queries)) if self.queries else []


class Settings:
    def __init__(self, config: Mapping[str, Any], root: str) -> None:
        self._root = Path(root)
        self._config = config = _checked(copy.deepcopy(dict(config)), self._root)
        self.results = str(Path(config["results"]))
        self.feeds = {name: City(name, feed, config["saved_feeds"]) for name, feed in config["feeds"].items()}
        self.cities = _selection("cities", config["cities"], self.feeds)
        for name, file in config["plugins"].items():
            if name in ALGORITHMS:
                raise EsdgError(f"plugins.{name}: a built-in algorithm has that name")
            if not Path(file).is_file():
                raise EsdgError(f"plugins.{name}: there is no file {file}")
        self.algorithms = _selection("algorithms", config["algorithms"], [*ALGORITHMS, *config["plugins"]])
        # Each problem needs two opinions, or verification could not fail.
        for problem in ("eat", "fpd"):
            chosen = [name for name in self.algorithms if name.startswith(problem)]
            if chosen and len([name for name in chosen if not self._is_budgeted(name)]) < 2:
                second = (f"{problem}-{family}" for family in ("esdg", "stream-pruned"))
                self.algorithms.append(next(name for name in second if name not in chosen))
        self.patience = ",".join(str(config["download"][key]) for key in sorted(config["download"]))

    def shell_prefix(self, python: str) -> str:
        """Return shell code that defines `step`, with its braces doubled for Snakemake."""
        call = [f"PYTHONPATH={self._root}", python, "-m", "esdg.pipeline", self.results]
        return f'set -eu; step() {{{{ env {shlex.join(call)} "$@"; }}}}; '

    def feed_file(self, city: str) -> str:
        return f"{self.results}/{city}/feed.{self.feeds[city].ending}"

    def drawing(self, city: str) -> str:
        config = self._config
        return json.dumps({"count": config["query_count"], "seed": config["seed"], "file": self.feeds[city].queries})

    def plugin_files(self, algorithm: str) -> list[str]:
        return [file for name, file in self._config["plugins"].items() if name == algorithm]

    def timing(self, algorithm: str) -> str:
        budget = self._config["budget_seconds"] if self._is_budgeted(algorithm) else None
        return json.dumps({"name": algorithm, "file": self._config["plugins"].get(algorithm), "budget": budget})

    def report_contents(self) -> str:
        """Return the cities that the report must account for. It also keeps any other that has results."""
        names = {name: {"label": city.label, "paper": city.paper} for name, city in self.feeds.items()}
        return json.dumps({"wanted": self.cities, "names": names})

    def open_run(self) -> None:
        """Hold the results folder for as long as this process lives."""
        Path(self.results).mkdir(parents=True, exist_ok=True)
        lock = os.open(Path(self.results, ".run.lock"), os.O_CREAT | os.O_RDWR, 0o666)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            sys.exit(f"Error: another run is writing to {self.results}. Wait for it, or choose other results.")
        except OSError:  # some cluster file systems have no locks
            os.close(lock)

    def close_run(self, failed: bool) -> None:
        """Say where the results are. After a failure, first write the report on the cities that did finish."""
        page = Path(self.results, "report.html")
        if failed:
            log = shlex.quote(f"{self.results}/logs/report.log")
            command = f"step {log} report {shlex.quote(self.report_contents())} {shlex.quote(str(page))}"
            subprocess.run(["bash", "-c", self.shell_prefix(sys.executable).format() + command], check=False)
        if page.exists():
            state = "Some steps failed. The report says what is missing and why:" if failed else "The report is"
            print(
                f"{state} {page}\nTables and plots are in {page.parent}/tables and {page.parent}/plots",
                file=sys.stderr,
            )

    @staticmethod
    def _is_budgeted(algorithm: str) -> bool:
        return algorithm in ALGORITHMS and ALGORITHMS[algorithm].budgeted


def _checked(config: dict[str, Any], root: Path) -> dict[str, Any]:
    feeds = config.get("feeds")
    for feed in feeds.values() if isinstance(feeds, dict) else []:
        if isinstance(feed, dict) and isinstance(feed.get("date"), datetime.date | int):
            feed["date"] = str(feed["date"])  # YAML reads an unquoted date as one
    schema = yaml.safe_load((root / "workflow/config.schema.yaml").read_text())
    errors = sorted(jsonschema.Draft202012Validator(schema).iter_errors(config), key=lambda e: str(e.validator))
    if errors:
        error = errors[0]
        where = ".".join(map(str, error.absolute_path)) or "the top level"
        if error.validator == "additionalProperties":
            known = error.schema["properties"]
            key = next(key for key in error.instance if key not in known)
            raise EsdgError(f"unknown key {quoted(key)} in {where}.{_hint(str(key), known)}")
        raise EsdgError(f"{where}: {error.message}")
    # Snakemake merges configs key by key. A city with a new source must not keep the old one's mirrors.
    for name, shipped in yaml.safe_load((root / "config.yaml").read_text())["feeds"].items():
        feed = config["feeds"].get(name, shipped)
        if feed["source"] != shipped["source"] and feed.get("mirrors") == shipped.get("mirrors"):
            feed.pop("mirrors", None)
    return config


def _selection(key: str, value: str | list[str], known: Collection[str]) -> list[str]:
    if value == "all":
        return list(known)
    names = value.split(",") if isinstance(value, str) else value
    return list(dict.fromkeys(_choose(key, name.strip(), known) for name in names))


def _choose(key: str, name: str, known: Collection[str]) -> str:
    if name not in known:
        raise EsdgError(f"{key}: {quoted(name)} is unknown.{_hint(name, known)}")
    return name


def _hint(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name, known, 1)
    return f" Did you mean {close[0]}?" if close else f" Choose from {', '.join(known)}."


def _existing(path: Path) -> list[str]:
    return [str(file) for file in (sorted(path.rglob("*")) if path.is_dir() else [path]) if file.is_file()]
