"""Checking the config, with messages that name the key and suggest what was meant."""

import datetime
import difflib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

import yaml

from esdg.support.errors import EsdgError, quoted

_GO_WITH = {"source": {"mirrors", "sha256", "frequencies", "fallbacks"}, "queries": {"queries_sha256"}}
"""The keys of a shipped city that suit only the file that another key names."""


def dates_as_text(config: Mapping[str, Any]) -> None:
    """YAML reads an unquoted date as a date or a number, and the schema asks for text."""
    feeds = config.get("feeds")
    for feed in feeds.values() if isinstance(feeds, dict) else []:
        if isinstance(feed, dict) and isinstance(feed.get("date"), datetime.date | int):
            feed["date"] = str(feed["date"])


def explain(failure: Exception) -> str:
    """Return one line for an error of ours or of Snakemake's `validate`, which would quote the whole schema."""
    error: Any = failure.__context__
    if not hasattr(error, "absolute_path"):
        return str(failure)
    where = ".".join(map(str, error.absolute_path)) or "the top level"
    if error.validator == "additionalProperties":
        known = error.schema["properties"]
        key = next(key for key in error.instance if key not in known)
        return f"unknown key {quoted(key)} in {where}.{_hint(str(key), known)}"
    return f"{where}: {error.message}"


def own_feeds(
    config: Mapping[str, Any], overrides: Mapping[str, Any], shipped_config: Path
) -> dict[str, dict[str, Any]]:
    """Snakemake merges configs key by key. A city with a new source must not inherit what suited only the old one."""
    feeds = {name: dict(feed) for name, feed in config["feeds"].items()}
    for name, shipped in yaml.safe_load(shipped_config.read_bytes())["feeds"].items():
        feed, given = feeds.get(name, {}), overrides.get("feeds", {}).get(name, {})
        unsuited = {key for file, keys in _GO_WITH.items() if feed.get(file) != shipped.get(file) for key in keys}
        for key in unsuited - given.keys():
            if feed.get(key) == shipped.get(key):
                feed.pop(key, None)
    return feeds


def selection(key: str, value: str | list[str], known: Collection[str]) -> list[str]:
    if value == "all":
        return list(known)
    names = value.split(",") if isinstance(value, str) else value
    return list(dict.fromkeys(choose(key, name.strip(), known) for name in names))


def choose(key: str, name: str, known: Collection[str]) -> str:
    if name not in known:
        raise EsdgError(f"{key}: {quoted(name)} is unknown.{_hint(name, known)}")
    return name


def _hint(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name, known, 1)
    return f" Did you mean {close[0]}?" if close else f" Choose from {', '.join(known)}."
