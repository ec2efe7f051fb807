"""Time users' calls beside those of another release of esdg, and some beside variants of themselves.

python -m tools.calls -h
"""

import statistics
import tempfile
from pathlib import Path
from random import Random
from typing import Any

import click

from tools.driver import Call, Calls, Job, call, compare, start
from tools.inputs import stops_of_the_day

_DAYTIME = (6 * 3600, 20 * 3600)
_ORIGINS = 512
_PAIRS = 1000
_MEDIANS: dict[str, Any] = {"between": ["07:00", "09:00"], "percentiles": [50], "draws": 0}
_MATRICES: dict[str, dict[str, Any]] = {
    "matrix, medians": _MEDIANS,
    "matrix, medians of up to two hours": _MEDIANS | {"max_duration": "02:00"},
    "matrix, at 08:00": {"at": "08:00"},
    "matrix, fastest": {},
}


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("python")
@click.argument("feeds", metavar="FEED...", nargs=-1, required=True, type=click.Path(exists=True))
@click.option("--walk", type=float, metavar="METRES", help="[default: no changes between stops]")
@click.option("--undrawn", is_flag=True, help="The esdg in PYTHON takes no draws unless asked, and refuses draws=0.")
@click.option("--rounds", default=3, type=click.IntRange(min=1))
@click.option("--only", multiple=True, metavar="TEXT", help="Do only the jobs whose titles hold this. Repeatable.")
def main(
    python: str, feeds: tuple[str, ...], walk: float | None, undrawn: bool, rounds: int, only: tuple[str, ...]
) -> None:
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
            build = call("build", sorted(Path(feed).glob("*.zip")) or feed, walk=walk, transfers=walk is not None)
            found = compare(theirs, ours, chosen([Job("build", build)]), rounds)
            if not found:
                for side in (theirs, ours):  # the other jobs need the networks all the same
                    side.run(build)
            stops = stops_of_the_day(Path(scratch, "ours"))
            found |= compare(theirs, ours, chosen(_jobs_for_both(stops, undrawn)), rounds)
            found |= compare(ours, ours, chosen(_jobs_against_itself(stops)), rounds)
            for title, ratios in found.items():
                medians.setdefault(title, []).append(statistics.median(ratios))
    for title, ratios in medians.items():
        click.echo(f"{title}: geometric mean {statistics.geometric_mean(ratios):.2f}, least {min(ratios):.2f}")


def _jobs_for_both(stops: list[str], undrawn: bool) -> list[Job]:
    """Return the jobs in which the other release is set against this one."""

    def earliest_arrivals(rng: Random) -> list[Call]:
        return [call("earliest_arrival", stop, rng.randint(*_DAYTIME)) for stop in _some(stops, 64, rng)]

    def fastest_durations(rng: Random) -> list[Call]:
        return [call("fastest_duration", stop) for stop in _some(stops, 32, rng)]

    def single_journeys(rng: Random) -> list[Call]:
        return [call("journey", *_some(stops, 2, rng), rng.randint(*_DAYTIME)) for _ in range(_PAIRS // 4)]

    def pairs(rng: Random) -> tuple[list[str], list[str], int]:
        return rng.choices(stops, k=_PAIRS), rng.choices(stops, k=_PAIRS), rng.randint(*_DAYTIME)

    def pairs_one_by_one(rng: Random) -> list[Call]:
        origins, destinations, at = pairs(rng)
        return [call("journey", *pair, at) for pair in zip(origins, destinations, strict=True)]

    def pairs_at_once(rng: Random) -> list[Call]:
        return [call("journeys", *pairs(rng), threads=1)]

    def matrix(title: str, options: dict[str, Any]) -> Job:
        theirs = options | {"draws": None} if undrawn else options
        return Job(title, _matrix(stops, **theirs, threads=1), _matrix(stops, **options, threads=1))

    return [
        Job("earliest_arrival", earliest_arrivals),
        Job("fastest_duration", fastest_durations),
        Job("journey", single_journeys),
        Job("journeys, against a loop over journey", pairs_one_by_one, pairs_at_once, "unrelated", time=sum),
        *(matrix(title, options) for title, options in _MATRICES.items()),
    ]


def _jobs_against_itself(stops: list[str]) -> list[Job]:
    """Return the jobs that show what a second thread gains in this release, and what a breakdown costs."""
    jobs = []
    for title, options in _MATRICES.items():
        on_one = _matrix(stops, **options, threads=1)
        on_two = _matrix(stops, **options, threads=2)
        jobs.append(Job(f"{title}, one thread against two", on_one, against=on_two))
    with_breakdown = _matrix(stops, at="08:00", threads=1, breakdown=True)
    without = _matrix(stops, at="08:00", threads=1, breakdown=False)
    return [*jobs, Job("matrix, a breakdown against none", with_breakdown, without, "unrelated")]


def _matrix(stops: list[str], **options: Any) -> Calls:
    return lambda rng: [call("matrix", _some(stops, _ORIGINS, rng), **options)]


def _some(stops: list[str], count: int, rng: Random) -> list[str]:
    return rng.sample(stops, min(count, len(stops)))


if __name__ == "__main__":
    main()
