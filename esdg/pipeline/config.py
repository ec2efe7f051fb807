"""Reading the config's entries: lists of names, the cities' feeds, and the plugins.

Each mistake raises an error that names the key, and suggests what was meant.
"""

import datetime
import difflib
import re
import shutil
import sys
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

import yaml

from esdg.benchmark.harness.entrant import FILE, LIBRARY, PROGRAM, SHARED_LIBRARY, Entrant
from esdg.benchmark.harness.peer_program import libraries
from esdg.benchmark.problems import PROBLEMS
from esdg.benchmark.registry import ALGORITHMS
from esdg.support.errors import EsdgError, quoted

_KEYS_ABOUT_A_FILE = {"source": {"mirrors", "sha256", "frequencies", "fallbacks"}, "queries": {"queries_sha256"}}
"""A shipped city's `source` and `queries` each name a file. These keys are right only for that file."""
_KEYS_OF_A_KIND = {
    FILE: {"parameters", "needs", "calls"},
    SHARED_LIBRARY: {"parameters", "needs", "calls"},
    PROGRAM: {"arguments"},
    LIBRARY: {"python"},
}
"""Each kind of plugin has these keys, besides the keys that all kinds have."""


def dates_as_text(config: Mapping[str, Any]) -> None:
    """Turn each city's `date` into text, as the schema asks. YAML reads an unquoted one as a date or a number."""
    feeds = config.get("feeds")
    if not isinstance(feeds, dict):
        return
    for feed in feeds.values():
        if isinstance(feed, dict) and isinstance(feed.get("date"), datetime.date | int):
            feed["date"] = str(feed["date"])


def explain_error(failure: Exception) -> str:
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


def selected_names(key: str, value: str | list[str], known: Collection[str]) -> list[str]:
    """Return the names that a key's value selects. It is "all", names between commas, or a list."""
    if value == "all":
        return list(known)
    names = value.split(",") if isinstance(value, str) else value
    return list(dict.fromkeys(known_name(key, name.strip(), known) for name in names))


def known_name(key: str, name: str, known: Collection[str]) -> str:
    """Return the name if it is among the known ones, and otherwise raise an error about the key."""
    if name not in known:
        raise EsdgError(f"{key}: {quoted(name)} is unknown.{_hint(name, known)}")
    return name


def _hint(name: str, known: Collection[str]) -> str:
    close = difflib.get_close_matches(name, known, 1)
    return f" Did you mean {close[0]}?" if close else f" Choose from {', '.join(known)}."


def city_entries(
    config: Mapping[str, Any], overrides: Mapping[str, Any], shipped_config: Path
) -> dict[str, dict[str, Any]]:
    """Return the config's `feeds`, without the shipped keys that no longer apply.

    Snakemake merges configs key by key. So a shipped city that the user gives another source would inherit the hash and
    the fallbacks of the old one.
    """
    feeds = {name: dict(feed) for name, feed in config["feeds"].items()}
    for name, shipped in yaml.safe_load(shipped_config.read_bytes())["feeds"].items():
        feed = feeds.get(name, {})
        given = overrides.get("feeds", {}).get(name, {})
        for file, keys in _KEYS_ABOUT_A_FILE.items():
            if feed.get(file) == shipped.get(file):
                continue
            for key in keys - given.keys():
                if feed.get(key) == shipped.get(key):
                    feed.pop(key, None)
    return feeds


def plugin_entrants(name: str, entry: str | Mapping[str, Any]) -> list[Entrant]:
    """Return a plugin's entrants: one for each call that it offers, and each combination of its swept parameters."""
    if isinstance(entry, str):
        entry = {FILE: entry}
    try:
        entrants = list(_entrants(name, entry))
        if len({entrant.name for entrant in entrants}) < len(entrants):
            raise EsdgError("two values of a parameter are the same, or differ only in punctuation")
    except EsdgError as error:
        raise EsdgError(f"plugins.{name}: {error}") from None
    return entrants


