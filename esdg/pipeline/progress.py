"""Telling the user what a run will cost once its downloads have ended, and then how much time is left."""

import shutil
import sys
import threading
import time
from collections.abc import Collection, Sequence
from typing import Any

import psutil

from esdg.pipeline.forecast import Job, Sizes, city_sizes, expected_disk_gb, expected_memory_gb, expected_seconds
from esdg.pipeline.settings import Settings

_DOWNLOAD_RULES = ("fetch", "fetch_queries")
_POLL_SECONDS = 0.5
_QUIET_SECONDS = 10
"""The time left is printed when a job ends, but no more often than this."""
_FORECAST_WEIGHT_SECONDS = 120
"""The time left mixes the forecast with the run's own pace. The forecast weighs as much as this much of the run."""


def show_progress(workflow: Any, settings: Settings) -> None:
    """Watch Snakemake's jobs from a thread. Its log would not do, as --quiet leaves finished jobs out of it."""
    jobs = {scheduled: _job_of(scheduled) for scheduled in workflow.dag.needrun_jobs()}
    progress = Progress(settings, list(jobs.values()), workflow.cores)

    def poll() -> None:
        finished = {job for scheduled, job in jobs.items() if workflow.dag.finished(scheduled)}
        failed = {job for scheduled, job in jobs.items() if scheduled in workflow.scheduler.failed}
        for line in progress.update(finished, failed, time.monotonic()):
            sys.stderr.write(f"{line}\n")  # in one write, so that no job's line gets into it
            sys.stderr.flush()

    def keep_polling() -> None:
        while True:
            time.sleep(_POLL_SECONDS)
            poll()

    poll()
    threading.Thread(target=keep_polling, daemon=True).start()


def _job_of(scheduled: Any) -> Job:
    wildcards = scheduled.wildcards_dict
    algorithm = wildcards.get("algorithm") or wildcards.get("family", "")
    return Job(scheduled.rule.name, wildcards.get("city", ""), algorithm)


class Progress:
    """The state of a run's jobs over time, from which it decides what to print."""

    def __init__(self, settings: Settings, jobs: Sequence[Job], cores: int) -> None:
        self._settings = settings
        self._cores = cores
        self._downloads = {job for job in jobs if job.rule in _DOWNLOAD_RULES}
        self._jobs = [job for job in jobs if job.rule not in (*_DOWNLOAD_RULES, "all")]
        self._ended_count = -1
        self._forecast_at: float | None = None
        self._finished_before_forecast: set[Job] = set()
        self._printed_at = 0.0

    def update(self, finished: Collection[Job], failed: Collection[Job], now: float) -> list[str]:
        """Return the lines to print, given the jobs that have ended so far and the time in seconds."""
        ended_count = len(finished) + len(failed)
        if not self._downloads <= {*finished, *failed} or ended_count == self._ended_count:
            return []
        self._ended_count = ended_count
        if self._forecast_at is not None and now - self._printed_at < _QUIET_SECONDS:
            return []

        lost_cities = {job.city for job in failed if job.city and job.rule != "time_algorithm"}
        jobs = [job for job in self._jobs if job.city not in lost_cities and job not in failed]
        waiting = [job for job in jobs if job not in finished]
        if not any(job.city for job in waiting):
            return []
        sizes = city_sizes(self._settings, jobs, waiting)
        seconds_left = expected_seconds(self._settings, waiting, sizes, self._cores)
        self._printed_at = now
        if self._forecast_at is None:
            self._forecast_at = now
            self._finished_before_forecast = set(finished)
            return self._forecast(seconds_left, waiting, sizes)

        finished_since = [job for job in jobs if job in finished and job not in self._finished_before_forecast]
        expected = expected_seconds(self._settings, finished_since, sizes, self._cores)
        elapsed = now - self._forecast_at
        slowness = (elapsed + _FORECAST_WEIGHT_SECONDS) / (expected + _FORECAST_WEIGHT_SECONDS)
        return [f"Time left: {_in_words(seconds_left * slowness)}"]

    def _forecast(self, seconds: float, waiting: Sequence[Job], sizes: Sizes) -> list[str]:
        """Return the line on what the run will take, and a warning if the machine lacks the memory or the disk."""
        memory = expected_memory_gb(waiting, sizes, self._cores)
        disk = expected_disk_gb(waiting, sizes)
        lines = [f"This run will take {_in_words(seconds)}, with {memory:.1f} GB of memory and {disk:.1f} GB of disk."]
        total_memory = psutil.virtual_memory().total / 1e9
        if memory > total_memory:
            advice = "Use fewer --cores, or fewer cities."
            lines.append(f"Warning: this machine has {total_memory:.1f} GB of memory. {advice}")
        free_disk = shutil.disk_usage(self._settings.results).free / 1e9
        if disk > free_disk:
            lines.append(f"Warning: {self._settings.results} has only {free_disk:.1f} GB of free disk.")
        return lines


def _in_words(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes == 0:
        return "under a minute"
    if minutes == 1:
        return "about a minute"
    if minutes < 120:
        return f"about {minutes} minutes"
    return f"about {minutes / 60:.1f} hours"
