"""Telling the user what a run will cost once its downloads have ended, and then how much time is left."""

import shutil
import sys
import threading
import time
from collections.abc import Collection, Sequence
from typing import Any

import psutil

from esdg.pipeline import forecast
from esdg.pipeline.forecast import Step
from esdg.pipeline.settings import Settings

_DOWNLOADS = ("fetch", "fetch_queries")
_LOOKING_SECONDS = 0.5
_QUIET_SECONDS = 10
"""The time left is said when a step ends, but no more often than this."""
_TRUST_SECONDS = 120
"""The forecast counts for as much as this much of the run itself, when the two are weighed."""


def follow(workflow: Any, settings: Settings) -> None:
    """Watch Snakemake's jobs from a thread. Its log would not do, as --quiet leaves finished jobs out of it."""
    steps = {job: _step_of(job) for job in workflow.dag.needrun_jobs()}
    progress = Progress(settings, list(steps.values()), workflow.cores)

    def look() -> None:
        finished = {step for job, step in steps.items() if workflow.dag.finished(job)}
        failed = {step for job, step in steps.items() if job in workflow.scheduler.failed}
        for line in progress.news(finished, failed, time.monotonic()):
            print(line, file=sys.stderr, flush=True)

    def keep_looking() -> None:
        while True:
            time.sleep(_LOOKING_SECONDS)
            look()

    look()
    threading.Thread(target=keep_looking, daemon=True).start()


def _step_of(job: Any) -> Step:
    wildcards = job.wildcards_dict
    return Step(job.rule.name, wildcards.get("city", ""), wildcards.get("algorithm") or wildcards.get("family", ""))


class Progress:
    def __init__(self, settings: Settings, steps: Sequence[Step], cores: int) -> None:
        self._settings, self._cores = settings, cores
        self._downloads = {step for step in steps if step.rule in _DOWNLOADS}
        self._steps = [step for step in steps if step.rule not in (*_DOWNLOADS, "all")]
        self._ended = -1
        """How many steps had ended at the last look."""
        self._began: float | None = None
        self._untimed: set[Step] = set()
        """The steps that had finished when the downloads did."""
        self._said_at = 0.0

    def news(self, finished: Collection[Step], failed: Collection[Step], now: float) -> list[str]:
        """Return the lines to print, given the steps that have ended so far and the time in seconds."""
        if not self._downloads <= {*finished, *failed} or self._ended == len(finished) + len(failed):
            return []
        self._ended = len(finished) + len(failed)
        if self._began is not None and now - self._said_at < _QUIET_SECONDS:
            return []
        lost = {step.city for step in failed if step.city and step.rule != "time_algorithm"}
        steps = [step for step in self._steps if step.city not in lost and step not in failed]
        waiting = [step for step in steps if step not in finished]
        if not any(step.city for step in waiting):
            return []
        sizes = forecast.sizes(self._settings, steps, waiting)
        left = forecast.seconds(self._settings, waiting, sizes, self._cores)
        if self._began is None:
            self._began = self._said_at = now
            self._untimed = set(finished)
            return self._opening(left, waiting, sizes)
        self._said_at = now
        timed = [step for step in steps if step in finished and step not in self._untimed]
        expected = forecast.seconds(self._settings, timed, sizes, self._cores)
        pace = (now - self._began + _TRUST_SECONDS) / (expected + _TRUST_SECONDS)
        return [f"Time left: {_rounded(left * pace)}"]

    def _opening(self, seconds: float, waiting: Sequence[Step], sizes: forecast.Sizes) -> list[str]:
        memory, disk = forecast.memory_gb(waiting, sizes, self._cores), forecast.disk_gb(waiting, sizes)
        lines = [f"This run will take {_rounded(seconds)}, with {memory:.1f} GB of memory and {disk:.1f} GB of disk."]
        has_memory, has_disk = psutil.virtual_memory().total / 1e9, shutil.disk_usage(self._settings.results).free / 1e9
        if memory > has_memory:
            lines.append(
                f"Warning: this machine has {has_memory:.1f} GB of memory. Use fewer --cores, or fewer cities."
            )
        if disk > has_disk:
            lines.append(f"Warning: {self._settings.results} has only {has_disk:.1f} GB of free disk.")
        return lines


def _rounded(seconds: float) -> str:
    minutes = round(seconds / 60)
    if minutes <= 1:
        return "about a minute" if minutes else "under a minute"
    return f"about {minutes} minutes" if minutes < 120 else f"about {minutes / 60:.1f} hours"
