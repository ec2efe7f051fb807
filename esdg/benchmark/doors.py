"""Door-to-door medians beside cafein and ferrobus, and on ten times the points: python -m esdg.benchmark.doors -h"""

import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from esdg.analysis.points import Points
from esdg.benchmark.whole_calls.inputs import stop_ids, write_filled_feed
from esdg.benchmark.whole_calls.sides import Side, call, start
from esdg.benchmark.whole_calls.turns import Job, compare, spread
from esdg.feeds.sheets import Sheet
from esdg.support import defaults
from esdg.support.times import parse_time

_FILE = click.Path(exists=True, path_type=Path)
_PEERS = ("cafein", "cafein-tbtr", "ferrobus")
_SCATTER = 0.0015
"""In degrees: how far the copies of a point lie from it."""


def _compare_sizes(ours: Side, network: Path, points: pd.DataFrame, terms: dict[str, Any], rounds: int) -> None:
    """Write a matrix of ten moved copies of each point, in a process of its own so that the peak memory is its own."""
    more, output = pd.concat([points] * 10, ignore_index=True), network.with_name("matrix.parquet")
    more[["lat", "lon"]] += np.random.default_rng(1).uniform(-_SCATTER, _SCATTER, (len(more), 2))
    large, small = (call("write_matrix", output, each, each, **terms) for each in (more.assign(id=more.index), points))
    job = Job(f"write_matrix, {len(more):,} points against {len(points):,}", large, against=small, memory=True)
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
    """Print how many times as quick esdg is as the peers in PYTHON, on one thread, and how far they agree."""
    found, settings = Points.of(Sheet.read(asked["points"])), {key: asked[key] for key in ("streets", "date", "walk")}
    points = pd.DataFrame({"id": list(map(str, found.ids)), "lat": found.lat, "lon": found.lon})
    terms = {"between": list(map(parse_time, asked["between"])), "access": asked["access"]}
    our_terms = terms | {"percentiles": 50, "threads": 1}
    their_call, our_call = call("medians", points, **terms), call("matrix", points, points, **our_terms)
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
        network, filled = Path(scratch, "network"), Path(scratch, "filled")
        with start("esdg", network=network) as ours:
            ours.run(call("build", feeds, **settings))
            _compare_sizes(ours, network, points, our_terms, rounds)
            write_filled_feed(network, filled)
            engines: dict[str, dict[str, Any]] = {
                "cafein": {"engine": "cafein", "feeds": feeds},
                "cafein-tbtr": {"engine": "cafein", "feeds": feeds, "router": "tbtr"},
                "ferrobus": {"engine": "ferrobus", "feeds": [filled], "stops": len(stop_ids(network))},
            }
            for name in peers:
                with start(name, python=python, speed=defaults.WALK_SPEED, **settings, **engines[name]) as theirs:
                    compare(theirs, ours, [Job(f"{name} against esdg", their_call, our_call, answers="close")], rounds)


if __name__ == "__main__":
    main()
