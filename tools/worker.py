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
import threading
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

Engine = Callable[[str], Any]
"""An engine looks up a method by name, untimed. A method returns a frame, None, or its own part of the reply."""
_MEGABYTES = (1 if sys.platform == "darwin" else 1024) / 1e6  # in one unit of ru_maxrss


def _esdg() -> Engine:
    """Offer `open`, for a network's file, and then every method of that `Network`. `build` writes such a file.

    The calls that end in `_and_ask` make a network, call one of its methods, and like the command keep nothing.
    """
    from esdg import Network

    opened = None

    def open(file: str) -> None:
        nonlocal opened
        opened = Network.load(file)

    def build(feed: str, file: str, **options: Any) -> None:
        Network.from_gtfs(feed, **options).save(file)

    def build_and_ask(feed: str, *question: Any, **options: Any) -> Any:
        return Network.from_gtfs(feed, **options).earliest_arrival(*question)

    def edit_and_ask(file: str, scenario: dict[str, Any], *question: Any) -> Any:
        return Network.load(file).edited(scenario).earliest_arrival(*question)

    def open_and_ask(file: str, method: str, *question: Any, **options: Any) -> Any:
        return getattr(Network.load(file), method)(*question, **options)

    own = {each.__name__: each for each in (open, build, build_and_ask, edit_and_ask, open_and_ask)}
    return lambda name: own.get(name) or getattr(opened, name)


def _commands() -> Engine:
    """Offer `run`, for any program."""

    def run(*command: str) -> dict[str, float]:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE)
        said = process.stderr.read() if process.stderr else b""
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{' '.join(command)} failed: {said.decode(errors='replace')}")
        return {"megabytes": usage.ru_maxrss * _MEGABYTES}

    return {"run": run}.__getitem__


def _cafein(feeds: list[str], streets: str, date: str, walk: float, speed: float) -> Engine:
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
        terms |= {"max_rides": max_rides, "router": "tbtr", "workers": 1, "output_time_units": "seconds"}
        return cafein.TravelTimeMatrix(network, places, places, first, **terms, **walking(access))

    return {"medians": medians}.__getitem__


_ENGINES: dict[str, Callable[..., Engine]] = {"esdg": _esdg, "commands": _commands, "cafein": _cafein}


def _run(engine: Engine, calls: list[Any], answers: str | None) -> list[dict[str, Any]]:
    """Make the calls back to back, as a user's loop does, and return the fields of each one's `Outcome`.

    Only the last call's answer is looked at, since any work between two calls would empty the processor's caches.
    """
    outcomes = []
    for name, arguments, options in calls:
        method = engine(name)
        began = time.perf_counter()
        result = method(*arguments, **options)
        seconds = time.perf_counter() - began
        outcomes.append({"seconds": seconds} | (result if isinstance(result, dict) else {}))
        if len(outcomes) == len(calls) and not isinstance(result, dict):
            outcomes[-1] |= {"megabytes": _own_peak()} | _digest(result, answers)
        del result
    return outcomes


def _digest(result: Any, answers: str | None) -> dict[str, Any]:
    """Return the rows and the total of an answer, and write it to the file `answers` if that is given."""
    if result is None:
        return {}
    frame = _frame(result)
    if answers:
        frame.set_axis(["from_id", "to_id", "seconds"], axis=1).to_csv(answers, index=False)
    return {"rows": len(frame), "total": float(frame.select_dtypes("number").iloc[:, -1].sum())}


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
        print(json.dumps(_run(engine, calls, answers)), file=replies, flush=True)


if __name__ == "__main__":
    main(sys.argv[1], json.loads(sys.argv[2]))
