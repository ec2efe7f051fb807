"""The process of one side of a comparison, which driver.py starts as PYTHON worker.py ENGINE SETTINGS.

It reads calls from each line of JSON, makes them with its engine, and replies with their times.

It runs in Pythons with an older esdg or none, so it uses nothing of ours but the public `Network`. Each engine imports
its own libraries, which also keeps this process small: a command's peak memory starts from its parent's.
"""

import datetime
import json
import os
import resource
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
import warnings
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from functools import cache
from pathlib import Path
from typing import Any

Engine = Callable[[str], Any]
"""An engine looks up a method by name, untimed. A method returns a frame, None, or its own part of the reply."""
_MEGABYTES = (1 if sys.platform == "darwin" else 1024) / 1e6  # in one unit of ru_maxrss
_WARMING_ORIGINS = 256
"""The origins of a warm-up: enough for each Dask worker to get a block, and so to load the kernels and the network."""


def _esdg(network: str) -> Engine:
    """Offer every method of the `Network` in that file, and `build`, which writes the file.

    `build_and_ask` and `edit_and_ask` give earliest arrivals on a network that they make from feeds or that file.
    `open_and_ask` calls a method of the network in another file, and like the command keeps nothing between calls.
    """
    from esdg import Network

    load = cache(Network.load)

    def build(feed: str, **options: Any) -> None:
        load.cache_clear()
        Network.from_gtfs(feed, **options).save(network)

    def build_and_ask(feed: str, *question: Any, **options: Any) -> Any:
        return Network.from_gtfs(feed, **options).earliest_arrival(*question)

    def edit_and_ask(scenario: dict[str, Any], *question: Any) -> Any:
        return Network.load(network).edited(scenario).earliest_arrival(*question)

    def open_and_ask(file: str, method: str, *question: Any, **options: Any) -> Any:
        return getattr(Network.load(file), method)(*question, **options)

    own = {each.__name__: each for each in (build, build_and_ask, edit_and_ask, open_and_ask)}
    return lambda name: own.get(name) or getattr(load(network), name)


def _parts(network: str, scratch: str, workers: int) -> Engine:
    """Offer `write_matrix` to a new folder, on so many Dask workers of one thread, or with 0 workers in this process.

    Each call has a cluster of its own, as an idle one would take time from the other side.
    """
    import pyarrow.parquet as pq
    from distributed import Client, LocalCluster

    from esdg import Network

    loaded = Network.load(network)
    local = {"host": "127.0.0.1", "dashboard_address": None, "local_directory": scratch}

    def write_matrix(origins: list[str], **options: Any) -> dict[str, float]:
        with ExitStack() as stack:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(dir=scratch)))
            if workers:
                cluster = stack.enter_context(LocalCluster(n_workers=workers, threads_per_worker=1, **local))
                options["executor"] = stack.enter_context(Client(cluster)).get_executor()
            loaded.write_matrix(folder / "warming", origins[:_WARMING_ORIGINS], **options, threads=1)
            began = time.perf_counter()
            loaded.write_matrix(folder / "timed", origins, **options, threads=1)
            seconds = time.perf_counter() - began
            rows = total = 0
            for part in sorted(folder.glob("timed/*.parquet")):  # parts with the same rows have the same bytes
                rows += pq.read_metadata(part).num_rows
                total = zlib.crc32(part.read_bytes(), total)
        return {"seconds": seconds, "rows": rows, "total": total}

    return {"write_matrix": write_matrix}.__getitem__


def _commands() -> Engine:
    """Offer `run`, for any program, and `predict`, for the time of so many queries at the pace of `esdg bench`."""

    def run(*command: str) -> dict[str, float]:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        said = process.stderr.read() if process.stderr else b""
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{' '.join(command)} failed: {said.decode(errors='replace')}")
        return {"megabytes": usage.ru_maxrss * _MEGABYTES}

    def predict(*command: str, queries: int) -> dict[str, float]:
        *_, names, row = subprocess.check_output(command, text=True).splitlines()
        return {"seconds": float(row.split()[names.split().index("ms")]) * queries / 1e3}

    return {"run": run, "predict": predict}.__getitem__


