"""Door-to-door medians beside cafein and ferrobus, and on ten times the points: python -m esdg.benchmark.doors -h"""

import json
import sys
import tempfile
from pathlib import Path
from typing import Any

import click
import numpy as np
import pandas as pd

from esdg.algorithms.built import BuiltNetwork
from esdg.analysis.points import Points
from esdg.benchmark.costs import ESDG, run, spread
from esdg.benchmark.workers import Worker
from esdg.feeds.sheets import Sheet
from esdg.support import defaults
from esdg.support.arrays import owners
from esdg.support.times import format_time, parse_time

_FILE = click.Path(exists=True, path_type=Path)
_PEERS = ("cafein", "cafein-tbtr", "ferrobus")
_CLOSE = 120
_SCATTER = 0.0015
"""In degrees: how far the copies of a point lie from it."""
_TIMED_WRITE = """
import sys, time, warnings, pandas, esdg
warnings.simplefilter("ignore")
network, points = esdg.Network.load(sys.argv[1]), pandas.read_csv(sys.argv[2])
terms = {"between": sys.argv[4:6], "percentiles": 50, "access": float(sys.argv[6]), "threads": 1}
network.matrix(points[:128], points, **terms)
began = time.perf_counter()
network.write_matrix(sys.argv[3], points, points, **terms)
open(sys.argv[3] + ".seconds", "w").write(str(time.perf_counter() - began))
"""


class _Engine(Worker):
    def __init__(self, python: str, engine: str, settings: dict[str, Any], folder: Path) -> None:
        super().__init__(engine, python, "doors_worker.py", engine, json.dumps(settings))
        self._answers = folder / f"{engine}.csv"

    def seconds(self) -> float:
        return float(self.reply(str(self._answers)))

    def answers(self) -> pd.Series:
        return pd.read_csv(self._answers, dtype={"from_id": str, "to_id": str}, index_col=[0, 1])["seconds"]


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
    with tempfile.TemporaryDirectory(prefix="esdg-") as scratch:
        folder, found = Path(scratch), Points.of(Sheet.read(asked["points"]))
        network, points = folder / "network", pd.DataFrame({"id": found.ids, "lat": found.lat, "lon": found.lon})
        points.to_csv(folder / "points.csv", index=False)
        run(*ESDG, "build", *feeds, "-o", network, *(f"--{key}={asked[key]}" for key in ("streets", "date", "walk")))
        _scale(folder, points, [*asked["between"], str(asked["access"])], rounds)
        built = BuiltNetwork.open(network)
        settings = {key: asked[key] for key in ("date", "walk", "access")} | {
            **{"network": str(network), "points": str(folder / "points.csv"), "streets": str(asked["streets"])},
            **{"feeds": list(map(str, feeds)), "filled": str(_filled_feed(built, folder)), "stops": built.graphs.stops},
            **{"window": list(map(parse_time, asked["between"])), "speed": defaults.WALK_SPEED},
        }
        ours = _Engine(sys.executable, "esdg", settings, folder)
        ours.seconds()  # compiles
        for name in peers:
            theirs = _Engine(python, name, settings, folder)
            other, own = np.array([(theirs.seconds(), ours.seconds()) for _ in range(rounds)]).T
            click.echo(f"{name}: {spread(other)} s against {spread(own)} s, ratio {spread(other / own)}")
            click.echo(f"  {_agreement(ours.answers(), theirs.answers())}")


def _agreement(ours: pd.Series, theirs: pd.Series) -> str:
    gap = (ours - theirs).dropna()
    return (
        f"{len(gap):,} pairs in both, {len(ours) - len(gap):,} in ours alone, {len(theirs) - len(gap):,} in theirs. "
        f"Of the first, {(abs(gap) <= _CLOSE).mean():.1%} are within {_CLOSE} s, {(gap < -_CLOSE).mean():.1%} are "
        f"quicker in ours, and {(gap > _CLOSE).mean():.1%} slower."
    )


def _scale(folder: Path, points: pd.DataFrame, terms: list[str], rounds: int) -> None:
    """The further points are synthetic: each is a real one, moved a little."""
    more = pd.concat([points] * 10, ignore_index=True)
    more[["lat", "lon"]] += np.random.default_rng(1).uniform(-_SCATTER, _SCATTER, (len(more), 2))
    more.assign(id=more.index).to_csv(folder / "more.csv", index=False)

    def cost(name: str) -> tuple[float, float]:
        _, peak = run(
            sys.executable, "-c", _TIMED_WRITE, folder / "network", folder / name, folder / "out.parquet", *terms
        )
        return float((folder / "out.parquet.seconds").read_text()), peak

    cost("points.csv")  # compiles
    few, _, many, peak = np.array([(*cost("points.csv"), *cost("more.csv")) for _ in range(rounds)]).T
    click.echo(f"write_matrix, {len(more):,} points: {spread(many)} s and {spread(peak)} MB, against {spread(few)} s.")
    click.echo(f"  An origin takes {spread(many / few / 10)} times as long.")


def _filled_feed(built: BuiltNetwork, scratch: Path) -> Path:
    """Write the day's timetable as a feed with a time at every stop, as ferrobus reads no other."""
    (folder := scratch / "filled").mkdir()
    edges, first, count = built.graphs.connections, built.vehicles.first.astype(np.int64), built.graphs.stops
    day, vehicle, ends = built.about["date"].replace("-", ""), owners(first), first[1:]
    arrival = np.insert(edges.arrival, first[:-1], edges.departure[first[:-1]])
    departure = np.insert(edges.departure, ends, edges.arrival[ends - 1])
    trip, stop = np.insert(vehicle, ends, vehicle[ends - 1]), np.insert(edges.origin, ends, edges.destination[ends - 1])
    # A route for each sequence of stops, which is the grouping that RAPTOR needs.
    route = pd.factorize(pd.Series(stop).groupby(trip).agg(tuple))[0]
    week = dict.fromkeys(("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"), 1)
    tables: dict[str, dict[str, Any]] = {
        "stops": {"stop_id": range(count), **{f"stop_{key}": built.stops[key][:count] for key in ("lat", "lon")}},
        "routes": {"route_id": np.unique(route), "route_type": 3},
        "trips": {"route_id": route, "service_id": "day", "trip_id": range(len(route))},
        "calendar": {"service_id": ["day"], **week, "start_date": day, "end_date": day},
        "stop_times": {
            "trip_id": trip,
            "arrival_time": list(map(format_time, arrival.tolist())),
            "departure_time": list(map(format_time, departure.tolist())),
            "stop_id": stop,
            "stop_sequence": range(len(stop)),
        },
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(folder / f"{name}.txt", index=False)
    return folder


if __name__ == "__main__":
    main()
