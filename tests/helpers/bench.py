"""What the benchmark's tests share: timing and verifying as the pipeline's jobs do, and right answers in towns."""

import random
from functools import cache
from unittest.mock import patch

import numpy as np
import pandas as pd
import pytest

from esdg.benchmark.frozen.freezing import freeze
from esdg.benchmark.frozen.replay import save_wrong_answer
from esdg.benchmark.harness.entrant import FILE, Entrant
from esdg.benchmark.harness.measurement import TimingsFile
from esdg.benchmark.harness.timer import Timer
from esdg.benchmark.harness.tracks import QueryFiles, Track, write_first
from esdg.benchmark.harness.workload import Workload
from esdg.benchmark.registry import ALGORITHMS
from esdg.benchmark.timing_job import Effort, TimingJob
from esdg.benchmark.verification_job import Verification
from esdg.routing.instance import Instance
from esdg.support.tabular import parquet_mark
from esdg.timetable.connections import UNREACHED
from esdg.timetable.contents import FileContents
from tests.helpers import esdg
from tests.helpers.towns import Town

TO_EVERY_STOP = [name for name, algorithm in ALGORITHMS.items() if not algorithm.problem.has_target]
TOWNS = 200
STOPS = 30
GREEDY = "import time; hoard = b'x' * 300_000_000; time.sleep(60)"
"""Python code that takes 300 MB and keeps them."""
RIDE = f"""
import os, time
def prepare(stops, connections):
    global hops, in_the_city
    hops, in_the_city = list(zip(*(column.tolist() for column in connections))), stops == {STOPS}
    return []
def ride(source, ready, answer):
    arrival = {{source: ready}}
    while better := [(b, end) for a, b, go, end in hops if arrival.get(a, 1e9) <= go and end < arrival.get(b, 1e9)]:
        arrival.update(sorted(better, reverse=True))
    for stop, end in arrival.items(): answer[stop] = end
def fastest(source, answer):
    row = answer.copy()
    answer[source] = 0
    for start in {{start for a, _, start, _ in hops if a == source}}:
        row.fill(2**31 - 1); ride(source, start, row)
        for stop in (row < 2**31 - 1).nonzero()[0]: answer[stop] = min(answer[stop], row[stop] - start)
"""
"""The start of a plugin, with right answers for either problem."""


