"""The source code behind each job: a digest of it, and the job that compiles it.

The rules take these digests as params, so Snakemake reruns exactly the jobs that an edit can have changed.

The modules that a plugin imports are known only once it has run. So its timing job records their digests, and the next
run checks whether they have changed. That job's param is an *edition*: a text that stays the same until they do. Their
digest would not serve as the param: it is unknown before the first job, so the job would always run a second time.

Built-in algorithms are compiled ahead of their timing, by *family*: the algorithms of one problem in one source file.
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
"""The family that has no algorithm, and compiles the code that builds the graphs."""
_SHARES_CODE_WITH = {"eat-batch": "eat-fast", "fpd-batch": "fpd-fast", "fpd-raptor": "eat-raptor"}
"""Each key's algorithm calls kernels of its value's, so it waits for those and does not compile them a second time."""
_SLOW_TO_COMPILE = ("eat-fast", "eat-batch", "eat-rider", "fpd-fast", "fpd-batch", "fpd-rider")


@cache
def step_digest(script: str) -> str:
    """Return a digest of all that a script in workflow/scripts can run, except the algorithms in the registry."""
    return digest(ROOT / f"workflow/scripts/{script}.py", leaves=[Path(registry.__file__)])


@cache
def module_digest(path: str) -> str:
    """Return a digest of a source file and all that it imports. The path is relative to the repository."""
    return digest(ROOT / path)


def folder_digests(path: str) -> list[str]:
    """Return a digest of each file in a folder of the repository."""
    return [digest_of_bytes(file) for file in sorted((ROOT / path).iterdir())]


def entrant_digest(entrant: Entrant) -> str:
    """Return a digest of the harness, and of a built-in algorithm's source or a plugin's settings and files."""
    if entrant.kind == BUILT_IN:
        own = _file_digest(source_file(entrant.name))
    else:
        files = [_file_digest(Path(file)) for file in entrant.files]
        own = xxh3_64_hexdigest(json.dumps([vars(entrant), files], default=str).encode())
    return f"{own} {step_digest('time_algorithm')} numba {numba.__version__}"


@cache
def _file_digest(file: Path) -> str:
    return digest(file) if file.suffix == ".py" else digest_of_bytes(file)


def source_file(name: str) -> Path:
    """Return the file that defines a built-in algorithm."""
    algorithm = registry.ALGORITHMS[name]
    function = algorithm.kernel or algorithm.prepare
    return Path(str(sys.modules[function.__module__].__file__))


def current_edition(timings: Path) -> str:
    """Return the edition recorded beside a timings file, or a new one if an imported module has changed or gone."""
    path = _imports_record(timings)
    if not path.exists():
        return ""
    record = json.loads(path.read_bytes())
    today = {file: digest_of_bytes(Path(file)) for file in record["files"] if Path(file).is_file()}
    if today == record["files"]:
        return record["edition"]
    return xxh3_64_hexdigest(f"{record['edition']} {today}".encode())


def record_imports(timings: Path, edition: str, files: Mapping[str, str]) -> None:
    """Record beside a timings file the modules that its job loaded. `files` has the digest of each, by path."""
    path = _imports_record(timings)
    if edition or files or path.exists():
        write_text(path, json.dumps({"version": 1, "edition": edition, "files": files}, indent=1) + "\n")


def _imports_record(timings: Path) -> Path:
    """Return where a job's imports are recorded. The file is no output of the job, as it must outlast a failed one."""
    return timings.with_suffix(".imports.json")


def family_for(entrant: Entrant) -> str:
    """Return the family that must be compiled before an entrant is timed. A plugin needs only the graphs."""
    return family_of(entrant.name) if entrant.kind == BUILT_IN else GRAPHS


def family_of(name: str) -> str:
    """Return a built-in algorithm's family. The problems with a target count as one, as they share most code."""
    problem = registry.ALGORITHMS[name].problem
    if problem.has_target:
        problem = PAIR
    return f"{problem.key}-{source_file(name).stem}"


def family_members(family: str) -> list[str]:
    """Return the names of the algorithms that a family's job compiles."""
    return [name for name in registry.ALGORITHMS if family_of(name) == family]


def family_digests(family: str) -> list[str]:
    """Return digests of the code that builds the graphs, and of each of a family's algorithms."""
    members = [entrant_digest(Entrant.built_in(name)) for name in family_members(family)]
    return [module_digest("esdg/routing/contracted/layouts.py"), *members]


def compiled_before(family: str) -> list[str]:
    """Return the families that must be compiled before this one, because it calls their code."""
    if family == GRAPHS:
        return []
    shared = {family_of(other) for name, other in _SHARES_CODE_WITH.items() if family_of(name) == family}
    return sorted(shared - {family}) or [GRAPHS]


def urgent_families() -> list[str]:
    """Return the families that should start first: the one that all others wait for, and the slowest to compile."""
    return [GRAPHS, *(family_of(name) for name in _SLOW_TO_COMPILE)]
