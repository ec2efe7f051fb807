"""What happens when a run starts and when it ends."""

import atexit
import fcntl
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from esdg.pipeline import causes, failures, jobs
from esdg.pipeline.settings import Settings
from esdg.support.errors import EsdgError
from esdg.support.tabular import parquet_mark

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
    from esdg.report.output import write_report
    from esdg.report.study import Entry

    _note_silent_failures(settings, failed_jobs)
    _dismiss_failed_algorithms(settings)
    Path(settings.results, COMPLETE).unlink(missing_ok=True)
    entries = [Entry(**fields) for fields in causes.report_entries(settings)]
    try:
        write_report(Path(settings.results), entries, settings.references)
    except EsdgError as error:
        print(f"Error: {error}", file=sys.stderr)
    _say_at_exit(settings, has_failed=True)


def _note_silent_failures(settings: Settings, failed_jobs: Iterable[Any]) -> None:
    """Record those of Snakemake's jobs that ended before they could do so themselves."""
    for job in (job for job in failed_jobs if not job.is_group() and "city" in job.wildcards_dict):
        city, step = job.wildcards.city, Path(job.log[0]).stem
        if step not in failures.of_city(settings.config, city, settings.entrants):
            cause = "the step could not start. Its output above says why."
            failures.note(settings.config, city, step, cause, is_algorithm=step in settings.entrants)


def _dismiss_failed_algorithms(settings: Settings) -> bool:
    """Record each failure, and delete its timings file so that it is tried again. Return whether there was one."""
    found = False
    for city in settings.cities:
        measurements = Path(settings.feeds[city].folder, "measurements.parquet")
        for algorithm, cause in parquet_mark(measurements).get("failures", {}).items():
            timings = settings.timings_file(city, algorithm)
            if timings.exists() and timings.stat().st_mtime <= measurements.stat().st_mtime:
                failures.note(settings.config, city, algorithm, cause, is_algorithm=True)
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
        for step, cause in failures.of_city(settings.config, city, settings.entrants).items():
            lines += [f"{city} failed in {step}: {cause}", f"  {_what_to_do(settings, city, step)}"]
    atexit.register(print, *lines, sep="\n", file=sys.stderr)


def _what_to_do(settings: Settings, city: str, step: str) -> str:
    log = f"The log is {settings.feeds[city].folder}/logs/{step}.log."
    if city not in settings.cities or (step in settings.entrants and step not in settings.algorithms(city)):
        return f"That was in an earlier run. {log} Select it to try again."
    if step in _READING_STEPS:
        return f"{log} Mend the feed, or give feeds.{city} another source in the config, and run again."
    return f"{log} Once the cause is mended, the same command retries only what failed."
