"""Door-to-door medians beside cafein and ferrobus, and awkward questions beside easy ones.

python -m tools.doors -h
"""

import tempfile
from pathlib import Path
from typing import Any

import click
import pandas as pd

from esdg.support import arguments
from esdg.support.times import parse_time
from tools.driver import Job, Side, call, compare, spread, start
from tools.inputs import read_points, scattered, stop_ids, write_filled_feed

_FILE = click.Path(exists=True, path_type=Path)
_PEERS = ("cafein", "cafein-tbtr", "ferrobus")
_CAPS = (3, 8)
"""Limits on rides. The peers need one, and 8 is cafein's default."""


def _twins(points: pd.DataFrame, medians: dict[str, Any]) -> list[Job]:
    """Return questions that take a shape of their own, each against an easy one of the same size."""
    many, one, (opening, closing) = scattered(points), points[len(points) // 2 :][:1], medians["between"]
    one_time = {key: medians[key] for key in ("access", "threads")}
    at, by, easy = one_time | {"at": opening}, one_time | {"by": closing}, call("matrix", points, points, **medians)
    short = {"opportunities": "count", "minutes": 10, "between": medians["between"], "threads": 1}
    pairs = {
        **{
            f"at most {cap} rides against any": (call("matrix", points, points, **medians, max_rides=cap), easy)
            for cap in _CAPS
        },
        "many to one against one to many, at a time": (
            call("matrix", many, one, **at),
            call("matrix", one, many, **at),
        ),
        "the same for medians": (call("matrix", many, one, **medians), call("matrix", one, many, **medians)),
        "one to many against many to one, by a time": (
            call("matrix", one, many, **by),
            call("matrix", many, one, **by),
        ),
        "within 10 minutes, with an access of 3,000 m against 750": tuple(
            call("accessibility", points.assign(count=1), **short, access=access) for access in (3000, 750)
        ),
        "one thread against two": (easy, call("matrix", points, points, **medians | {"threads": 2})),
    }
    return [Job(title, hard, easy, "unrelated") for title, (hard, easy) in pairs.items()]


def _compare_sizes(ours: Side, network: Path, points: pd.DataFrame, medians: dict[str, Any], rounds: int) -> None:
    """Write a matrix of ten moved copies of each point, in a process of its own so that the peak memory is its own."""
    more, output = scattered(points), network.with_name("matrix.parquet")
    large, small = (call("write_matrix", output, each, each, **medians) for each in (more, points))
    job = Job(f"write_matrix, {len(more):,} points against {len(points):,}", large, small, "unrelated", memory=True)
    with start("esdg on more points", network=network) as larger:
        ratios = compare(larger, ours, [job], rounds)[job.title]
    click.echo(f"  An origin takes {spread([ratio / 10 for ratio in ratios])} times as long.")


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("python")
@click.argument("feeds", metavar="FEED...", nargs=-1, required=True, type=_FILE)
@click.option("--streets", type=_FILE, required=True)
@click.option("--points", type=_FILE, required=True)
@click.option("--date", required=True, metavar="YYYY-MM-DD")
@click.option("--between", nargs=2, required=True, metavar="HH:MM HH:MM")
@click.option("--walk", default=400.0, metavar="METRES")
@click.option("--access", default=400.0, metavar="METRES")
@click.option("--peer", "peers", type=click.Choice(_PEERS), multiple=True, default=_PEERS)
@click.option("--rounds", default=3, type=click.IntRange(min=1))
def main(python: str, feeds: tuple[Path, ...], peers: tuple[str, ...], rounds: int, **asked: Any) -> None:
    """Print what each shape of question costs, and how esdg compares with the peers in PYTHON, on one thread."""
    points, settings = read_points(asked["points"]), {key: asked[key] for key in ("streets", "date", "walk")}
    terms = {"between": list(map(parse_time, asked["between"])), "access": asked["access"]}
    medians = terms | {"percentiles": 50, "threads": 1}
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
        network, filled = Path(scratch, "network"), Path(scratch, "filled")
        with start("esdg", network=network) as ours:
            ours.run(call("build", feeds, **settings))
            compare(ours, ours, _twins(points, medians), rounds)
            with start("esdg on a week", network=Path(scratch, "week")) as week:
                week.run(call("build", feeds, **settings, days=7))
                job = Job("seven days against one", call("matrix", points, points, **medians), answers="unrelated")
                compare(week, ours, [job], rounds)
            _compare_sizes(ours, network, points, medians, rounds)
            write_filled_feed(network, filled)
            engines: dict[str, dict[str, Any]] = {
                "cafein": {"engine": "cafein", "feeds": feeds},
                "cafein-tbtr": {"engine": "cafein", "feeds": feeds, "router": "tbtr"},
                "ferrobus": {"engine": "ferrobus", "feeds": [filled], "stops": len(stop_ids(network))},
            }
            for name in peers:
                jobs = [
                    Job(
                        f"{name} against esdg, at most {cap} rides",
                        call("medians", points, **terms, max_rides=cap),
                        call("matrix", points, points, **medians, max_rides=cap),
                        answers="close",
                    )
                    for cap in _CAPS
                ]
                with start(name, python=python, speed=arguments.WALK_SPEED, **settings, **engines[name]) as theirs:
                    compare(theirs, ours, jobs, rounds)


if __name__ == "__main__":
    main()
