"""`esdg compare` on the paper's problems: our kernels beside a C++ yardstick and other libraries.

`esdg compare`: the ratios of our times to another's on some networks, and their table.

Both sides of a ratio take turns, and every answer is checked.

`esdg compare --algorithm`: built-in algorithms for queries with a target, beside a shared library.
"""

import json
import re
import subprocess
import sys
import tempfile
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.benchmark.harness import peer_program
from esdg.benchmark.harness.arena import Arena, arena_for
from esdg.benchmark.harness.entrant import LIBRARY, NEEDS, PLUGIN_SECONDS, PROGRAM, SHARED_LIBRARY, Entrant
from esdg.benchmark.harness.measurement import Measurement
from esdg.benchmark.harness.paired_timing import EntrantError, contest_of, time_entrants
from esdg.benchmark.harness.repetitions import list_names, target_lists, with_warm_up
from esdg.benchmark.harness.verify import Verifier, difference
from esdg.benchmark.harness.workload import READY_TIMES, Workload, random_workload
from esdg.benchmark.preprocessing import build_seconds
from esdg.benchmark.problems import FPD, PAPER_PROBLEMS, Problem
from esdg.feeds.source import read_source
from esdg.feeds.synthetic.presets import SYNTHETIC, preset
from esdg.routing.instance import Instance, NetworkInstance
from esdg.routing.planner import save_network
from esdg.support.errors import EsdgError, quoted
from esdg.timetable.contents import Contents, FileContents, MemoryContents
from esdg.timetable.network_file import is_network

_KEYS = ["ours", "against", "ready_times"]
COLUMNS = ["network", *_KEYS, "round", "our_ms", "their_ms"]


@dataclass
class Comparison(ABC):
    yardstick: Path
    rounds: int
    queries: int
    say: Callable[[str], None]
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def add(self, source: str) -> None:
        """Measure every ratio on one network, in rounds that each draw other queries."""
        with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
            contents = _stored(source, Path(scratch))
            name = source if source.startswith(SYNTHETIC) else "/".join(Path(source).absolute().parts[-2:])
            name += " (synthetic)" * (contents.about["synthetic"] and "synthetic" not in name)
            self._measure(name, contents)

    def measurements(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=COLUMNS)

    def text(self) -> str:
        """Return each network's ratios, their geometric means, and what there is to say about them."""
        table = self.measurements().assign(ratio=lambda rows: rows["their_ms"] / rows["our_ms"])
        each = table.groupby(["network", *_KEYS], sort=False)["ratio"].agg(["median", "min", "max"]).reset_index()
        overall = each.groupby(_KEYS, sort=False).apply(_over_networks).reset_index()
        lines = [
            "How many times as quick ours is: the median, least and greatest of the rounds.",
            each.to_string(index=False, float_format="{:.2f}".format),
            "",
            "Geometric means of those three over the networks, and the network with the least median.",
            overall.to_string(index=False, float_format="{:.2f}".format),
            "",
            *self._footnotes(),
        ]
        return "\n".join(lines)

    @abstractmethod
    def _measure(self, network: str, contents: Contents) -> None:
        """Add one network's `rows`, which have the COLUMNS, and its `remarks`."""

    @abstractmethod
    def _footnotes(self) -> list[str]:
        """Return the lines under the tables."""


def _over_networks(rows: pd.DataFrame) -> pd.Series:
    worst = rows.loc[rows["median"].idxmin()]
    means = np.exp(np.log(rows[["median", "min", "max"]]).mean())
    return pd.Series({**means, "networks": str(len(rows)), "worst": worst["median"], "on": worst["network"]})


def _stored(source: str, folder: Path) -> Contents:
    """Return the network as users hold it: saved, and then mapped."""
    if Path(source).is_file() and is_network(Path(source)):
        return FileContents(source)
    if source.startswith(SYNTHETIC):
        from esdg.feeds.synthetic.city import write_city

        write_city(preset(source), 1, folder / "feed.zip")
        source = str(folder / "feed.zip")
    save_network(NetworkInstance(MemoryContents(read_source(source, "all"))), folder / "network")
    return FileContents(folder / "network")


_SHARED = ("stream", "stream-pruned", "trg", "trg-pruned", "esdg")
_THREADED_MS, _MOST_ANSWERS = 50, 30_000_000
_LEGEND = (
    "All our answers agree with the yardstick's. Peers get the pruned connections, and may miss a change after a hop "
    "that takes no time. TGLib counts with the quicker of its edge stream and its incidence lists."
)

_Ratio = tuple[str, str, float, float]
"""Ours, against what, our milliseconds and theirs."""


class Peer(NamedTuple):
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
        peers |= {name: Peer(version, python) for name, version in json.loads(done.stdout.splitlines()[-1]).items()}
    return peers


