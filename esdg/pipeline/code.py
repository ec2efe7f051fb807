"""Digests of the code behind each result. As params, they make Snakemake rerun what an edit can have changed.

Noticing a change to the modules that a plugin imported, wherever it found them.

Only running it tells which those are. So its timing job notes them, and the next run looks whether they have changed.
The job's parameter is an edition, which stays the same until they do. Their digest would not do: it is unknown before
the first job, and so would call for a second.
"""

import json
import sys
from collections.abc import Mapping
from functools import cache
from pathlib import Path

import numba
from xxhash import xxh3_64_hexdigest

from esdg.benchmark import registry
from esdg.benchmark.harness.entrant import BUILT_IN, Entrant
from esdg.benchmark.problems import PAIR
from esdg.support.files import write_text
from esdg.support.imports import digest, digest_of_bytes

ROOT = Path(__file__).parents[2]
GRAPHS = "graphs"
"""The family of no algorithm: what builds their graphs."""
_SHARES_CODE_WITH = {"eat-batch": "eat-board_search", "fpd-batch": "fpd-fpd_sweep", "fpd-raptor": "eat-raptor"}


@cache
def of_step(script: str) -> str:
    """Cover all that a script in workflow/scripts can run, but for the algorithms that it finds in the registry."""
    return digest(ROOT / f"workflow/scripts/{script}.py", leaves=[Path(registry.__file__)])


@cache
def of_file(path: str) -> str:
    return digest(ROOT / path)


def of_folder(path: str) -> list[str]:
    return [digest_of_bytes(file) for file in sorted((ROOT / path).iterdir())]


def of_entrant(entrant: Entrant) -> str:
    """Cover the harness, and a built-in algorithm's source or a plugin's settings and files."""
    if entrant.kind == BUILT_IN:
        own = _of_any(_source_of(entrant.name))
    else:
        files = [_of_any(Path(file)) for file in entrant.files]
        own = xxh3_64_hexdigest(json.dumps([vars(entrant), files], default=str).encode())
    return f"{own} {of_step('time_algorithm')} numba {numba.__version__}"


@cache
def _of_any(file: Path) -> str:
    return digest(file) if file.suffix == ".py" else digest_of_bytes(file)


def _source_of(name: str) -> Path:
    algorithm = registry.ALGORITHMS[name]
    return Path(str(sys.modules[(algorithm.kernel or algorithm.prepare).__module__].__file__))


def family_of(entrant: Entrant) -> str:
    """Return the job that compiles what an entrant needs of ours. Algorithms of one problem in one file share one.

    The problems with a target count as one here, as they have most of their code in common.
    """
    if entrant.kind != BUILT_IN:
        return GRAPHS
    problem = PAIR if entrant.problem.has_target else entrant.problem
    return f"{problem.key}-{_source_of(entrant.name).stem}"


def members(family: str) -> list[str]:
    return [name for name in registry.ALGORITHMS if family_of(Entrant.built_in(name)) == family]


def of_family(family: str) -> list[str]:
    built_ins = map(Entrant.built_in, members(family))
    return [of_file("esdg/routing/contracted/layouts.py"), *map(of_entrant, built_ins)]


def compiled_before(family: str) -> list[str]:
    """Return the families whose code this one shares, and would otherwise compile a second time."""
    return [] if family == GRAPHS else [_SHARES_CODE_WITH.get(family, GRAPHS)]


def record_of(timings: Path) -> Path:
    """Return where the modules are noted. It is no output of the job, as it must outlast a failed one."""
    return timings.with_suffix(".imports.json")


def edition(record: Path) -> str:
    """Return the edition that was noted, or a new one if a module has changed or gone since."""
    if not record.exists():
        return ""
    noted = json.loads(record.read_bytes())
    today = {file: digest_of_bytes(Path(file)) for file in noted["files"] if Path(file).is_file()}
    return noted["edition"] if today == noted["files"] else xxh3_64_hexdigest(f"{noted['edition']} {today}".encode())


def note(record: Path, edition: str, files: Mapping[str, str]) -> None:
    """Write the digests of the modules that a job of this edition loaded, by path."""
    if edition or files or record.exists():
        write_text(record, json.dumps({"version": 1, "edition": edition, "files": files}, indent=1) + "\n")
