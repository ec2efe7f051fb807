"""Time matrices between points: hard shapes of question beside easy ones, and medians beside cafein and ferrobus.

python -m tools.door_to_door -h
"""

import tempfile
from pathlib import Path
from typing import Any

import click
import pandas as pd

from esdg.support.arguments import WALK_SPEED
from esdg.support.times import parse_time
from tools.driver import Call, Job, call, compare, start
from tools.inputs import read_points, scattered, stop_ids, write_filled_feed

_FILE = click.Path(exists=True, path_type=Path)
_PEERS = ("cafein", "cafein-tbtr", "ferrobus")
_MAX_RIDES = (3, 8)
"""The limits on rides that are tried. The peers need one, and 8 is cafein's default."""


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("python")
@click.argument("feeds", metavar="FEED...", nargs=-1, required=True, type=_FILE)
@click.option("--streets", type=_FILE, required=True)
@click.option("--points", type=_FILE, required=True)
@click.option("--date", required=True, metavar="YYYY-MM-DD")
@click.option("--between", nargs=2, required=True, metavar="HH:MM HH:MM")
@click.option("--walk", default=400.0, metavar="METRES")
@click.option("--access", default=4500.0, metavar="METRES")
@click.option("--peer", "peers", type=click.Choice(_PEERS), multiple=True, default=_PEERS)
@click.option("--rounds", default=3, type=click.IntRange(min=1))
def main(python: str, feeds: tuple[Path, ...], peers: tuple[str, ...], rounds: int, **asked: Any) -> None:
    """Print what each shape of question costs, and how esdg compares with the peers in PYTHON, on one thread."""
    points = read_points(asked["points"])
    settings = {key: asked[key] for key in ("streets", "date", "walk")}
    question = {"between": list(map(parse_time, asked["between"])), "access": asked["access"]}
    medians = question | {"percentiles": 50, "draws": 0, "threads": 1}
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
        network = Path(scratch, "network")
        with start("esdg", network=network) as ours:
            ours.run(call("build", feeds, **settings))
            compare(ours, ours, _hard_against_easy(points, medians), rounds)
            with start("esdg on a week", network=Path(scratch, "week")) as week:
                week.run(call("build", feeds, **settings, days=7))
                job = Job("seven days against one", call("matrix", points, points, **medians), answers="unrelated")
                compare(week, ours, [job], rounds)

            filled = Path(scratch, "filled")
            write_filled_feed(network, filled)
            engines: dict[str, dict[str, Any]] = {
                "cafein": {"engine": "cafein", "feeds": feeds},
                "cafein-tbtr": {"engine": "cafein", "feeds": feeds, "router": "tbtr"},
                "ferrobus": {"engine": "ferrobus", "feeds": [filled], "stops": len(stop_ids(network))},
            }
            for name in peers:
                jobs = [
                    Job(
                        f"{name} against esdg, at most {max_rides} rides",
                        call("medians", points, **question, max_rides=max_rides),
                        call("matrix", points, points, **medians, max_rides=max_rides),
                        answers="close",
                    )
                    for max_rides in _MAX_RIDES
                ]
                with start(name, python=python, speed=WALK_SPEED, **settings, **engines[name]) as theirs:
                    compare(theirs, ours, jobs, rounds)


def _hard_against_easy(points: pd.DataFrame, medians: dict[str, Any]) -> list[Job]:
    """Return jobs that each set a question of a hard shape against an easy one of the same size."""
    many = scattered(points)
    one = points[len(points) // 2 :][:1]
    window_start, window_end = medians["between"]
    at = {"at": window_start, "access": medians["access"], "threads": 1}
    by = {"by": window_end, "access": medians["access"], "threads": 1}

    def job(title: str, hard: Call, easy: Call) -> Job:
        return Job(title, hard, easy, answers="unrelated")

    def among_points(**options: Any) -> Call:
        return call("matrix", points, points, **medians | options)

    def nearby(access: float) -> Call:
        options = {"opportunities": "count", "minutes": 10, "between": medians["between"], "draws": 0, "threads": 1}
        return call("accessibility", points.assign(count=1), **options, access=access)

    limited = [job(f"at most {n} rides against any", among_points(max_rides=n), among_points()) for n in _MAX_RIDES]
    return [
        *limited,
        job(
            "many to one against one to many, at a time",
            call("matrix", many, one, **at),
            call("matrix", one, many, **at),
        ),
        job("the same for medians", call("matrix", many, one, **medians), call("matrix", one, many, **medians)),
        job(
            "one to many against many to one, by a time",
            call("matrix", one, many, **by),
            call("matrix", many, one, **by),
        ),
        job("within 10 minutes, with an access of 3,000 m against 750", nearby(3000), nearby(750)),
        job("one thread against two", among_points(), among_points(threads=2)),
    ]


if __name__ == "__main__":
    main()
