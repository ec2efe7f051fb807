"""Snakemake's handlers for the start and the end of a run: the lock on the results, and the account of what failed."""

import atexit
import fcntl
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from esdg.pipeline.causes import report_entries
from esdg.pipeline.jobs import RUN_PID, record_failure, recorded_failures
from esdg.pipeline.settings import Settings
from esdg.support.errors import EsdgError
from esdg.support.tabular import parquet_mark

REPORT_COMPLETE = ".report-complete"
"""A flag among the report's outputs. A partial report lacks it, so the next run writes the report again."""
_READING_STEPS = ("connections", "rider-network")


def open_run(settings: Settings) -> None:
    """Lock the results folder for as long as this process lives."""
    Path(settings.results).mkdir(parents=True, exist_ok=True)
    lock = os.open(Path(settings.results, ".run.lock"), os.O_CREAT | os.O_RDWR, 0o666)
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        sys.exit(f"Error: another run is writing to {settings.results}. Wait for it, or choose other results.")
    except OSError:  # some cluster file systems have no locks
        os.close(lock)
    os.environ[RUN_PID] = str(os.getpid())


def close_run(settings: Settings) -> None:
    """End a run in which every job succeeded. It still fails if an algorithm did."""
    has_failed = _dismiss_failed_algorithms(settings)
    _print_outcome_at_exit(settings, has_failed)
    if has_failed:
        sys.exit(1)


def close_failed_run(settings: Settings, failed_jobs: Iterable[Any]) -> None:
    """End a run in which a job failed. Snakemake then skips the report, so write it for the cities that finished."""
    from esdg.benchmark.report.output import write_report
    from esdg.benchmark.report.study import CityEntry

    _record_silent_failures(settings, failed_jobs)
    _dismiss_failed_algorithms(settings)
    Path(settings.results, REPORT_COMPLETE).unlink(missing_ok=True)
    entries = [CityEntry(**fields) for fields in report_entries(settings)]
    try:
        write_report(Path(settings.results), entries, settings.references)
    except EsdgError as error:
        print(f"Error: {error}", file=sys.stderr)
    _print_outcome_at_exit(settings, has_failed=True)


def _record_silent_failures(settings: Settings, failed_jobs: Iterable[Any]) -> None:
    """Record the failure of each of a city's jobs that ended before it could do so itself."""
    for job in failed_jobs:
        if job.is_group() or "city" not in job.wildcards_dict:
            continue
        city = job.wildcards.city
        step = Path(job.log[0]).stem
        if step not in recorded_failures(settings.config, city, settings.entrants):
            cause = "the step could not start. Its output above says why."
            record_failure(settings.config, city, step, cause, is_algorithm=step in settings.entrants)


def _dismiss_failed_algorithms(settings: Settings) -> bool:
    """Record each algorithm that failed, and delete its timings so that it is tried again. Return whether any did."""
    has_failed = False
    for city in settings.cities:
        measurements = Path(settings.feeds[city].folder, "measurements.parquet")
        for algorithm, cause in parquet_mark(measurements).get("failures", {}).items():
            timings = settings.timings_file(city, algorithm)
            if timings.exists() and timings.stat().st_mtime <= measurements.stat().st_mtime:
                record_failure(settings.config, city, algorithm, cause, is_algorithm=True)
                timings.unlink()
                has_failed = True
    return has_failed


def _print_outcome_at_exit(settings: Settings, has_failed: bool) -> None:
    """Say where the report is and what has failed, after Snakemake's own last lines."""
    lines = []
    page = Path(settings.results, "report.html")
    if page.exists():
        state = "Some steps failed. The report says what is missing and why:" if has_failed else "The report is"
        lines += [f"{state} {page}", f"The paper's tables and figures are in {page.parent}/paper"]
    for city in settings.feeds:
        for step, cause in recorded_failures(settings.config, city, settings.entrants).items():
            lines += [f"{city} failed in {step}: {cause}", f"  {_advice(settings, city, step)}"]
    atexit.register(print, *lines, sep="\n", file=sys.stderr)


def _advice(settings: Settings, city: str, step: str) -> str:
    """Return what the user should do about a failed step."""
    log = f"The log is {settings.feeds[city].folder}/logs/{step}.log."
    if city not in settings.cities or (step in settings.entrants and step not in settings.algorithms(city)):
        return f"That was in an earlier run. {log} Select it to try again."
    if step in _READING_STEPS:
        return f"{log} Mend the feed, or give feeds.{city} another source in the config, and run again."
    return f"{log} Once the cause is mended, the same command retries only what failed."
