"""Users' calls beside those of another esdg: python -m esdg.benchmark.calls PYTHON FEED... [--walk METRES]"""

import json
import random
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from esdg.benchmark.workers import Worker

_MEDIANS = {"between": ["07:00", "09:00"], "percentiles": [50], "max_duration": "02:00"}
_MATRICES: dict[str, tuple[int, dict[str, Any]]] = {
    "matrix, medians": (128, _MEDIANS),
    "matrix, at 08:00": (512, {"at": "08:00"}),
    "matrix, fastest": (512, {}),
}

Request = dict[str, Any]


class _Release(Worker):
    def __init__(self, python: str, network: Path) -> None:
        super().__init__(python, python, "calls_worker.py")
        self._network = network

    def ask(self, request: Request) -> dict[str, Any]:
        line = json.dumps(request | {"path": str(self._network)} if "feed" in request else request)
        return dict(json.loads(self.reply(line)))


def _requests(stops: list[str], seed: int, share: float = 1) -> Iterator[tuple[str, Request]]:
    rng = random.Random(seed)

    def some(count: int) -> list[str]:
        return rng.sample(stops, min(len(stops), max(2, int(count * share))))

    daytime: list[Any] = [([stop, rng.randint(6 * 3600, 20 * 3600)], {}) for stop in some(64)]
    yield "earliest_arrival", {"method": "earliest_arrival", "calls": daytime}
    yield "fastest_duration", {"method": "fastest_duration", "calls": [([stop], {}) for stop in some(32)]}
    for name, (origins, options) in _MATRICES.items():
        yield name, {"method": "matrix", "calls": [([some(origins)], options | {"threads": 1})]}


@click.command()
@click.argument("python")
@click.argument("feeds", metavar="FEED...", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--walk", type=float, metavar="METRES")
@click.option("--rounds", default=3, type=click.IntRange(min=1))
def main(python: str, feeds: tuple[str, ...], walk: float | None, rounds: int) -> None:
    """Print how many times as quick this esdg is as the one in PYTHON, and a second thread as one."""
    ratios: dict[str, list[float]] = {}
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
        ours, theirs = _Release(sys.executable, Path(scratch, "ours")), _Release(python, Path(scratch, "theirs"))
        for number, feed in enumerate(feeds):
            pairs: dict[str, list[tuple[dict[str, Any], dict[str, Any]]]] = {}
            build = {"feed": feed, "walk": walk}
            for worker in (ours, theirs) if number == 0 else ():  # compiles
                worker.ask(build)
                for _, request in _requests(ours.ask({"stops": True})["stops"], 0):
                    worker.ask(request)
            pairs["build"] = [(ours.ask(build), theirs.ask(build)) for _ in range(rounds)]
            stops = ours.ask({"stops": True})["stops"]
            for _, request in _requests(stops, 0, share=0):  # loads
                ours.ask(request), theirs.ask(request)
            for seed in range(1, rounds + 1):
                for name, request in _requests(stops, seed):
                    one = ours.ask(request)
                    if request["method"] == "matrix":
                        calls = [(arguments, options | {"threads": 2}) for arguments, options in request["calls"]]
                        pairs.setdefault(f"{name}, two threads", []).append((ours.ask(request | {"calls": calls}), one))
                    pairs.setdefault(name, []).append((one, theirs.ask(request)))
            for name, measured in pairs.items():
                ratios.setdefault(name, []).append(_report(f"{feed}: {name}", measured))
    for name, each in ratios.items():
        click.echo(f"{name}: geometric mean {statistics.geometric_mean(each):.2f}, least {min(each):.2f}")


def _report(title: str, pairs: list[tuple[dict[str, Any], dict[str, Any]]]) -> float:
    ratios = [other["seconds"] / one["seconds"] for one, other in pairs]
    one_ms, other_ms = (1e3 * statistics.median(pair[side]["seconds"] for pair in pairs) for side in (0, 1))
    differ = "; the answers differ" * any(one["digest"] != other["digest"] for one, other in pairs)
    spread = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
    click.echo(f"{title}: {one_ms:,.2f} ms against {other_ms:,.2f} ms, ratio {spread}{differ}")
    return statistics.median(ratios)


if __name__ == "__main__":
    main()
