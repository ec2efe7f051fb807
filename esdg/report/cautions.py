"""What a reader should know about a city before trusting its figures."""

from collections.abc import Iterator

import pandas as pd

from esdg.feeds.notes import ADVICE, describe
from esdg.report.formats import figure
from esdg.report.study import City

_SEVERAL = 2


def cautions(city: City) -> Iterator[tuple[str, str]]:
    """Yield a kind and a sentence for each."""
    dates, fetched = city.facts["service_dates"], city.facts["feed"]["time"][:10]
    if dates and dates[1] < fetched and not city.is_synthetic:
        yield "expired", f"The feed has expired: its service ended on {dates[1]}."
    if larger := [f"{figure(r)} times the paper's {what}" for what, r in city.scale.items() if r >= _SEVERAL]:
        yield "size", f"The feed has {' and '.join(larger)}, so it is not the paper's input."
    for warning in city.facts["warnings"]:
        if warning["kind"] in ("repeated_frequencies", "copied_trips"):
            yield "repeats", f"The feed repeats its service: {describe(warning)}."
        elif warning["kind"] in ADVICE:
            yield "doubts", f"The feed may be faulty: {describe(warning)}."
    rows = pd.concat(view.measurements for view in city.tracks.values())
    algorithms = rows["algorithm"][rows["disturbed"]].unique()
    files = [f"runs/{name}.parquet" for name in algorithms] + ["preprocessing.json"] * city.preprocessing["disturbed"]
    if files:
        again = f"Delete {', '.join(files)} in the city's folder, and run again on a quiet machine."
        yield "disturbed", f"Other work had the processor in every attempt at a measurement. {again}"
    if len({timed["host"] for view in city.tracks.values() for timed in view.timings.values()}) > 1:
        again = "Delete the city's runs folder to time them again."
        yield "hosts", f"The algorithms were not all timed on one host, so their ratios may mislead. {again}"