def _cafein(feeds: list[str], streets: str, date: str, walk: float, speed: float, router: str = "auto") -> Engine:
    """Offer `medians`: cafein's median travel times among all the points, over each minute of a window."""
    import cafein
    import geopandas

    def walking(metres: float) -> dict[str, float]:
        return {"walking_speed_kmph": 3.6 * speed, "max_walking_time": metres / speed / 60}

    network = cafein.TransportNetwork.from_gtfs(feeds, osm_pbf=streets, **walking(walk))

    def medians(points: Any, between: list[int], access: float, max_rides: int) -> Any:
        places = geopandas.GeoDataFrame(points, geometry=geopandas.points_from_xy(points.lon, points.lat), crs=4326)
        first = datetime.datetime.fromisoformat(date) + datetime.timedelta(seconds=between[0])
        terms = {"departure_time_window": (between[1] - between[0]) // 60 + 1, "percentiles": [50]}
        terms |= {"max_rides": max_rides, "router": router, "workers": 1, "output_time_units": "seconds"}
        return cafein.TravelTimeMatrix(network, places, places, first, **terms, **walking(access))

    return {"medians": medians}.__getitem__


def _ferrobus(feeds: list[str], streets: str, date: str, walk: float, speed: float, stops: int) -> Engine:
    """Offer `medians` by ferrobus. It has no matrix over a window, so one is made for each minute."""
    import ferrobus
    import numpy as np
    import pandas as pd

    model = ferrobus.create_transit_model(streets, feeds, datetime.date.fromisoformat(date), round(walk / speed))

    def medians(points: Any, between: list[int], access: float, max_rides: int) -> Any:
        places = {}
        for name, lat, lon in points.itertuples(index=False):
            try:
                places[name] = ferrobus.create_transit_point(lat, lon, model, round(access / speed), stops)
            except ValueError:  # it refuses a point that is far from the streets
                continue
        minutes = range(between[0], between[1] + 1, 60)
        times = np.empty((len(minutes), len(places), len(places)), np.float32)
        for row, minute in enumerate(minutes):
            times[row] = ferrobus.travel_time_matrix(model, list(places.values()), minute, max_rides - 1)
        times.sort(axis=0)
        median = pd.DataFrame(times[(len(minutes) - 1) // 2], index=list(places), columns=list(places))
        return median.stack().dropna().reset_index()

    return {"medians": medians}.__getitem__


_ENGINES: dict[str, Callable[..., Engine]] = {
    "esdg": _esdg,
    "parts": _parts,
    "commands": _commands,
    "cafein": _cafein,
    "ferrobus": _ferrobus,
}


def _measure(method: Callable[..., Any], arguments: list[Any], options: dict[str, Any], answers: str | None) -> Any:
    """Make one call, and return the fields of its `Outcome`."""
    began = time.perf_counter()
    result = method(*arguments, **options)
    outcome = {"seconds": time.perf_counter() - began, "megabytes": _own_peak()}
    if result is None or isinstance(result, dict):
        return outcome | (result or {})
    frame = _frame(result)
    if answers:
        frame.set_axis(["from_id", "to_id", "seconds"], axis=1).to_csv(answers, index=False)
    return outcome | {"rows": len(frame), "total": float(frame.select_dtypes("number").iloc[:, -1].sum())}


def _own_peak() -> float:
    """Return this process's peak in megabytes. On Linux, `getrusage` would count the parent's too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) * 1024 / 1e6
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * _MEGABYTES


def _frame(table: Any) -> Any:
    import pandas as pd

    return pd.DataFrame(table)


def _decoded(value: dict[str, Any]) -> Any:
    return _frame(value["frame"]) if "frame" in value else value


def _end_with_the_driver() -> None:
    """Wait until stdin closes, as it does when the driver is killed, and then end this process and its children."""
    watch = select.poll()
    watch.register(sys.stdin, select.POLLHUP)
    watch.poll()
    os.killpg(os.getpid(), signal.SIGKILL)


def main(engine_name: str, settings: dict[str, Any]) -> None:
    replies = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # so that what a library prints cannot pass for a reply
    threading.Thread(target=_end_with_the_driver, daemon=True).start()
    warnings.simplefilter("ignore")
    os.environ["RAYON_NUM_THREADS"] = "1"
    engine = _ENGINES[engine_name](**settings)
    for line in sys.stdin:
        calls, answers = json.loads(line, object_hook=_decoded)
        outcomes = [_measure(engine(name), arguments, options, answers) for name, arguments, options in calls]
        print(json.dumps(outcomes), file=replies, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
