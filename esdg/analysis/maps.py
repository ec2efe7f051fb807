"""Travel times from one origin, drawn as a PNG, as GeoJSON or as a page."""

import io
import json
import math
from bisect import bisect_left
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import numpy as np

from esdg.analysis import clock, notes
from esdg.analysis.places import Where
from esdg.analysis.questions import Questions
from esdg.analysis.terms import Terms
from esdg.support.defaults import TILES, TILES_CREDIT
from esdg.support.errors import EsdgError
from esdg.support.files import PathLike, head, replacing
from esdg.support.tabular import Table

_VERSION = 1
_COLOURS = ("#fde725", "#90d743", "#35b779", "#21918c", "#31688e", "#443983", "#440154")  # viridis
_UNREACHED = "#d9d9d9"
_BAND_MINUTES = (1, 2, 5, 10, 15, 20, 30, 45, 60, 90, 120, 180, 240, 360, 720, 1440)
_MARKS = {
    ".png": b"Software\0esdg",
    ".geojson": b'{"type": "FeatureCollection", "generator": "esdg"',
    ".html": b'<meta name="generator" content="esdg map">',
}


@dataclass
class TravelMap:
    title: str
    subtitle: str
    origin: tuple[float, float] | None
    stops: Table
    """stop_id, stop_name, lat, lon, duration_s: every stop that has a position, the slowest to reach first."""

    @classmethod
    def of(cls, questions: Questions, stop: Where, terms: Terms) -> Self:
        at, between = terms.at, terms.between
        built, place = questions.built, questions.places.origin(stop)
        stops, about = built.stops, built.about
        if at is None:
            answers = questions.fastest_duration(place, terms)
            window = between and " and ".join(map(clock.shown, clock.window(between, built)))
            when = f"Fastest trip leaving between {window}" if window else "Fastest trip of the day"
        else:
            answers = questions.earliest_arrival(place, terms)
            when = f"Ready at {clock.shown(clock.moment(at, built))}, waiting included"
        seconds = dict(zip(answers["stop_id"].tolist(), answers["duration_s"].tolist(), strict=True))
        rows = [row for row in range(built.graphs.stops) if None not in (stops["lat"][row], stops["lon"][row])]
        if not rows:
            raise EsdgError("a map needs the stops' positions, and this network has none")
        if missing := built.graphs.stops - len(rows):
            notes.warn([f"stops without a position are left off the map: {missing:,}"])
        rows.sort(key=lambda row: -seconds.get(stops["stop_id"][row], math.inf))
        table = {key: [stops[key][row] for row in rows] for key in ("stop_id", "stop_name", "lat", "lon")}
        table["duration_s"] = [seconds.get(stop_id) for stop_id in table["stop_id"]]
        own = [(stops["lat"][row], stops["lon"][row]) for row in place.stops if stops["lat"][row] is not None]
        name = "" if place.position else stops["stop_name"][place.stops[0]]
        facts = [
            when,
            "" if terms.max_rides is None else f"at most {terms.max_rides} ride{'s' * int(terms.max_rides != 1)}",
            {None: "", "all": "all days' trips laid on one"}.get(about["date"], about["date"]),
            f"{len(seconds):,} of {built.graphs.stops:,} stops reached",
            "synthetic timetable" * about["synthetic"],
        ]
        title = f"Travel time from {name or place.label}"
        return cls(title, " · ".join(filter(None, facts)), place.position or next(iter(own), None), table)

    def write(self, path: PathLike, tiles: str) -> None:
        ending = Path(path).suffix.lower()
        if ending not in _MARKS:
            raise EsdgError(f"{path}: the name must end in .html, .png or .geojson")
        with replacing(path, lambda old: _MARKS[ending] in head(old)) as temporary:
            content = (
                self._png() if ending == ".png" else self._geojson() if ending == ".geojson" else self._page(tiles)
            )
            temporary.write_bytes(content)

    @cached_property
    def _bounds(self) -> list[int]:
        """The upper ends of the bands, in minutes. One more band is open, so that a few slow stops squeeze nothing."""
        typical = np.percentile([s for s in self.stops["duration_s"] if s is not None] or [0], 95) / 60
        width = next((w for w in _BAND_MINUTES if w * len(_COLOURS) >= typical), _BAND_MINUTES[-1])
        return [width * band for band in range(1, len(_COLOURS))]

    def _colours(self) -> list[str]:
        durations = self.stops["duration_s"]
        return [_UNREACHED if s is None else _COLOURS[bisect_left(self._bounds, s / 60)] for s in durations]

    def _legend(self) -> dict[str, str]:
        bounds = self._bounds
        labels = [f"{low} to {high} min" for low, high in zip([0, *bounds], bounds, strict=False)]
        entries = zip([*_COLOURS, _UNREACHED], [*labels, f"over {bounds[-1]} min", "not reached"], strict=True)
        used = set(self._colours())
        return {colour: label for colour, label in entries if colour in used}

    def _geojson(self) -> bytes:
        features = [
            {
                "type": "Feature",
                "geometry": {"type": "Point", "coordinates": [lon, lat]},
                "properties": {"stop_id": stop_id, "stop_name": name, "duration_s": seconds, "marker-color": colour},
            }
            for stop_id, name, lat, lon, seconds, colour in zip(*self.stops.values(), self._colours(), strict=True)
        ]
        about = {"generator": "esdg", "version": _VERSION, "name": f"{self.title}. {self.subtitle}"}
        return json.dumps({"type": "FeatureCollection", **about, "features": features}, ensure_ascii=False).encode()

    def _page(self, tiles: str) -> bytes:
        from esdg.report.pages import render

        stops = list(
            zip(*(self.stops[key] for key in ("lat", "lon", "stop_name", "duration_s")), self._colours(), strict=True)
        )
        data = {"stops": stops, "origin": self.origin, "tiles": tiles, "credit": TILES_CREDIT * (tiles == TILES)}
        return render("map.html", title=self.title, subtitle=self.subtitle, legend=self._legend(), data=data).encode()

    def _png(self) -> bytes:
        from matplotlib.figure import Figure
        from matplotlib.lines import Line2D

        from esdg.report.style import drawing

        lat, lon, image = self.stops["lat"], self.stops["lon"], io.BytesIO()
        rim: dict[str, Any] = {"markeredgecolor": "#333333", "markeredgewidth": 0.4, "linestyle": ""}
        with drawing():
            figure = Figure((9, 8), layout="constrained")
            plot = figure.subplots()
            size = float(np.clip(25_000 / len(lat), 4, 60))
            plot.scatter(lon, lat, size, self._colours(), edgecolors="#333333", linewidths=size / 100)
            keys = [Line2D([], [], marker="o", color=c, label=label, **rim) for c, label in self._legend().items()]
            if self.origin:
                keys += plot.plot(*self.origin[::-1], marker="*", markersize=16, color="#d7191c", label="origin", **rim)
            plot.set_aspect(1 / max(0.05, math.cos(math.radians(np.median(lat)))), adjustable="datalim")
            plot.set(xlabel="longitude", ylabel="latitude")
            plot.ticklabel_format(useOffset=False)
            plot.set_title(self.subtitle, fontsize=10)
            figure.suptitle(self.title)
            figure.legend(handles=keys, loc="outside right upper")
            figure.savefig(image, format="png", dpi=130, metadata={"Software": "esdg"})
        return image.getvalue()
