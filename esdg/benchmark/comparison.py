"""`esdg compare`: our kernels beside a C++ yardstick and other libraries.

Both sides of a ratio are timed one after the other, and every answer is checked.
"""

import json
import re
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from esdg.algorithms.built import BuiltNetwork
from esdg.algorithms.instance import Instance
from esdg.benchmark import peer_program
from esdg.benchmark.entrants import Arena, Entrant, arena_for
from esdg.benchmark.preprocessing import build_seconds
from esdg.benchmark.verify import Verifier
from esdg.benchmark.workload import Workload, random_workload, ready_times
from esdg.feeds.source import read_source
from esdg.feeds.synthetic.presets import SYNTHETIC, preset
from esdg.support.errors import EsdgError, quoted

_KEYS = ["ours", "against", "ready_times"]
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
        done = subprocess.run([python, "-I", peer_program.__file__], capture_output=True, text=True)
        if done.returncode or not done.stdout:
            raise EsdgError(f"{python} failed with status {done.returncode}: {quoted(done.stderr[-200:], 200)}")
        peers |= {name: Peer(version, python) for name, version in json.loads(done.stdout.splitlines()[-1]).items()}
    return peers


@dataclass
class Comparison:
    yardstick: Path
    peers: Mapping[str, Peer]
    rounds: int
    queries: int
    peer_seconds: float
    say: Callable[[str], None]
    rows: list[tuple[Any, ...]] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)

    def add(self, source: str) -> None:
        """Measure every ratio on one network, in rounds that each draw other queries."""
        with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
            built = _built(source, Path(scratch))
            name = source if source.startswith(SYNTHETIC) else "/".join(Path(source).absolute().parts[-2:])
            name += " (synthetic)" * (built.facts["synthetic"] and "synthetic" not in name)
            spans, peers = ready_times(built.facts["span"]), dict(self.peers)
            lists = [*(("eat", kind, span) for kind, span in spans.items()), ("fpd", "", (0, 100))]
            with arena_for(Instance.of(built)) as arena:
                timer = cache(lambda ours, threads: Entrant(ours).timer(arena, threads))
                for number in range(1, self.rounds + 1):
                    self.say(f"{name}: round {number} of {self.rounds}")
                    for problem, kind, span in lists:
                        workload = random_workload(built.graphs.stops, self.queries, span, number)
                        pairs = _Pairs(problem, workload, arena, timer, Verifier(built.stops["stop_id"]))
                        ratios = list(pairs.with_yardstick(self.yardstick))
                        ratios += self._with_peers(name, peers, pairs, number) if kind != "paper" else []
                        self.rows += [(name, *ratio[:2], kind, number, *ratio[2:]) for ratio in ratios]

    def _with_peers(self, network: str, peers: dict[str, Peer], pairs: "_Pairs", number: int) -> Iterator[_Ratio]:
        """A peer that fails leaves `peers`."""
        for name, peer in list(peers.items()):
            try:
                for ratio, differing in pairs.with_peer(name, peer.python, self.peer_seconds):
                    self.remarks += [f"{name} on {network}: {differing}"] * bool(differing and number == 1)
                    yield ratio
            except EsdgError as error:
                self.remarks.append(f"{name} on {network}: {error}")
                del peers[name]

    def measurements(self) -> pd.DataFrame:
        return pd.DataFrame(self.rows, columns=["network", *_KEYS, "round", "our_ms", "their_ms"])

    def text(self) -> str:
        """Return each network's ratios, their geometric means, and what there is to say about the peers."""
        table = self.measurements().assign(ratio=lambda rows: rows["their_ms"] / rows["our_ms"])
        each = table.groupby(["network", *_KEYS], sort=False)["ratio"].agg(["median", "min", "max"]).reset_index()
        overall = each.groupby(_KEYS, sort=False).apply(_over_networks).reset_index()
        absent = sorted(peer_program.PEERS.keys() - self.peers.keys())
        lines = [
            "How many times as quick ours is: the median, least and greatest of the rounds.",
            each.to_string(index=False, float_format="{:.2f}".format),
            "",
            "Geometric means of those three over the networks, and the network with the least median.",
            overall.to_string(index=False, float_format="{:.2f}".format),
            "",
            _LEGEND,
            *(f"{name} {peer.version}" for name, peer in self.peers.items()),
            *self.remarks,
            *([f"Not installed: {', '.join(absent)} (see --peer-python)."] if absent else []),
        ]
        return "\n".join(lines)