@dataclass(kw_only=True)
class BesideYardstick(Comparison):
    peers: Mapping[str, Peer]
    peer_seconds: float

    def _measure(self, network: str, contents: Contents) -> None:
        span, peers = contents.about["span"], dict(self.peers)
        lists = [(problem, kind) for problem in PAPER_PROBLEMS for kind in list_names(problem, "paper", span)]
        with arena_for(Instance.of(contents)) as arena:
            for number in range(1, self.rounds + 1):
                self.say(f"{network}: round {number} of {self.rounds}")
                for problem, kind in lists:
                    workload = random_workload(arena.instance.stops, self.queries, READY_TIMES.get(kind, span), number)
                    pairs = _Pairs(problem, workload, arena, Verifier(problem, contents.stops["stop_id"]))
                    shown = kind if problem.has_ready_time else ""
                    ratios = list(pairs.with_yardstick(self.yardstick))
                    ratios += self._with_peers(network, peers, pairs, number) if shown != "paper" else []
                    self.rows += [(network, *ratio[:2], shown, number, *ratio[2:]) for ratio in ratios]

    def _with_peers(self, network: str, peers: dict[str, Peer], pairs: "_Pairs", number: int) -> Iterator[_Ratio]:
        """A peer that fails leaves `peers`."""
        for name, peer in list(peers.items()):
            try:
                for ratio, differing in pairs.with_peer(name, peer.python, self.peer_seconds):
                    self.remarks += [f"{name} on {network}: {differing}"] * bool(differing and number == 1)
                    yield ratio
            except EntrantError as error:
                self.remarks.append(f"{name} on {network}: {error.cause}")
                del peers[name]

    def _footnotes(self) -> list[str]:
        absent = sorted(peer_program.PEERS.keys() - self.peers.keys())
        return [
            _LEGEND,
            *(f"{name} {peer.version}" for name, peer in self.peers.items()),
            *self.remarks,
            *([f"Not installed: {', '.join(absent)} (see --peer-python)."] if absent else []),
        ]


