"""Times one engine's door-to-door medians, in whichever Python has it: ENGINE SETTINGS, the latter as JSON.

Each line that it reads names a file for the answers, and it replies with the seconds. Reading the feeds and the
streets is not timed, and joining the points to them is.
"""

import datetime
import json
import os
import sys
import time
import warnings
from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

import numpy as np
import pandas as pd

Engine = tuple[Callable[[], Any], Callable[[Any], pd.DataFrame]]
"""The timed call, and what turns its result into origins, destinations and seconds."""
_RIDES = 8
"""cafein's default. The peers need a limit, and esdg runs without one."""


def _esdg(asked: Any, points: pd.DataFrame) -> Engine:
    from esdg import Network

    network = Network.load(asked.network)
    terms = {"between": asked.window, "percentiles": 50, "access": asked.access, "threads": 1}
    return lambda: network.matrix(points, points, **terms), lambda frame: frame


def _cafein(asked: Any, points: pd.DataFrame, router: str = "auto") -> Engine:
    import cafein
    import geopandas

    def walking(metres: float) -> dict[str, float]:
        return {"walking_speed_kmph": 3.6 * asked.speed, "max_walking_time": metres / asked.speed / 60}

    network = cafein.TransportNetwork.from_gtfs(asked.feeds, osm_pbf=asked.streets, **walking(asked.walk))
    places = geopandas.GeoDataFrame(points, geometry=geopandas.points_from_xy(points["lon"], points["lat"]), crs=4326)
    first = datetime.datetime.fromisoformat(asked.date) + datetime.timedelta(seconds=asked.window[0])
    terms = {"departure_time_window": (asked.window[1] - asked.window[0]) // 60 + 1, "percentiles": [50]}
    terms |= {"max_rides": _RIDES, "router": router, "workers": 1, "output_time_units": "seconds"}
    return lambda: cafein.TravelTimeMatrix(
        network, places, places, first, **terms, **walking(asked.access)
    ), pd.DataFrame


def _ferrobus(asked: Any, points: pd.DataFrame) -> Engine:
    """It has no matrix over a window, so that is one for each minute. It refuses points far from the streets."""
    import ferrobus

    day, access = datetime.date.fromisoformat(asked.date), round(asked.access / asked.speed)
    model = ferrobus.create_transit_model(asked.streets, [asked.filled], day, round(asked.walk / asked.speed))

    def call() -> Any:
        places = {}
        for name, lat, lon in points.itertuples(index=False):
            try:
                places[name] = ferrobus.create_transit_point(lat, lon, model, access, asked.stops)
            except ValueError:
                continue
        minutes = range(asked.window[0], asked.window[1] + 1, 60)
        times = np.empty((len(minutes), len(places), len(places)), np.float32)
        for row, minute in enumerate(minutes):
            times[row] = ferrobus.travel_time_matrix(model, list(places.values()), minute, _RIDES - 1)
        times.sort(axis=0)
        return pd.DataFrame(times[(len(minutes) - 1) // 2], list(places), list(places))

    return call, lambda square: square.stack().dropna().reset_index()


_ENGINES: dict[str, Callable[[Any, pd.DataFrame], Engine]] = {
    "esdg": _esdg,
    "cafein": _cafein,
    "cafein-tbtr": lambda asked, points: _cafein(asked, points, "tbtr"),
    "ferrobus": _ferrobus,
}


def main() -> None:
    warnings.simplefilter("ignore")
    os.environ["RAYON_NUM_THREADS"] = "1"
    asked = SimpleNamespace(**json.loads(sys.argv[2]))
    call, read = _ENGINES[sys.argv[1]](asked, pd.read_csv(asked.points, dtype={"id": str}))
    for line in sys.stdin:
        began = time.perf_counter()
        result = call()
        seconds = time.perf_counter() - began
        read(result).set_axis(["from_id", "to_id", "seconds"], axis=1).to_csv(line.strip(), index=False)
        print(seconds, flush=True)


if __name__ == "__main__":
    main()
