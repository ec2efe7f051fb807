"""What happens when a run starts and when it ends.

What a city's results follow from.

Snakemake keeps the selected cities and algorithms up to date. The report also holds others, so results carry their
causes, and the report leaves out those whose causes have changed since.
"""

import atexit
import fcntl
import json
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from xxhash import xxh3_64_hexdigest

from esdg.pipeline import code, jobs
from esdg.pipeline.settings import Settings
from esdg.support.errors import EsdgError
from esdg.support.imports import digest_of_bytes
from esdg.support.tabular import parquet_mark

_STEPS = ("connections", "network", "rider_network", "queries", "time_preprocessing", "verify")
_SURVEY = "esdg/benchmark/city_facts.py"
"""It counts without the kernels that it imports, so that an edit to one of those outdates only its own timings."""
_FINISHED = ("measurements.parquet", "survey.json", "preprocessing.json")


def of_city(settings: Settings, name: str) -> dict[str, Any]:
    city = settings.feeds[name]
    origins = [city.origin, city.generator, city.query_origin, _states([*city.local_files, *city.local_queries])]
    steps = [*map(code.of_step, _STEPS), digest_of_bytes(code.ROOT / _SURVEY)]
    text = json.dumps([origins, city.reading, city.walk, steps], sort_keys=True)
    drawing = [settings.config["seed"], city.query_count]
    return {"city": xxh3_64_hexdigest(text.encode()), "drawing": drawing}


def of_measurements(settings: Settings, name: str) -> dict[str, Any]:
    algorithms = [*settings.algorithms(name), *settings.earlier_algorithms(name)]
    return of_city(settings, name) | {"algorithms": {each: settings.code_of(name, each) for each in algorithms}}


def of_earlier_timings(settings: Settings, name: str) -> dict[str, dict[str, Any]]:
    """Return for each algorithm that only an earlier run chose its timings file, and what that must have come from."""
    found = {}
    for algorithm in settings.earlier_algorithms(name):
        file = str(settings.timings_file(name, algorithm))
        found[algorithm] = {
            "file": file,
            "state": _states([file]),
            "code": settings.code_of(name, algorithm),
            "pair_count": settings.effort(name, algorithm).get("pair_count", 0),
            "tracks": settings.tracks(name, algorithm),
        }
    return found


def report_entries(settings: Settings) -> list[dict[str, Any]]:
    """Return the fields of a `report.study.Entry` for each city that is selected, has results or has failed."""
    entries = []
    for name, city in sorted(settings.feeds.items()):
        selected, files = name in settings.cities, [f"{city.folder}/{file}" for file in _FINISHED]
        is_finished = all(Path(file).exists() for file in files)
        failed = jobs.of_city(settings.config, name, settings.entrants)
        if selected or is_finished or failed:
            causes = of_city(settings, name)
            if not selected:
                del causes["drawing"]  # it may keep its own queries
            known = {algorithm: settings.code_of(name, algorithm) for algorithm in settings.entrants}
            naming = {"name": name, "label": city.label, "paper": city.paper, "folder": city.folder}
            states = _states(files) if is_finished and not selected else []
            entries.append(naming | {"causes": causes, "code": known, "files": states, "failures": failed})
    return entries


def _states(files: list[str]) -> list[list[int]]:
    return [[state.st_size, state.st_mtime_ns] for state in (Path(file).stat() for file in files)]


COMPLETE = ".report-complete"
"""A flag among the report's outputs. A partial report lacks it, so the next run writes the report again."""
_READING_STEPS = ("connections", "rider-network")


def open_run(settings: Settings) -> None:
    """Hold the results folder for as long as this process lives."""
    Path(settings.results).mkdir(parents=True, exist_ok=True)
    lock = os.open(Path(settings.results, ".run.lock"), os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit(f"Error: another run is writing to {settings.results}. Wait for it, or choose other results.")
    except OSError:  # some cluster file systems have no locks
        os.close(lock)
    os.environ[jobs.RUN_PID] = str(os.getpid())


def close_run(settings: Settings) -> None:
    """End a run in which every job succeeded. It still fails if an algorithm did."""
    has_failed = _dismiss_failed_algorithms(settings)
    _say_at_exit(settings, has_failed)
    if has_failed:
        sys.exit(1)


def close_failed_run(settings: Settings, failed_jobs: Iterable[Any]) -> None:
    """Write the report on the cities that did finish, which Snakemake would not."""
    from esdg.benchmark.report.output import write_report
    from esdg.benchmark.report.study import Entry

    _note_silent_failures(settings, failed_jobs)
    _dismiss_failed_algorithms(settings)
    Path(settings.results, COMPLETE).unlink(missing_ok=True)
    entries = [Entry(**fields) for fields in report_entries(settings)]
    try:
        write_report(Path(settings.results), entries, settings.references)
    except EsdgError as error:
        print(f"Error: {error}", file=sys.stderr)
    _say_at_exit(settings, has_failed=True)


def _note_silent_failures(settings: Settings, failed_jobs: Iterable[Any]) -> None:
    """Record those of Snakemake's jobs that ended before they could do so themselves."""
    for job in (job for job in failed_jobs if not job.is_group() and "city" in job.wildcards_dict):
        city, step = job.wildcards.city, Path(job.log[0]).stem
        if step not in jobs.of_city(settings.config, city, settings.entrants):
            cause = "the step could not start. Its output above says why."
            jobs.note(settings.config, city, step, cause, is_algorithm=step in settings.entrants)


def _dismiss_failed_algorithms(settings: Settings) -> bool:
    """Record each failure, and delete its timings file so that it is tried again. Return whether there was one."""
    found = False
    for city in settings.cities:
        measurements = Path(settings.feeds[city].folder, "measurements.parquet")
        for algorithm, cause in parquet_mark(measurements).get("failures", {}).items():
            timings = settings.timings_file(city, algorithm)
            if timings.exists() and timings.stat().st_mtime <= measurements.stat().st_mtime:
                jobs.note(settings.config, city, algorithm, cause, is_algorithm=True)
                timings.unlink()
                found = True
    return found


def _say_at_exit(settings: Settings, has_failed: bool) -> None:
    """Say where the report is, and what has failed. Snakemake's own last words come before these."""
    lines = []
    page = Path(settings.results, "report.html")
    if page.exists():
        state = "Some steps failed. The report says what is missing and why:" if has_failed else "The report is"
        lines += [f"{state} {page}", f"The paper's tables and figures are in {page.parent}/paper"]
    for city in settings.feeds:
        for step, cause in jobs.of_city(settings.config, city, settings.entrants).items():
            lines += [f"{city} failed in {step}: {cause}", f"  {_what_to_do(settings, city, step)}"]
    atexit.register(print, *lines, sep="\n", file=sys.stderr)


def _what_to_do(settings: Settings, city: str, step: str) -> str:
    log = f"The log is {settings.feeds[city].folder}/logs/{step}.log."
    if city not in settings.cities or (step in settings.entrants and step not in settings.algorithms(city)):
        return f"That was in an earlier run. {log} Select it to try again."
    if step in _READING_STEPS:
        return f"{log} Mend the feed, or give feeds.{city} another source in the config, and run again."
    return f"{log} Once the cause is mended, the same command retries only what failed."
