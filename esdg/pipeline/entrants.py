"""The config's `plugins` as entrants: one for each combination of the parameters that are swept."""

import re
import shutil
import sys
from collections.abc import Iterator, Mapping
from itertools import product
from pathlib import Path
from typing import Any

from esdg.algorithms.registry import ALGORITHMS
from esdg.benchmark.entrants import Entrant
from esdg.benchmark.peer_program import LIBRARIES
from esdg.pipeline.config import choose
from esdg.support.errors import EsdgError

_PROGRAM_SECONDS = 600
_KEYS = {"file": {"parameters", "needs"}, "program": {"arguments"}, "library": {"python"}}


class Plugin:
    def __init__(self, name: str, entry: str | Mapping[str, Any]) -> None:
        self._name = name
        self._entry: Mapping[str, Any] = {"file": entry} if isinstance(entry, str) else entry
        kinds = [kind for kind in _KEYS if kind in self._entry]
        if len(kinds) != 1:
            raise self._error("give one of file, program and library")
        if foreign := [key for kind, keys in _KEYS.items() if kind not in kinds for key in keys & self._entry.keys()]:
            raise self._error(f"{foreign[0]} does not go with {kinds[0]}")
        own = [self._entry[kind] for kind in kinds if kind != "library"]
        self.files = [file for path in [*own, *self._entry.get("depends", [])] for file in self._files(path)]
        """Those whose change calls for a new measurement."""
        self.entrants = list(self._entrants())
        if len({entrant.name for entrant in self.entrants}) < len(self.entrants):
            raise self._error("two values of a parameter are the same, or differ only in punctuation")

    def _files(self, name: str) -> list[str]:
        path = Path(name).expanduser()
        if not path.exists():
            raise self._error(f"there is no file {name}")
        inside = [file for file in sorted(path.rglob("*")) if file.is_file() and "__pycache__" not in file.parts]
        return list(map(str, inside if path.is_dir() else [path]))

    def _entrants(self) -> Iterator[Entrant]:
        entry = self._entry
        limits = {key: entry[key] for key in ("timeout_seconds", "memory_mb") if key in entry}
        plain = Entrant(self._name, needs=entry.get("needs", []), pruned=self._name.endswith("-pruned"), **limits)
        if plain.pruned and plain.needs:
            raise self._error("pruned connections have no vehicles or footpaths. Leave out -pruned, or needs.")
        if "file" not in entry:
            arguments, library = list(map(str, entry.get("arguments", []))), entry.get("library")
            if library:
                choose(f"plugins.{self._name}.library", library, LIBRARIES[self._name[:3]])
            seconds = plain.timeout_seconds or _PROGRAM_SECONDS
            yield plain._replace(program=self._program(), arguments=arguments, library=library, timeout_seconds=seconds)
            return
        given = entry.get("parameters", {})
        swept = {key: values for key, values in given.items() if isinstance(values, list)}
        for values in product(*swept.values()):
            chosen = dict(zip(swept, values, strict=True))
            name = self._name + "".join(f".{key}={_plain(value)}" for key, value in chosen.items())
            yield plain._replace(name=name, file=str(Path(entry["file"]).expanduser()), parameters=given | chosen)

    def _program(self) -> str:
        named = Path(self._entry.get("program") or self._entry.get("python", sys.executable)).expanduser()
        if not (found := shutil.which(named.absolute() if "program" in self._entry else named)):
            raise self._error(f"{named} is not executable")
        return str(Path(found).absolute())

    def _error(self, cause: str) -> EsdgError:
        return EsdgError(f"plugins.{self._name}: {cause}")


def built_ins(taken: Mapping[str, Any]) -> dict[str, Entrant]:
    """A plugin may have the name of a built-in algorithm that came after the first release, and then replaces it."""
    for name in taken:
        if name in ALGORITHMS and "rider" not in ALGORITHMS[name].tracks:
            raise EsdgError(f"plugins.{name}: a built-in algorithm has that name")
    return {name: Entrant(name) for name in ALGORITHMS if name not in taken}


def _plain(value: object) -> str:
    """Return a value as part of a file name."""
    return re.sub(r"[^A-Za-z0-9.+-]+", "_", str(value)).strip("_")
