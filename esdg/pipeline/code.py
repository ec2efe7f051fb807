"""Digests of the code behind each result. As params, they make Snakemake rerun what an edit can have changed."""

import json
import sys
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numba
from xxhash import xxh3_64_hexdigest

from esdg.algorithms import registry
from esdg.benchmark.entrants import Entrant
from esdg.support.imports import digest

ROOT = Path(__file__).parents[2]
GRAPHS = "graphs"
"""The family of no algorithm: what builds their graphs."""


@cache
def of_step(script: str) -> str:
    """Cover all that a script in workflow/scripts can run, but for the algorithms that it finds in the registry."""
    return digest(ROOT / f"workflow/scripts/{script}.py", leaves=[Path(registry.__file__)])


@cache
def of_file(path: str) -> str:
    return digest(ROOT / path)


@cache
def of_built_in(name: str) -> str:
    algorithm = registry.ALGORITHMS[name]
    return _with_harness(digest(Path(str(sys.modules[(algorithm.kernel or algorithm.prepare).__module__].__file__))))


def of_plugin(entrant: Entrant, files: Sequence[str]) -> str:
    """Cover its settings, its files, and what a Python file among them imports from its own folder."""
    own = json.dumps([entrant, [_of_any(Path(file)) for file in files]], default=str)
    return _with_harness(xxh3_64_hexdigest(own.encode()))


@cache
def _of_any(file: Path) -> str:
    return digest(file) if file.suffix == ".py" else xxh3_64_hexdigest(file.read_bytes())


def _with_harness(own: str) -> str:
    return f"{own} {of_step('time_algorithm')} numba {numba.__version__}"


def family_of(name: str) -> str:
    """Return what a built-in algorithm is compiled with: eat-esdg for eat-esdg-nobits."""
    return "-".join(name.split("-")[:2])


def members(family: str) -> list[str]:
    return [name for name in registry.ALGORITHMS if family_of(name) == family]


def of_family(family: str) -> list[str]:
    return [of_file("esdg/algorithms/contracted/layouts.py"), *map(of_built_in, members(family))]


def compiled_before(family: str) -> list[str]:
    """Return the families whose code this one shares, and would otherwise compile a second time."""
    if family == GRAPHS:
        return []
    if family == "fpd-raptor":
        return ["eat-raptor"]
    return [family.replace("-batch", "-fast") if family.endswith("-batch") else GRAPHS]
