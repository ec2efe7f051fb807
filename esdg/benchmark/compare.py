"""`esdg compare`: how many times as quick our algorithms are as someone else's, on some networks.

On the paper's problems, the others are a yardstick, which is a C++ program with the paper's algorithms, and the peers,
which are Python libraries for temporal graphs. On the problems with a target, the other is a shared library. Both sides
of a ratio are timed together by `harness.paired_timing`, and every answer is checked. Where the other side's
answers differ from ours, its times still count, and the difference is kept for the command to end with.
"""

import json
import re
import subprocess
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.harness import peer_program
from esdg.benchmark.harness.conditions import Conditions, conditions_for
from esdg.benchmark.harness.entrant import LIBRARY, PLUGIN_SECONDS, PROGRAM, SHARED_LIBRARY, Entrant
from esdg.benchmark.harness.measurement import Measurement, provenance
from esdg.benchmark.harness.paired_timing import EntrantError, start_entrants, time_entrants
from esdg.benchmark.harness.plugins import NEEDS
from esdg.benchmark.harness.target_lists import target_lists
from esdg.benchmark.harness.tracks import list_names, with_warm_up
from esdg.benchmark.harness.verify import Answers, Verifier, count_differing, difference
from esdg.benchmark.harness.workload import READY_TIMES, Workload, random_workload
from esdg.benchmark.preprocessing import build_seconds
from esdg.benchmark.problems import FPD, PAPER_PROBLEMS, Problem
from esdg.feeds.source import read_source
from esdg.feeds.synthetic.city import write_city
from esdg.feeds.synthetic.presets import SYNTHETIC, preset
from esdg.routing.instance import Instance, NetworkInstance
from esdg.routing.saving import save_network
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.contents import Contents, FileContents, MemoryContents
from esdg.timetable.network_file import is_network

_KEYS = ["ours", "against", "ready_times"]
COLUMNS = ["network", *_KEYS, "round", "our_ms", "their_ms"]

_IN_BOTH = ("stream", "stream-pruned", "trg", "trg-pruned", "esdg")
"""The algorithms that both the yardstick and we have, for either problem."""
_THREADED_MS = 50
"""The list that compares two threads with one should take a thread this long, as far as `_MOST_ANSWERS` allows."""
_MOST_ANSWERS = 30_000_000
_LEGEND = (
    "Peers get the pruned connections, and may miss a change after a hop that takes no time. TGLib counts with the "
    "quicker of its edge stream and its incidence lists."
)


class _Ratio(NamedTuple):
    """The names of our side and the other side of a ratio, and the mean milliseconds of both."""

    ours: str
    against: str
    our_ms: float
    their_ms: float


@dataclass
class Agreement:
    """How the answers of one of the others compare with ours, for one problem on one network."""

    network: str
    problem: str
    against: str
    asked: int = 0
    differing: int = 0
    """The number of queries whose answers differ."""
    first: str | None = None
    """The first difference, with whose each value is."""