def _entrants(name: str, entry: Mapping[str, Any]) -> Iterator[Entrant]:
    base = _base_entrant(name, entry)
    if base.kind == LIBRARY:
        library = known_name(LIBRARY, entry[LIBRARY], libraries(base.problem_key))
        python = _executable(Path(entry.get("python", sys.executable)).expanduser())
        yield replace(base, path=python, arguments=[base.problem_key, library], budgeted=True)
        return
    path = Path(entry[base.kind]).expanduser()
    if base.kind == PROGRAM:
        arguments = [str(argument) for argument in entry.get("arguments", [])]
        yield replace(base, path=_executable(path.absolute()), arguments=arguments)
        return
    parameters = entry.get("parameters", {})
    swept = {key: values for key, values in parameters.items() if isinstance(values, list)}
    for call, *values in product(entry.get("calls", ["query"]), *swept.values()):
        chosen = dict(zip(swept, values, strict=True))
        is_batch = call == "batch"
        words = [name, *(f"{key}={_in_a_file_name(value)}" for key, value in chosen.items())]
        if is_batch:
            words.append(call)
        yield replace(base, name=".".join(words), path=str(path), parameters=parameters | chosen, batch=is_batch)


def _base_entrant(name: str, entry: Mapping[str, Any]) -> Entrant:
    """Return an entrant with the fields that all kinds of plugin have.

    A plugin's name says which problem it solves, and whether it wants pruned connections. Nothing else parses the name.
    """
    if name in ALGORITHMS:
        raise EsdgError("a built-in algorithm has that name")
    kind = _kind_of(entry)
    problem = PROBLEMS.get(name.partition("-")[0])
    if problem is None:
        raise EsdgError(f"its name must start with one of {', '.join(f'{key}-' for key in PROBLEMS)}")
    needs = entry.get("needs", [])
    if problem.has_target:
        if kind in (PROGRAM, LIBRARY) or "batch" in entry.get("calls", []):
            raise EsdgError(f"only a file or a shared_library can answer {problem.key}, and only one query at a time")
        needs = list(dict.fromkeys(["vehicles", "footpaths", *needs]))  # it is posed in the rider's model alone
    pruned = name.endswith("-pruned")
    if pruned and {"vehicles", "footpaths"} & set(needs):
        raise EsdgError("pruned connections have no vehicles or footpaths. Leave out -pruned, or needs.")
    files = [] if kind == LIBRARY else _files_at(entry[kind])
    for path in entry.get("depends", []):
        files += _files_at(path)
    tracks = tuple(problem.lists) if "footpaths" in needs else ("paper",)
    limits = {key: entry[key] for key in ("timeout_seconds", "memory_mb") if key in entry}
    return Entrant(name, problem.key, kind, needs=needs, files=files, tracks=tracks, pruned=pruned, **limits)


def _kind_of(entry: Mapping[str, Any]) -> str:
    """Return which kind of plugin an entry declares, and refuse the keys of any other kind."""
    kinds = [kind for kind in _KEYS_OF_A_KIND if kind in entry]
    if len(kinds) != 1:
        raise EsdgError("give one of file, shared_library, program and library")
    kind = kinds[0]
    of_other_kinds = set().union(*_KEYS_OF_A_KIND.values()) - _KEYS_OF_A_KIND[kind]
    if misplaced := sorted(entry.keys() & of_other_kinds):
        raise EsdgError(f"{misplaced[0]} does not go with {kind}")
    return kind


def _files_at(name: str) -> list[str]:
    """Return the file of this name, or all the files in the folder of this name."""
    path = Path(name).expanduser()
    if not path.exists():
        raise EsdgError(f"there is no file {name}")
    if not path.is_dir():
        return [str(path)]
    return [str(file) for file in sorted(path.rglob("*")) if file.is_file() and "__pycache__" not in file.parts]


def _executable(path: Path) -> str:
    found = shutil.which(path)
    if not found:
        raise EsdgError(f"{path} is not executable")
    return str(Path(found).absolute())


def _in_a_file_name(value: object) -> str:
    """Return a parameter's value as text that is safe in a file name."""
    return re.sub(r"[^A-Za-z0-9.+-]+", "_", str(value)).strip("_")
