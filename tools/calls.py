"""Users' calls beside those of another esdg: python -m tools.calls PYTHON FEED... [--walk METRES]"""

import statistics
import tempfile
from pathlib import Path
from random import Random
from typing import Any

import click

from tools.driver import Call, Calls, Job, call, compare, start
from tools.inputs import stop_ids

_DAYTIME = (6 * 3600, 20 * 3600)
_ORIGINS, _PAIRS = 512, 1000
_MEDIANS: dict[str, Any] = {"between": ["07:00", "09:00"], "percentiles": [50]}
_MATRICES: dict[str, dict[str, Any]] = {
    "matrix, medians": _MEDIANS,
    "matrix, medians of up to two hours": _MEDIANS | {"max_duration": "02:00"},
    "matrix, at 08:00": {"at": "08:00"},
    "matrix, fastest": {},
}


def _jobs(stops: list[str]) -> tuple[list[Job], list[Job]]:
    """Return the jobs for the two releases, and those for this one against itself."""

    def some(rng: Random, count: int) -> list[str]:
        return rng.sample(stops, min(count, len(stops)))

    def by_day(rng: Random) -> list[Call]:
        return [call("earliest_arrival", stop, rng.randint(*_DAYTIME)) for stop in some(rng, 64)]

    def pairs(rng: Random) -> tuple[list[str], list[str], int]:
        return rng.choices(stops, k=_PAIRS), rng.choices(stops, k=_PAIRS), rng.randint(*_DAYTIME)

    def each_journey(rng: Random) -> list[Call]:
        origins, destinations, at = pairs(rng)
        return [call("journey", *pair, at) for pair in zip(origins, destinations, strict=True)]

    def all_journeys(rng: Random) -> list[Call]:
        return [call("journeys", *pairs(rng), threads=1)]

    def matrix(**options: Any) -> Calls:
        return lambda rng: [call("matrix", some(rng, _ORIGINS), **options)]

    releases = [
        Job("earliest_arrival", by_day),
        Job("fastest_duration", lambda rng: [call("fastest_duration", stop) for stop in some(rng, 32)]),
        Job(
            "journey", lambda rng: [call("journey", *some(rng, 2), rng.randint(*_DAYTIME)) for _ in range(_PAIRS // 4)]
        ),
        Job("journeys, against a loop over journey", each_journey, all_journeys, "unrelated", time=sum),
        *(Job(title, matrix(**options, threads=1)) for title, options in _MATRICES.items()),
    ]
    threads = [
        Job(f"{title}, one thread against two", matrix(**options, threads=1), against=matrix(**options, threads=2))
        for title, options in _MATRICES.items()
    ]
    plain, parts = (matrix(at="08:00", threads=1, breakdown=breakdown) for breakdown in (False, True))
    return releases, [*threads, Job("matrix, a breakdown against none", parts, plain, "unrelated")]


@click.command()
@click.argument("python")
@click.argument("feeds", metavar="FEED...", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--walk", type=float, metavar="METRES")
@click.option("--rounds", default=3, type=click.IntRange(min=1))
@click.option("--only", multiple=True, metavar="TEXT", help="Do only the jobs whose titles hold this. Repeatable.")
def main(python: str, feeds: tuple[str, ...], walk: float | None, rounds: int, only: tuple[str, ...]) -> None:
    """Print how many times as quick this esdg is as the one in PYTHON, two threads as one, and no breakdown as one.

    A FEED may be a folder of zips, which are joined.
    """

    def chosen(jobs: list[Job]) -> list[Job]:
        return [job for job in jobs if not only or any(text in job.title for text in only)]

    medians: dict[str, list[float]] = {}
    with (
        tempfile.TemporaryDirectory(prefix="esdg-") as scratch,
        start(f"the esdg of {python}", python=python, network=Path(scratch, "theirs")) as theirs,
        start("this esdg", network=Path(scratch, "ours")) as ours,
    ):
        for feed in feeds:
            click.echo(f"{feed}: {theirs.name} against {ours.name}")
            build = call("build", sorted(Path(feed).glob("*.zip")) or feed, walk=walk)
            if not (found := compare(theirs, ours, chosen([Job("build", build)]), rounds)):
                for side in (theirs, ours):  # the other jobs need the networks all the same
                    side.run(build)
            releases, own = _jobs(stop_ids(Path(scratch, "ours")))
            found |= compare(theirs, ours, chosen(releases), rounds)
            found |= compare(ours, ours, chosen(own), rounds)
            for title, ratios in found.items():
                medians.setdefault(title, []).append(statistics.median(ratios))
    for title, ratios in medians.items():
        click.echo(f"{title}: geometric mean {statistics.geometric_mean(ratios):.2f}, least {min(ratios):.2f}")


if __name__ == "__main__":
    main()