@dataclass
class Comparison(ABC):
    """The ratios that have been measured so far. A subclass says what they are measured against."""

    yardstick: Path
    rounds: int
    queries: int
    """How many queries a round has."""
    say: Callable[[str], None]
    """Where progress is reported."""
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    agreements: dict[tuple[str, str, str], Agreement] = field(default_factory=dict)

    def add(self, source: str) -> None:
        """Measure every ratio on one network, in rounds that each draw other queries."""
        with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
            contents = _as_network_file(source, Path(scratch))
            name = source if source.startswith(SYNTHETIC) else "/".join(Path(source).absolute().parts[-2:])
            if contents.about["synthetic"] and "synthetic" not in name:
                name += " (synthetic)"
            self._measure(name, contents)

    def measurements(self) -> pd.DataFrame:
        """Return both times of every ratio in every round."""
        return pd.DataFrame(self.rows, columns=COLUMNS)

    def ratios(self) -> pd.DataFrame:
        """Return how many times as quick ours is on each network: the median, least and greatest of the rounds."""
        table = self.measurements()
        table["ratio"] = table["their_ms"] / table["our_ms"]
        return table.groupby(["network", *_KEYS], sort=False)["ratio"].agg(["median", "min", "max"]).reset_index()

    def differences(self) -> list[str]:
        """Return a line for each network, problem and other side whose answers differ from ours."""
        return [
            f"{each.against} on {each.network}: {each.differing:,} of {each.asked:,} {each.problem} answers differ "
            f"from ours, first on {each.first}"
            for each in self.agreements.values()
            if each.differing
        ]

    def text(self) -> str:
        """Return the machine, each network's ratios, their geometric means, and what there is to say about them."""
        each = self.ratios()
        overall = each.groupby(_KEYS, sort=False).apply(_over_networks).reset_index()
        lines = [
            "# {cpu}; {packages}; commit {commit}; {measured}".format(**provenance()),
            "How many times as quick ours is: the median, least and greatest of the rounds.",
            each.to_string(index=False, float_format="{:.2f}".format),
            "",
            "Geometric means of those three over the networks, and the network with the least median.",
            overall.to_string(index=False, float_format="{:.2f}".format),
            "",
            *self._footnotes(),
        ]
        if not self.differences():
            lines.append("All our answers agree with theirs.")
        return "\n".join(lines)

    def _check(
        self, network: str, contents: Contents, problem: Problem, workload: Workload, theirs: Answers, ours: Answers
    ) -> None:
        """Count the queries on which another's answers differ from ours, and keep the first difference."""
        key = network, problem.key, theirs[0]
        agreement = self.agreements.setdefault(key, Agreement(*key))
        agreement.asked += len(theirs[1])
        agreement.differing += count_differing(theirs[1], ours[1])
        named = f"our {ours[0]}", ours[1]
        agreement.first = agreement.first or difference(problem, workload, theirs, named, contents.stops["stop_id"])

    def _add_row(self, network: str, list_name: str, round_number: int, ratio: _Ratio) -> None:
        self.rows.append((network, ratio.ours, ratio.against, list_name, round_number, ratio.our_ms, ratio.their_ms))

    @abstractmethod
    def _measure(self, network: str, contents: Contents) -> None:
        """Add one network's rows and remarks."""

    def _footnotes(self) -> list[str]:
        """Return the lines under the tables."""
        return self.remarks


def _as_network_file(source: str, folder: Path) -> Contents:
    """Return a network as users hold it: saved, and then mapped."""
    if Path(source).is_file() and is_network(Path(source)):
        return FileContents(source)
    if source.startswith(SYNTHETIC):
        write_city(preset(source), 1, folder / "feed.zip")
        source = str(folder / "feed.zip")
    save_network(NetworkInstance(MemoryContents(read_source(source, "all"))), folder / "network")
    return FileContents(folder / "network")


def _over_networks(rows: pd.DataFrame) -> pd.Series:
    """Return one ratio's geometric means over the networks, and its least median."""
    worst = rows.loc[rows["median"].idxmin()]
    means = np.exp(np.log(rows[["median", "min", "max"]]).mean())
    return pd.Series({**means, "networks": str(len(rows)), "worst": worst["median"], "on": worst["network"]})


class Peer(NamedTuple):
    """An installed peer's version, and the Python that has it."""

    version: str
    python: str


def find_peers(pythons: Sequence[str]) -> dict[str, Peer]:
    """Return the peers that import under this Python or one of the others."""
    peers: dict[str, Peer] = {}
    for python in (sys.executable, *pythons):
        command = [python, "-I", peer_program.__file__]
        try:
            done = subprocess.run(command, capture_output=True, text=True, timeout=PLUGIN_SECONDS)
        except subprocess.TimeoutExpired:
            raise EsdgError(f"{python} did not import its libraries within {PLUGIN_SECONDS} s") from None
        if done.returncode or not done.stdout:
            raise EsdgError(f"{python} failed with status {done.returncode}: {quoted(done.stderr[-200:], 200)}")
        versions = json.loads(done.stdout.splitlines()[-1])
        peers |= {name: Peer(version, python) for name, version in versions.items()}
    return peers