class _Pairs(NamedTuple):
    """The ratios on one list of queries."""

    problem: Problem
    workload: Workload
    arena: Arena
    verifier: Verifier

    def with_yardstick(self, program: Path) -> Iterator[_Ratio]:
        """The batch kernel takes all the queries. On a large network, the slow algorithms take the first only."""
        fast, batch, paper = map(self._ours, ("fast", "batch", "esdg"))
        graphs, is_slow = self.arena.instance, self.problem is FPD
        asked = self.workload.first(max(16, 100_000_000 // graphs.nodes)) if is_slow else self.workload
        theirs, single = self._verified([_in_yardstick(program, paper), fast], asked)
        together, each_alone = self._verified([batch, fast], self.workload)
        yield fast.name, f"yardstick {paper.name}", single.ms.mean(), theirs.ms.mean()
        yield batch.name, f"yardstick {paper.name}", single.ms.mean() * _ratio(together, each_alone), theirs.ms.mean()
        yield batch.name, fast.name, together.ms.mean(), each_alone.ms.mean()
        yield f"{batch.name}, two threads", "one thread", *self._threaded(batch, together.ms.mean())
        if is_slow and (contents := re.search(r"build_s (\d\S*)", theirs.printed)):  # in whole milliseconds
            for name, contracted in (("pruning and ESDG", False), ("pruning and contracted layouts", True)):
                spent = 1e3 * build_seconds(graphs, contracted)
                yield name, "yardstick build_s", spent, max(1e3 * float(contents[1]), 0.5)
        beside_fast = []
        for ours in map(self._ours, _SHARED):
            theirs, same, single = self._verified([_in_yardstick(program, ours), ours, fast], self._few)
            yield ours.name, "the same in the yardstick", same.ms.mean(), theirs.ms.mean()
            beside_fast.append((single.ms.mean(), theirs.ms.mean()))
        yield fast.name, "the yardstick's quickest", *min(beside_fast, key=lambda ms: ms[1] / ms[0])

    def with_peer(self, peer: str, python: str, seconds: float) -> Iterator[tuple[_Ratio, str]]:
        """Yield the ratio to its quickest algorithm, if it has any, and how many of that one's answers differ."""
        fast, pairs = self._ours("fast"), []
        for library in peer_program.libraries(self.problem.key, peer):
            limits: Any = {"pruned": True, "budgeted": True, "timeout_seconds": seconds}
            entrant = Entrant(
                library, self.problem.key, LIBRARY, python, arguments=[self.problem.key, library], **limits
            )
            theirs, ours = self._timed([entrant, fast], self._few)
            pairs.append((theirs, ours.take(slice(len(theirs.ms)))))
        if pairs:
            theirs, ours = min(pairs, key=lambda pair: _ratio(*pair))
            count = np.count_nonzero(ours.answers != theirs.answers)
            differing = f"{count} of {ours.answers.size} {self.problem.abbreviation} answers differ" if count else ""
            yield (fast.name, peer, ours.ms.mean(), theirs.ms.mean()), differing

    @property
    def _few(self) -> Workload:
        """As many queries as the baselines can answer in a few seconds."""
        return self.workload.first(max(3, 20_000_000 // len(self.arena.instance.connections.origin)))

    def _ours(self, family: str) -> Entrant:
        return Entrant.built_in(f"{self.problem.key}-{family}")

    def _threaded(self, batch: Entrant, ms: float) -> tuple[float, float]:
        """Return the times on two threads and on one, for a list that outlasts waking a thread."""
        stops = self.arena.instance.stops
        count = max(len(self.workload.source), min(int(_THREADED_MS / ms), _MOST_ANSWERS // stops))
        rng, apart = np.random.default_rng(count), self._replace(verifier=Verifier(self.problem))
        longer = Workload(rng.integers(stops, size=count), rng.choice(self.workload.ready, count))
        two, one = apart._verified([replace(batch, threads=2), batch], longer)
        return two.ms.mean(), one.ms.mean()

    def _timed(self, entrants: Sequence[Entrant], workload: Workload) -> list[Measurement]:
        queries = with_warm_up(workload, self.problem, self.arena.instance.stops)
        return time_entrants(entrants, self.arena, queries)

    def _verified(self, entrants: Sequence[Entrant], workload: Workload) -> list[Measurement]:
        results = self._timed(entrants, workload)
        for entrant, result in zip(entrants, results, strict=True):
            name = f"{entrant.name} of the yardstick" if entrant.times_itself else entrant.name
            self.verifier.check(name, workload, result.answers)
        return results


def _in_yardstick(program: Path, ours: Entrant) -> Entrant:
    """Return the yardstick's algorithm of the same name."""
    return Entrant(ours.name, ours.problem_key, PROGRAM, str(program.absolute()), arguments=[ours.name])


def _ratio(one: Measurement, other: Measurement) -> float:
    return float(one.ms.mean() / other.ms.mean())


@dataclass(kw_only=True)
class BesideLibrary(Comparison):
    """A library's model may differ from the rider's, so answers that differ from ours are counted, and end nothing."""

    ours: Sequence[Entrant]
    library_seconds: float

    def __post_init__(self) -> None:
        if unfit := [entrant.name for entrant in self.ours if not entrant.problem.has_target]:
            raise EsdgError(f"--algorithm takes those of pair, pareto and profile. Leave it out to compare {unfit[0]}.")

    def _measure(self, network: str, contents: Contents) -> None:
        if not Instance.of(contents).has_trips:
            raise EsdgError(f"{network} has no trips, which --algorithm needs")
        for problem in dict.fromkeys(entrant.problem for entrant in self.ours):
            self.say(f"{network}: {problem.key}")
            self._measure_problem(network, contents, problem)

    def _measure_problem(self, network: str, contents: Contents, problem: Problem) -> None:
        """Each side prepares once, for all lists and rounds."""
        ours = [entrant for entrant in self.ours if entrant.problem == problem]
        name, path, seconds = self.yardstick.name, str(self.yardstick), self.library_seconds
        library = Entrant(name, problem.key, SHARED_LIBRARY, path, needs=list(NEEDS), timeout_seconds=seconds)
        instance, stop_ids = Instance.of(contents, "rider"), contents.stops["stop_id"]
        lists = target_lists(instance, problem, self.queries, self.rounds, 1, contents.about["span"])
        differing, first = 0, None
        with arena_for(instance) as arena, contest_of([library, *ours], arena) as contest:
            for kind, rounds in lists.items():
                for number, queries in enumerate(rounds, 1):
                    (theirs, *results), verifier = contest.time(queries), Verifier(problem, stop_ids)
                    for entrant, result in zip(ours, results, strict=True):
                        verifier.check(entrant.name, queries.timed, result.answers)
                        times = result.ms.mean(), theirs.ms.mean()
                        self.rows.append((network, entrant.name, name, kind, number, *times))
                    differing += (theirs.answers != results[0].answers).any(axis=1).sum()
                    first = first or difference(problem, queries.timed, theirs.answers, results[0].answers, stop_ids)
        if differing:
            share = f"{differing:,} of {len(lists) * self.rounds * self.queries:,} {problem.key} answers"
            self.remarks.append(f"{name} on {network}: {share} differ from ours, first on {first}")

    def _footnotes(self) -> list[str]:
        return self.remarks or [f"All our answers agree with those of {self.yardstick.name}."]