class _Pairs(NamedTuple):
    """The ratios on one list of queries."""

    problem: str
    workload: Workload
    arena: Arena
    timer: Callable[[str, int], Any]
    verifier: Verifier

    def with_yardstick(self, program: Path) -> Iterator[_Ratio]:
        """The batch kernels take all the queries. On a large network, the slow algorithms take the first only."""
        fast, batch, paper = (f"{self.problem}-{family}" for family in ("fast", "batch", "esdg"))
        graphs, slow = self.arena.instance, self.problem == "fpd"
        asked = self.workload.first(max(16, 100_000_000 // graphs.nodes)) if slow else self.workload
        theirs, printed = self._theirs(program, paper, asked)
        single, together = self._ours(fast, asked), self._ours(batch, self.workload)
        yield fast, f"yardstick {paper}", single, theirs
        yield batch, f"yardstick {paper}", together, theirs
        yield batch, fast, together, single
        yield f"{batch}, two threads", "one thread", *self._threaded(batch, together)
        if slow and (built := re.search(r"build_s (\d\S*)", printed)):  # in whole milliseconds
            for name, contracted in (("pruning and ESDG", False), ("pruning and contracted layouts", True)):
                spent = 1e3 * build_seconds(graphs, contracted)
                yield name, "yardstick build_s", spent, max(1e3 * float(built[1]), 0.5)
        times = []
        for name in (f"{self.problem}-{family}" for family in _SHARED):
            times.append(self._theirs(program, name, self._few)[0])
            yield name, "the same in the yardstick", self._ours(name, self._few), times[-1]
        yield fast, "the yardstick's quickest", self._ours(fast, self._few), min(times)

    def with_peer(self, peer: str, python: str, seconds: float) -> Iterator[tuple[_Ratio, str]]:
        """Yield the ratio to its quickest algorithm, if it has any, and how many of that one's answers differ."""
        libraries = [library for library in peer_program.LIBRARIES[self.problem] if library.startswith(peer)]
        entrant = Entrant(f"{self.problem}-{peer}", program=python, pruned=True, timeout_seconds=seconds)
        if results := [entrant._replace(library=each).timer(self.arena).quickest(self._few) for each in libraries]:
            theirs = min(results, key=lambda result: result.ms.mean())
            ours = self.timer(f"{self.problem}-fast", 1).quickest(self._few.first(len(theirs.ms)))
            count = np.count_nonzero(ours.answers != theirs.answers)
            differing = f"{count} of {ours.answers.size} {self.problem.upper()} answers differ" if count else ""
            yield (ours.algorithm, peer, ours.ms.mean(), theirs.ms.mean()), differing

    @property
    def _few(self) -> Workload:
        """As many queries as the baselines can answer in a few seconds."""
        return self.workload.first(max(3, 20_000_000 // len(self.arena.instance.connections.origin)))

    def _threaded(self, name: str, ms: float) -> tuple[float, float]:
        """Return the times on two threads and on one, for a list that outlasts waking a thread."""
        stops = self.arena.instance.stops
        count = max(len(self.workload.source), min(int(_THREADED_MS / ms), _MOST_ANSWERS // stops))
        rng, apart = np.random.default_rng(count), self._replace(verifier=Verifier(()))
        longer = Workload(rng.integers(stops, size=count), rng.choice(self.workload.ready, count))
        return apart._ours(name, longer, threads=2), apart._ours(name, longer)

    def _theirs(self, program: Path, name: str, workload: Workload) -> tuple[float, str]:
        timer: Any = Entrant(name, program=str(program.absolute()), arguments=[name]).timer(self.arena)
        result = timer.quickest(workload)
        self.verifier.check(f"{name} of the yardstick", workload, result.answers)
        return float(result.ms.mean()), timer.printed

    def _ours(self, name: str, workload: Workload, threads: int = 1) -> float:
        result = self.timer(name, threads).quickest(workload)
        self.verifier.check(name, workload, result.answers)
        return float(result.ms.mean())


def _over_networks(rows: pd.DataFrame) -> pd.Series:
    worst = rows.loc[rows["median"].idxmin()]
    means = np.exp(np.log(rows[["median", "min", "max"]]).mean())
    return pd.Series({**means, "networks": str(len(rows)), "worst": worst["median"], "on": worst["network"]})


def _built(source: str, folder: Path) -> BuiltNetwork:
    """Return the network as users hold it: saved, and then mapped."""
    if source.startswith(SYNTHETIC):
        from esdg.feeds.synthetic.city import write_city

        write_city(preset(source), 1, folder / "feed.zip")
        source = str(folder / "feed.zip")
    BuiltNetwork(read_source(source, "all")).save(folder / "network")
    return BuiltNetwork.open(folder / "network")