@dataclass(kw_only=True)
class BesideYardstick(Comparison):
    """A comparison on the paper's problems, with the yardstick and the peers."""

    peers: Mapping[str, Peer]
    peer_seconds: float

    def _measure(self, network: str, contents: Contents) -> None:
        span = contents.about["span"]
        working_peers = dict(self.peers)
        lists = [(problem, name) for problem in PAPER_PROBLEMS for name in list_names(problem, "paper", span)]
        with conditions_for(Instance.of(contents)) as conditions:
            for number in range(1, self.rounds + 1):
                self.say(f"{network}: round {number} of {self.rounds}")
                for problem, name in lists:
                    ready_times = READY_TIMES.get(name, span)
                    workload = random_workload(conditions.instance.stops, self.queries, ready_times, seed=number)
                    verifier = Verifier(problem, contents.stops["stop_id"])
                    check = partial(self._check, network, contents, problem)
                    one_list = _OneList(problem, workload, conditions, verifier, check)
                    shown = name if problem.has_ready_time else ""
                    ratios = list(one_list.against_yardstick(self.yardstick))
                    if shown != "paper":
                        ratios += self._against_peers(network, working_peers, one_list)
                    for ratio in ratios:
                        self._add_row(network, shown, number, ratio)

    def _against_peers(self, network: str, peers: dict[str, Peer], one_list: "_OneList") -> Iterator[_Ratio]:
        """Yield the ratio to each peer that solves a list's problem. A peer that fails is taken out of `peers`."""
        for name, peer in list(peers.items()):
            try:
                ratio = one_list.against_peer(name, peer.python, self.peer_seconds)
            except EntrantError as error:
                self.remarks.append(f"{name} on {network}: {error.cause}")
                del peers[name]
                continue
            if ratio:
                yield ratio

    def _footnotes(self) -> list[str]:
        lines = [_LEGEND, *(f"{name} {peer.version}" for name, peer in self.peers.items()), *self.remarks]
        if absent := sorted(peer_program.PEERS.keys() - self.peers.keys()):
            lines.append(f"Not installed: {', '.join(absent)} (see --peer-python).")
        return lines