class Bench:
    """One line, which leaves stop s at 100 s + 50 and reaches the next 50 s later."""

    def __init__(self, folder, *options):
        """With options for `esdg build`, a small synthetic town takes the line's place. It walks only if they say."""
        self.folder = folder
        self.timings = []
        self.entrants = {}
        hops = "".join(f"{stop} {stop + 1} {100 * stop + 50} 50\n" for stop in range(STOPS - 1))
        (folder / "edges.txt").write_text(f"{STOPS} {STOPS - 1}\n{hops}")
        if options:
            esdg("synth", "town", "--stops", 20, "--connections", 500, "-o", folder / "feed.zip")
        source = folder / ("feed.zip" if options else "edges.txt")
        changes = [] if "--walk" in options else ["--no-transfers"]
        esdg("build", source, "-o", folder / "net", *options, *changes)
        self.contents = FileContents(folder / "net")
        self.queries = QueryFiles(*(str(folder / name) for name in QueryFiles._fields))
        write_first(self.queries, self.contents.stop_count, 4, 1, None, None)

    def plugin(self, name, text, **options):
        """Return a plugin with that source, after RIDE's."""
        path = self.folder / f"{name}.py"
        path.write_text(f"{RIDE}\n{text}")
        return Entrant(name, name[:3], FILE, str(path), **options)

    def in_the_city(self, name, query):
        """Return a plugin that is right on the awkward timetables, and on this one does `query`."""
        right = "ride(source, ready, answer)" if name.startswith("eat") else "fastest(source, answer)"
        elsewhere = f"if not in_the_city: {right}; return 0"
        return self.plugin(name, f"def query(seen, source, ready, answer):\n    {elsewhere}\n    {query}")

    def time(self, name, query=None, effort=Effort(3, 10), beside=()):  # noqa: B008
        """Time a built-in algorithm, or a plugin that does `query`, and return its rows."""
        return self.enter_unchecked(self.in_the_city(name, query) if query else Entrant.built_in(name), effort, beside)

    def enter_unchecked(self, *arguments, **options):
        """Do as `enter`, without the processes for the awkward timetables, which take most of its time."""
        with patch("esdg.benchmark.timing_job.check_on_awkward_timetables"):
            return self.enter(*arguments, **options)

    def enter(self, entrant, effort=Effort(1, 10), beside=()):  # noqa: B008
        """Run an entrant's timing job, and return its rows."""
        path = self.folder / f"{entrant.name}.parquet"
        self.job = TimingJob(entrant, beside, effort, lambda _: "code")
        tracks = [self.track(name) for name in entrant.tracks_in(has_changes=bool(self.contents.changes))]
        self.job.run(tracks, {}, path, self.folder / "counterexamples" / entrant.name)
        self.entrants[entrant.name] = entrant
        self.timings.append(str(path))
        return pd.read_parquet(path)

    def track(self, name):
        return Track(name, self.contents, self.queries)

    def give(self, queries):
        """Put (source, ready) pairs in the place of the random queries."""
        write_first(self.queries, self.contents.stop_count, 4, 1, Workload(*np.array(queries).T.copy()), None)

    def facts(self, name):
        return parquet_mark(self.folder / f"{name}.parquet")["run"]

    def costs(self, name):
        """Return the seconds and megabytes of an entrant's first preparation."""
        first = self.facts(name)["lists"][0]
        return first["preparation_s"][0], first["memory_mb"]

    def verify(self):
        """Return the algorithms that pass, and why each other fails."""
        tracks = {name: self.track(name) for name in ("paper", "rider")}

        def save(name, wrong):
            return save_wrong_answer(self.entrants[name], wrong, self.folder / "counterexamples" / name)

        Verification(tracks, None, save).run(self.timings, {}, str(self.folder / "verified.parquet"))
        passed = set(pd.read_parquet(self.folder / "verified.parquet")["algorithm"])
        return passed, parquet_mark(self.folder / "verified.parquet")["failures"]

    def freeze(self, *problems):
        """Write both timetables, and these problems in the paper's track. Return the instance's folder."""
        runs = parquet_mark(self.folder / "verified.parquet").get("runs", [])
        verified = [TimingsFile(self.folder / f"{run['algorithm']}.parquet") for run in runs]
        posed = [(self.track("paper"), problems), (self.track("rider"), [])]
        freeze(posed, verified, 0, None, self.folder / "instance")
        return self.folder / "instance"


def script(path, text):
    path.write_text(f"#!/bin/sh\n{text}\n")
    path.chmod(0o755)
    return path


def few_and_all(quick, total):
    """Return two ranges of seeds as parameters: a short one for `make test`, and the whole for `make test-all`."""
    return [pytest.param(range(quick), id="few"), pytest.param(range(total), id="all", marks=pytest.mark.slow)]


def built_towns(seeds, tmp_path_factory):
    """Return a random town for each seed, with its instance in the rider's track."""
    built = []
    for seed in seeds:
        town = Town(seed)
        contents = town.build(tmp_path_factory.mktemp("town"))._contents
        assert contents.stops["stop_id"][: len(town.stops)] == town.stops
        built.append((town, Instance.of(contents, "rider")))
    return built


def queries_in(town):
    rng = random.Random(len(town.trips))
    return [(source, rng.choice([0, 60 * rng.randrange(40), rng.randrange(2400)])) for source in range(len(town.stops))]


@cache
def right_in(town, kind):
    def row(stop, ready):
        if kind == "fpd":
            return [seconds for seconds, _ in town.fastest(stop).values()]
        if kind == "eat":
            return [ready + seconds for seconds in town.travel_times(stop, ready).values()]
        return np.median([list(town.travel_times(stop, ready + 60 * minute).values()) for minute in range(121)], 0)

    return np.minimum([row(town.stops[source], ready) for source, ready in queries_in(town)], UNREACHED).tolist()


def answers_in(algorithm, town, instance, **options):
    return (
        Timer(algorithm, instance, **options).measure(Workload(*np.array(queries_in(town)).T.copy())).answers.tolist()
    )
