"""The config's `plugins` as entrants: one for each call that is offered and each combination of swept parameters.

Checking the config, with messages that name the key and suggest what was meant.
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


_IN_OUR_LOOP = {"parameters", "needs", "calls"}
_KEYS = {FILE: _IN_OUR_LOOP, SHARED_LIBRARY: _IN_OUR_LOOP, PROGRAM: {"arguments"}, LIBRARY: {"python"}}


def entrants_of(name: str, entry: str | Mapping[str, Any]) -> list[Entrant]:
    try:
        entrants = list(_entrants(name, {FILE: entry} if isinstance(entry, str) else entry))
        if len({entrant.name for entrant in entrants}) < len(entrants):
            raise EsdgError("two values of a parameter are the same, or differ only in punctuation")
    except EsdgError as error:
        raise EsdgError(f"plugins.{name}: {error}") from None
    return entrants


def built_ins(taken: Mapping[str, Any]) -> dict[str, Entrant]:
    """A plugin may have the name of a built-in algorithm that came after the first release, and then replaces it."""
    for name in taken:
        if name in ALGORITHMS and "rider" not in ALGORITHMS[name].tracks:
            raise EsdgError(f"plugins.{name}: a built-in algorithm has that name")
    return {name: Entrant.built_in(name) for name in ALGORITHMS if name not in taken}


def _entrants(name: str, entry: Mapping[str, Any]) -> Iterator[Entrant]:
    plain = _declared(name, entry)
    if plain.kind == LIBRARY:
        library = choose(LIBRARY, entry[LIBRARY], libraries(plain.problem_key))
        python = _executable(Path(entry.get("python", sys.executable)).expanduser())
        yield replace(plain, path=python, arguments=[plain.problem_key, library], budgeted=True)
        return
    path = Path(entry[plain.kind]).expanduser()
    if plain.kind == PROGRAM:
        yield replace(plain, path=_executable(path.absolute()), arguments=list(map(str, entry.get("arguments", []))))
        return
    given = entry.get("parameters", {})
    swept = {key: values for key, values in given.items() if isinstance(values, list)}
    for call, *values in product(entry.get("calls", ["query"]), *swept.values()):
        chosen, is_batch = dict(zip(swept, values, strict=True)), call == "batch"
        words = [name, *(f"{key}={_plain(value)}" for key, value in chosen.items()), *([call] if is_batch else [])]
        yield replace(plain, name=".".join(words), path=str(path), parameters=given | chosen, batch=is_batch)


def _declared(name: str, entry: Mapping[str, Any]) -> Entrant:
    """Return what all kinds of entry have in common.

    In the config, a plugin's name says which problem it solves and whether it wants pruned connections. It is read
    here, once.
    """
    kinds = [kind for kind in _KEYS if kind in entry]
    if len(kinds) != 1:
        raise EsdgError("give one of file, shared_library, program and library")
    (kind,), needs, pruned = kinds, entry.get("needs", []), name.endswith("-pruned")
    if foreign := sorted(entry.keys() & set().union(*_KEYS.values()) - _KEYS[kind]):
        raise EsdgError(f"{foreign[0]} does not go with {kind}")
    if (problem := name.partition("-")[0]) not in PROBLEMS:
        raise EsdgError(f"its name must start with one of {', '.join(f'{key}-' for key in PROBLEMS)}")
    if PROBLEMS[problem].has_target:
        if kind in (PROGRAM, LIBRARY) or "batch" in entry.get("calls", []):
            raise EsdgError(f"only a file or a shared_library can answer {problem}, and only one query at a time")
        needs = list(dict.fromkeys(["vehicles", "footpaths", *needs]))  # it is posed in the rider's model alone
    if pruned and {"vehicles", "footpaths"} & set(needs):
        raise EsdgError("pruned connections have no vehicles or footpaths. Leave out -pruned, or needs.")
    paths = [*([] if kind == LIBRARY else [entry[kind]]), *entry.get("depends", [])]
    return Entrant(
        name,
        problem,
        kind,
        needs=needs,
        files=[file for path in paths for file in _files(path)],
        tracks=tuple(PROBLEMS[problem].lists) if "footpaths" in needs else ("paper",),
        pruned=pruned,
        **{key: entry[key] for key in ("timeout_seconds", "memory_mb") if key in entry},
    )


def _files(name: str) -> list[str]:
    path = Path(name).expanduser()
    if not path.exists():
        raise EsdgError(f"there is no file {name}")
    inside = [file for file in sorted(path.rglob("*")) if file.is_file() and "__pycache__" not in file.parts]
    return list(map(str, inside if path.is_dir() else [path]))


def _executable(named: Path) -> str:
    if not (found := shutil.which(named)):
        raise EsdgError(f"{named} is not executable")
    return str(Path(found).absolute())


def _plain(value: object) -> str:
    """Return a value as part of a file name."""
    return re.sub(r"[^A-Za-z0-9.+-]+", "_", str(value)).strip("_")
