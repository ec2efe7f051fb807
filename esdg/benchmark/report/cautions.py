"""The report's warnings: what a reader should know about a city's feed and its timing before trusting its figures."""

from collections.abc import Iterable, Iterator

import pandas as pd

from esdg.benchmark.problems import PAPER_PROBLEMS, Problem
from esdg.benchmark.report.estimates import cut_offs, unpaired_algorithms
from esdg.benchmark.report.formats import figure, listed, percentage
from esdg.benchmark.report.study import City
from esdg.feeds.notes import ADVICE, describe_warning

FEED_KINDS = ("fallback", "expired", "size", "repeats", "doubts")
"""The kinds of warning that are about the feed. The others are about what was measured on it."""
_FEW_STOPS = 0.2
"""A city gets a warning if its median query reaches less than this share of its stops."""
_FAR_LARGER = 2
"""A city gets a warning if it has this many times the paper's stops or connections."""


def cautions(city: City) -> Iterator[tuple[str, str]]:
    """Yield the kind and the text of each warning about a city."""
    yield from _about_the_feed(city)
    yield from _about_the_reach(city)
    yield from _about_the_timing(city)


def reach_warning(cities: Iterable[City], problem: Problem, *lists: str) -> str:
    """Return the warning for a verdict that rests on these lists of queries in these cities, or no text."""
    places = []
    for city in cities:
        if reach := _short_reach(city, problem, lists):
            places.append(f"{reach} in {city.label}")
    return f"The median {problem.abbreviation} query reaches few of the stops: {listed(places)}." if places else ""


def _short_reach(city: City, problem: Problem, lists: Iterable[str]) -> str:
    """Return the least reach of these lists as a percentage, or no text if none of them reaches few stops."""
    shares = [city.reach(problem, ready_times) for ready_times in lists]
    short = [share for share in shares if share < _FEW_STOPS]
    return percentage(100 * min(short)) if short else ""


def _about_the_feed(city: City) -> Iterator[tuple[str, str]]:
    feed = city.facts["feed"]
    if feed.get("fallback"):
        reasons = f" ({'; '.join(feed['gave_up'])})" if feed["gave_up"] else ""
        yield "fallback", f"Its first choice of feed was not to be had{reasons}, so this is {feed['address']}."

    is_old_on_purpose = city.is_synthetic or feed.get("pinned")
    if city.facts["service_dates"] and not is_old_on_purpose:
        _, last_day = city.facts["service_dates"]
        fetched_on = feed["time"][:10]
        if last_day < fetched_on:
            yield "expired", f"The feed has expired: its service ended on {last_day}."

    ratios = city.size_ratios.items()
    if larger := [f"{figure(ratio)} times the paper's {what}" for what, ratio in ratios if ratio >= _FAR_LARGER]:
        yield "size", f"The feed has {listed(larger)}, so it is not the paper's input."

    for warning in city.facts["warnings"]:
        if warning["kind"] in ("repeated_frequencies", "copied_trips"):
            yield "repeats", f"The feed repeats its service: {describe_warning(warning)}."
        elif warning["kind"] in ADVICE:
            yield "doubts", f"The feed may be faulty: {describe_warning(warning)}."


def _about_the_reach(city: City) -> Iterator[tuple[str, str]]:
    for track, in_track in city.tracks.items():
        short = []
        for problem in PAPER_PROBLEMS:
            lists = {each for name in in_track.algorithms(problem) for each in in_track.timings[name]["lists"]}
            if reach := _short_reach(in_track, problem, lists):
                short.append(f"{reach} for {problem.abbreviation}")
        if short:
            fact = f"In the {track}'s model its median query reaches few of the stops: {listed(short)}."
            yield "reach", f"{fact} That favours a search over a scan, so its ratios say little of a connected network."


def _about_the_timing(city: City) -> Iterator[tuple[str, str]]:
    if files := _disturbed_files(city):
        advice = f"Delete {', '.join(files)} in the city's folder, and run again on a quiet machine."
        yield "disturbed", f"Other work had the processor in every attempt at a measurement. {advice}"

    advice = "Delete the city's runs folder to time them again."
    hosts = {timed["host"] for in_track in city.tracks.values() for timed in in_track.timings.values()}
    if len(hosts) > 1:
        yield "hosts", f"The algorithms were not all timed on one host, so their ratios may mislead. {advice}"

    unpaired = {name for in_track in city.tracks.values() for name in unpaired_algorithms(in_track)}
    if unpaired:
        fact = f"Not timed in turns with today's reference: {', '.join(sorted(unpaired))}."
        yield "unpaired", f"{fact} Their ratios rest on times taken apart, and have wider intervals. {advice}"


def _disturbed_files(city: City) -> list[str]:
    """Return the files in a city's folder that hold a time during which other work had the processor."""
    rows = pd.concat(in_track.measurements for in_track in city.tracks.values())
    algorithms = set(rows["algorithm"][rows["disturbed"]])
    if any(cut_off.speedup.disturbed for cut_off in cut_offs(city)):
        algorithms.add("fpd-esdg")
    files = [f"runs/{name}.parquet" for name in sorted(algorithms)]
    if city.preprocessing["disturbed"]:
        files.append("preprocessing.json")
    return files
