"""What happens when a run starts and when it ends."""

import fcntl
import os
import sys
from pathlib import Path

from esdg.pipeline import causes, jobs
from esdg.pipeline.settings import Settings
from esdg.support.errors import EsdgError
from esdg.support.tabular import parquet_mark

COMPLETE = ".report-complete"
"""A flag among the report's outputs. A partial report lacks it, so the next run writes the report again."""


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
    jobs.forget_failures(settings.results)


def close_run(settings: Settings) -> None:
    """End a run in which every job succeeded. It still fails if an algorithm did."""
    failed = _dismiss_failed_algorithms(settings)
    _point_to_report(settings, failed)
    if failed:
        sys.exit(1)


def close_failed_run(settings: Settings) -> None:
    """Write the report on the cities that did finish, which Snakemake would not."""
    from esdg.report.output import write_report
    from esdg.report.study import Entry

    _dismiss_failed_algorithms(settings)
    Path(settings.results, COMPLETE).unlink(missing_ok=True)
    entries = [
        Entry(**fields, failures=jobs.failures_of(settings.results, fields["name"]))
        for fields in causes.report_entries(settings)
    ]
    try:
        write_report(Path(settings.results), entries, settings.references)
    except EsdgError as error:
        print(f"Error: {error}", file=sys.stderr)
    else:
        _point_to_report(settings, failed=True)


def _dismiss_failed_algorithms(settings: Settings) -> bool:
    """Name each, and delete its timings file so that the next run tries it again. Return whether there was one."""
    found = False
    for name in settings.cities:
        folder = Path(settings.feeds[name].folder)
        measurements = folder / "measurements.parquet"
        for algorithm, cause in parquet_mark(measurements).get("failures", {}).items():
            timings = folder / f"runs/{algorithm}.parquet"
            if timings.exists() and timings.stat().st_mtime <= measurements.stat().st_mtime:
                print(f"Error ({folder}/logs/{algorithm}.log): {cause}", file=sys.stderr)
                timings.unlink()
                found = True
    return found


def _point_to_report(settings: Settings, failed: bool) -> None:
    page = Path(settings.results, "report.html")
    if page.exists():
        state = "Some steps failed. The report says what is missing and why:" if failed else "The report is"
        print(f"{state} {page}\nTables and plots are in {page.parent}/tables and {page.parent}/plots", file=sys.stderr)