class _OneList(NamedTuple):
    """One list of queries for one of the paper's problems, on which ratios are measured."""

    problem: Problem
    workload: Workload
    conditions: Conditions
    verifier: Verifier
    """It holds our own algorithms to the same answers."""
    check: Callable[[Workload, Answers, Answers], None]
    """check(workload, theirs, ours) compares another's answers with ours."""

    def against_yardstick(self, program: Path) -> Iterator[_Ratio]:
        """Yield our quickest kernels' ratios to the yardstick's ESDG, and then those of the algorithms both have.

        The batch kernel takes all the queries. On a large network, the slow algorithms take only the first few.
        """
        fast, batch, esdg = map(self._ours, ("fast", "batch", "esdg"))
        asked = self.workload
        if self.problem is FPD:
            asked = asked.first(max(16, 100_000_000 // self.conditions.instance.nodes))
        theirs, single = self._verified([_in_yardstick(program, esdg), fast], asked)
        together, each_alone = self._verified([batch, fast], self.workload)
        batch_ms = single.ms.mean() * _ratio(together, each_alone)  # on the queries that the yardstick was asked
        yield _Ratio(fast.name, f"yardstick {esdg.name}", single.ms.mean(), theirs.ms.mean())
        yield _Ratio(batch.name, f"yardstick {esdg.name}", batch_ms, theirs.ms.mean())
        yield _Ratio(batch.name, fast.name, together.ms.mean(), each_alone.ms.mean())
        yield self._two_threads_against_one(batch, together.ms.mean())
        if self.problem is FPD:
            yield from self._builds(theirs.printed)

        beside_fast = []
        for ours in map(self._ours, _IN_BOTH):
            theirs, same, single = self._verified([_in_yardstick(program, ours), ours, fast], self._few_queries)
            yield _Ratio(ours.name, "the same in the yardstick", same.ms.mean(), theirs.ms.mean())
            beside_fast.append(_Ratio(fast.name, "the yardstick's quickest", single.ms.mean(), theirs.ms.mean()))
        yield min(beside_fast, key=lambda ratio: ratio.their_ms / ratio.our_ms)

    def against_peer(self, peer: str, python: str, seconds: float) -> _Ratio | None:
        """Return the ratio to a peer's quickest algorithm, or None if it has none for this problem."""
        fast = self._ours("fast")
        pairs = []
        for library in peer_program.libraries(self.problem.key, peer):
            entrant = Entrant(
                library,
                self.problem.key,
                LIBRARY,
                python,
                arguments=[self.problem.key, library],
                pruned=True,
                budgeted=True,
                timeout_seconds=seconds,
            )
            theirs, ours = self._verified([entrant, fast], self._few_queries)
            pairs.append((theirs, ours.take(slice(len(theirs.ms)))))
        if not pairs:
            return None
        theirs, ours = min(pairs, key=lambda pair: _ratio(*pair))
        return _Ratio(fast.name, peer, ours.ms.mean(), theirs.ms.mean())

    def _two_threads_against_one(self, batch: Entrant, ms_a_query: float) -> _Ratio:
        """Time a batch on a list of its own, which is long enough to outlast waking a thread."""
        stops = self.conditions.instance.stops
        count = max(len(self.workload.source), min(int(_THREADED_MS / ms_a_query), _MOST_ANSWERS // stops))
        rng = np.random.default_rng(count)
        longer = Workload(rng.integers(stops, size=count), rng.choice(self.workload.ready, count))
        own_list = self._replace(workload=longer, verifier=Verifier(self.problem))
        two, one = own_list._verified([replace(batch, threads=2), batch], longer)
        return _Ratio(f"{batch.name}, two threads", "one thread", two.ms.mean(), one.ms.mean())

    def _builds(self, printed: str) -> Iterator[_Ratio]:
        """Yield our times for building the graphs against the one that the yardstick printed, if it did."""
        if found := re.search(r"build_s (\d\S*)", printed):
            their_ms = max(1e3 * float(found[1]), 0.5)  # it prints whole milliseconds
            for name, contracted in (("pruning and ESDG", False), ("pruning and contracted layouts", True)):
                our_ms = 1e3 * build_seconds(self.conditions.instance, contracted)
                yield _Ratio(name, "yardstick build_s", our_ms, their_ms)

    @property
    def _few_queries(self) -> Workload:
        """The list's first queries, as many as the baselines can answer in a few seconds."""
        return self.workload.first(max(3, 20_000_000 // self.conditions.instance.connection_count))

    def _ours(self, family: str) -> Entrant:
        return Entrant.built_in(f"{self.problem.key}-{family}")

    def _verified(self, entrants: Sequence[Entrant], workload: Workload) -> list[Measurement]:
        """Time some entrants, the last of which is ours, and check all their answers."""
        queries = with_warm_up(workload, self.problem, self.conditions.instance.stops)
        results = time_entrants(entrants, self.conditions, queries)
        ours = entrants[-1].name, results[-1].answers
        for entrant, result in zip(entrants, results, strict=True):
            if entrant.times_itself:
                name = f"the yardstick's {entrant.name}" if entrant.kind == PROGRAM else entrant.name
                self.check(workload, (name, result.answers), ours)
            else:
                self.verifier.check(entrant.name, workload, result.answers)
        return results


def _in_yardstick(program: Path, ours: Entrant) -> Entrant:
    """Return the yardstick's algorithm of the same name as one of ours."""
    return Entrant(ours.name, ours.problem_key, PROGRAM, str(program.absolute()), arguments=[ours.name])


def _ratio(one: Measurement, other: Measurement) -> float:
    return float(one.ms.mean() / other.ms.mean())


@dataclass(kw_only=True)
class BesideLibrary(Comparison):
    """A comparison of some built-in algorithms for queries with a target, where the yardstick is a shared library."""

    names: Sequence[str]
    library_seconds: float

    def __post_init__(self) -> None:
        self._ours = [Entrant.built_in(name) for name in self.names]
        if unfit := [entrant.name for entrant in self._ours if not entrant.problem.has_target]:
            raise EsdgError(f"--algorithm takes those of pair, pareto and profile. Leave it out to compare {unfit[0]}.")

    def _measure(self, network: str, contents: Contents) -> None:
        if not Instance.of(contents).has_trips:
            raise EsdgError(f"{network} has no trips, which --algorithm needs")
        for problem in dict.fromkeys(entrant.problem for entrant in self._ours):
            self.say(f"{network}: {problem.key}")
            self._measure_problem(network, contents, problem)

    def _measure_problem(self, network: str, contents: Contents, problem: Problem) -> None:
        """Add the rows and remarks for one problem. Each side prepares once, for all lists and rounds."""
        ours = [entrant for entrant in self._ours if entrant.problem == problem]
        library = Entrant(
            self.yardstick.name,
            problem.key,
            SHARED_LIBRARY,
            str(self.yardstick),
            needs=list(NEEDS),
            timeout_seconds=self.library_seconds,
        )
        instance = Instance.of(contents, "rider")
        stop_ids = contents.stops["stop_id"]
        lists = target_lists(instance, problem, self.queries, self.rounds, seed=1, span=contents.about["span"])
        with conditions_for(instance) as conditions, start_entrants([library, *ours], conditions) as timing:
            for list_name, rounds in lists.items():
                for number, queries in enumerate(rounds, 1):
                    theirs, *results = timing.time(queries)
                    verifier = Verifier(problem, stop_ids)
                    for entrant, result in zip(ours, results, strict=True):
                        verifier.check(entrant.name, queries.timed, result.answers)
                        ratio = _Ratio(entrant.name, library.name, result.ms.mean(), theirs.ms.mean())
                        self._add_row(network, list_name, number, ratio)
                    both = (library.name, theirs.answers), (ours[0].name, results[0].answers)
                    self._check(network, contents, problem, queries.timed, *both)
