"""The report's tables. Each function yields rows, and the plots are drawn from the same rows."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from esdg.benchmark.problems import BY_RANK, EAT, FPD, PAPER_PROBLEMS, PROBLEMS, Problem
from esdg.benchmark.report import estimates, generalisation, leaderboard, replication
from esdg.benchmark.report import leaderboard as across_cities
from esdg.benchmark.report.estimates import DAYTIME, PAPER, PROTOCOLS, Estimate
from esdg.benchmark.report.formats import yes_or_no
from esdg.benchmark.report.published import BASELINES
from esdg.benchmark.report.study import TEMPORAL, City, Missing, Study
from esdg.benchmark.report.verdicts import cautions
from esdg.support.arrays import Array

Rows = Iterator[dict[str, Any]]


def all_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Return the tables that have rows, by file name."""
    of_any_graph: dict[str, Callable[[City], Rows]] = {
        "warnings": _warnings,
        "sources": _sources,
        "sizes": _sizes,
        "degrees": _degrees,
        **{f"{problem.key}_times": partial(_times, problem) for problem in PROBLEMS.values()},
        "rider_times": _rider_times,
        "times_by_rank": _times_by_rank,
        "preprocessing": _preprocessing,
        "preparation": partial(_cost, "preparation s", City.preparation),
        "memory": partial(_cost, "memory MB", City.memory),
        "feeds": _feeds,
        "machines": _machines,
    }
    # These are about the paper's protocols or about a city's day, and a temporal graph has neither.
    of_a_day: dict[str, Callable[[City], Rows]] = {
        "speedups": _speedups,
        "effects": _effects,
        "nodes_processed": _nodes_processed,
        "time_and_nodes": _time_and_nodes,
        "optimisations": _optimisations,
        "chain_edges": _chain_edges,
        "cut_off": _cut_off,
        "farthest": _farthest,
        "coverage_within": _coverage_within,
        "time_to_cover": _time_to_cover,
    }
    findings = [*replication.findings(study), *generalisation.findings(study)]
    tables = {
        **leaderboard.tables(study),
        "scaling": pd.DataFrame(across_cities.slopes(study)),
        "strong_baselines": pd.DataFrame(across_cities.strong_baselines(study)),
        "claims": pd.DataFrame([finding.row() for finding in findings]),
        "replication": pd.DataFrame(replication.city_rows(study)),
        "missing": pd.DataFrame(study.missing, columns=Missing._fields),
    }
    with_a_day = [city for city in study.cities if city.inputs != TEMPORAL]
    for makers, cities in ((of_any_graph, study.cities), (of_a_day, with_a_day)):
        for name, rows in makers.items():
            tables[name] = pd.DataFrame([{"city": city.label} | row for city in cities for row in rows(city)])
    return {name: table for name, table in tables.items() if len(table)}


def _beside(names: list[str], ours: list[Any], published: Any) -> dict[str, Any]:
    """Return a column for each of our figures, each followed by the paper's, if it has any for the city."""
    row: dict[str, Any] = {}
    for at, (name, value) in enumerate(zip(names, ours, strict=True)):
        row |= {name: value, f"paper: {name}": published[at] if published else np.nan}
    return row


def _disturbed(*figures: Estimate) -> dict[str, str]:
    return {"disturbed": yes_or_no(any(figure.disturbed for figure in figures))}


def _reach(city: City, problem: Problem, ready_times: str, column: str = "percent reached") -> dict[str, float]:
    """Return the share of the stops that the median query reaches, which stands beside each of a city's ratios."""
    return {column: 100 * city.reach(problem, ready_times)}


def _quartiles(name: str, values: Array) -> dict[str, float]:
    quartiles = np.percentile(values, [50, 25, 75]) if len(values) else [np.nan] * 3
    return dict(zip([f"median {name}", "lower quartile", "upper quartile"], quartiles, strict=True))


def _warnings(city: City) -> Rows:
    for kind, text in cautions(city):
        yield {"kind": kind, "warning": text}


def _service_dates(city: City) -> dict[str, str]:
    return {"service dates": " to ".join(city.facts["service_dates"] or ["unknown"])}


def _sources(city: City) -> Rows:
    feed, names = city.facts["feed"], ["stops", "connections"]
    choice = f"fallback {feed['fallback']}" if feed.get("fallback") else "first choice"
    sizes = _beside(names, [city.facts[name] for name in names], city.published and city.published.sizes)
    yield {"feed": choice, **sizes, "source": _address(feed)}


def _address(feed: dict[str, Any]) -> str:
    return f"{feed['address']} (mirror)" if feed.get("mirror") else str(feed["address"])


def _sizes(city: City) -> Rows:
    names = ["stops", "connections", "dependencies"]
    row = _beside(names, [city.facts[name] for name in names], city.published and city.published.sizes)
    yield row | {"nodes": city.facts["nodes"], "junctions": city.facts["junctions"]} | _service_dates(city)


def _degrees(city: City) -> Rows:
    pairs = list(product(("temporal", "static"), ("max", "mean")))
    ours = [city.facts[f"{kind}_degree"][measure] for kind, measure in pairs]
    yield _beside([" ".join(pair) for pair in pairs], ours, city.published and city.published.degrees)


def _times(problem: Problem, city: City) -> Rows:
    """`queries` and `finished` count one repetition. The other columns cover them all."""
    for name in city.algorithms(problem):
        for ready_times, asked in city.timings[name]["lists"].items():
            ms, nodes = (city.values(name, ready_times, column) for column in ("ms", "nodes"))
            repetitions, finished = city.by_repetition(name, ready_times).shape
            mean = estimates.mean(city, name, ready_times)
            yield {
                "algorithm": name,
                **({"ready times": ready_times} if problem.has_ready_time else {}),
                "queries": asked["queries"],
                "finished": finished,
                **_quartiles("ms", ms),
                **mean.columns("mean ms"),
                "mean nodes": nodes.mean() if len(ms) else np.nan,
                "repetitions": repetitions,
                **_disturbed(mean),
            }


def _rider_times(city: City) -> Rows:
    if city.rider is None:
        return
    for problem in PROBLEMS.values():
        for row in _times(problem, city.rider):
            del row["mean nodes"]  # not all of the rider's kernels count them
            yield {"algorithm": row["algorithm"], "ready times": "any"} | row


def _times_by_rank(city: City) -> Rows:
    """A query of rank 1 is from a source that reaches nothing, and is left out."""
    if city.rider is None:
        return
    for name in (name for name in city.rider.timings if city.rider.list_facts(name, BY_RANK)):
        ranks, ms, nodes = (city.rider.values(name, BY_RANK, column) for column in ("dijkstra_rank", "ms", "nodes"))
        for rank in np.unique(ranks[ranks > 1]):
            yield {
                "problem": city.rider.problem_of(name).key,
                "algorithm": name,
                "Dijkstra rank": rank,
                "queries": np.count_nonzero(ranks == rank),
                **_quartiles("ms", ms[ranks == rank]),
                "mean nodes": nodes[ranks == rank].mean(),
            }


def _speedups(city: City) -> Rows:
    for problem, baseline in product(PAPER_PROBLEMS, BASELINES):
        for protocol in PROTOCOLS[problem]:
            if estimate := estimates.over_baseline(city, protocol, problem, baseline):
                pair = f"{problem.key}-{baseline}{protocol.suffix}", f"{problem.key}-esdg"
                shared = estimates.shared(city, *pair, protocol.ready_times)[0]
                slow, quick = (city.by_repetition(name, protocol.ready_times)[:shared].ravel() for name in pair)
                paper = city.published if protocol is PAPER else None
                yield {
                    "algorithm": pair[0],
                    "protocol": protocol.title,
                    "paper": paper.speedup(problem, baseline) if paper else np.nan,
                    **estimate.columns("speed-up"),
                    **_quartiles("per query", slow / np.maximum(quick, 1e-6)),
                    "repetitions": shared,
                    **_disturbed(estimate),
                    "problem": problem.key,
                    **_reach(city, problem, protocol.ready_times),
                }


def _effects(city: City) -> Rows:
    """The speed-ups over one baseline in one row, with each of the two changes to the protocol made alone."""
    for baseline in BASELINES:
        found = {p.title: estimates.over_baseline(city, p, EAT, baseline) for p in PROTOCOLS[EAT]}
        if known := [estimate for estimate in found.values() if estimate]:
            values = {title: estimate.value if estimate else np.nan for title, estimate in found.items()}
            reach = _reach(city, EAT, PAPER.ready_times)
            reach |= _reach(city, EAT, DAYTIME.ready_times, "percent reached by day")
            yield {"algorithm": f"eat-{baseline}"} | values | _disturbed(*known) | reach


def _nodes_processed(city: City) -> Rows:
    for problem in PAPER_PROBLEMS:
        for protocol in PROTOCOLS[problem]:
            if estimate := estimates.percent_processed(city, protocol, problem):
                paper = city.published if protocol is PAPER else None
                yield {
                    "algorithm": f"{problem.key}-esdg",
                    "protocol": protocol.title,
                    "share of": protocol.whole,
                    "paper": paper.percent_processed(problem) if paper else np.nan,
                    **estimate.columns("percent"),
                    **_reach(city, problem, protocol.ready_times),
                }


def _time_and_nodes(city: City) -> Rows:
    for problem in PAPER_PROBLEMS:
        if city.has(name := f"{problem.key}-esdg"):
            ours = [estimates.mean(city, name, "paper", column) for column in ("ms", "nodes")]
            published = city.published and (city.published.ms(problem, "esdg"), city.published.processed(problem))
            row = _beside(["mean ms", "mean nodes"], [mean.value for mean in ours], published)
            yield {"algorithm": name} | row | _disturbed(*ours)


def _optimisations(city: City) -> Rows:
    variants = {"eat-esdg-noskip": "skipping", "eat-esdg-nobits": "bit marks"}
    for (name, optimisation), ready_times in product(variants.items(), ("paper", "daytime")):
        if estimate := estimates.speedup(city, name, "eat-esdg", ready_times):
            yield {
                "optimisation": optimisation,
                "algorithm": name,
                "ready times": ready_times,
                **estimate.columns("speed-up"),
                "nodes without": city.values(name, ready_times, "nodes").mean(),
                "nodes with": city.values("eat-esdg", ready_times, "nodes").mean(),
                **_disturbed(estimate),
                **_reach(city, EAT, ready_times),
            }


def _chain_edges(city: City) -> Rows:
    """`percent` is the chain edges' share of the edges that TRG follows."""
    for protocol in PROTOCOLS[EAT]:
        edges, time = estimates.chain_percent(city, protocol), estimates.chain_time_percent(city, protocol)
        yield {
            "algorithm": f"eat-trg{protocol.suffix}",
            "protocol": protocol.title,
            "percent": edges.value if edges else np.nan,
            **(time or Estimate.exact(np.nan)).columns("percent of time"),
        }


def _cut_off(city: City) -> Rows:
    """Algorithm 4 when it gives up on journeys of more than some hours, beside the whole of it."""
    for cut in estimates.cut_offs(city):
        yield {
            "hours": cut.hours,
            **cut.speedup.columns("speed-up"),
            "mean ms": cut.ms,
            "percent of nodes": cut.percent_of_nodes,
            "percent of stops": cut.percent_of_stops,
            **_disturbed(cut.speedup),
            **_reach(city, FPD, PAPER.ready_times),
        }


def _preprocessing(city: City) -> Rows:
    row = {f"{stage} (s)": seconds for stage, seconds in city.preprocessing["seconds"].items()}
    yield row | {"disturbed": yes_or_no(city.preprocessing["disturbed"])}


def _cost(column: str, cost: Callable[[City, str], float], city: City) -> Rows:
    for track, view in city.tracks.items():
        for name in view.timings:
            yield {"track": track, "algorithm": name, column: cost(view, name)}


def _farthest(city: City) -> Rows:
    sources = pd.DataFrame(city.facts["sources"])
    reached = 100 * sources["reached"].median() / city.facts["stops"]
    yield {
        "sources": len(sources),
        **_quartiles("minutes", sources["farthest_s"] / 60),
        "median percent reached": reached,
    }


def _coverage_within(city: City) -> Rows:
    for hours, places in pd.DataFrame([source["within"] for source in city.facts["sources"]]).items():
        percent = 100 * places.to_numpy() / city.facts["stops"]
        yield {"hours": float(hours), **_quartiles("percent", percent), "median stops": places.median()}


def _time_to_cover(city: City) -> Rows:
    for percent, seconds in pd.DataFrame([source["cover_s"] for source in city.facts["sources"]]).items():
        known = seconds.dropna().to_numpy(float) / 60
        yield {
            "percent": int(percent),
            "sources": len(seconds),
            "that can": len(known),
            **_quartiles("minutes", known),
        }


def _feeds(city: City) -> Rows:
    feed, queries = city.facts["feed"], city.facts["queries"]
    yield {
        "synthetic": yes_or_no(city.is_synthetic),
        "service date": city.facts["date"] or ("temporal graph" if city.inputs == TEMPORAL else "edge file"),
        "queries": ("given file; daytime " if queries["given"] else "") + f"seed {queries['seed']}",
        "fetched": feed["time"],
        "bytes": feed["size"],
        "SHA-256": feed["sha256"],
        "source": _address(feed),
        "warnings": "; ".join(f"{w['message']}: {w['count']}" for w in city.facts["warnings"]) or "none",
        **_service_dates(city),
        "frequencies": "expanded" if city.facts["frequencies"] else "not expanded",
        "rider's track": _riders_track(city.rider),
    }


def _riders_track(view: City | None) -> str:
    if view is None:
        return "none"
    facts, changes = view.facts, view.facts["changes"]
    words = [f"service date {facts['date']}"] if facts["date"] else []
    words.append(f"{facts['stops']:,} stops, {facts['connections']:,} connections")
    if changes:
        words.append(f"walks of {changes['walk']:g} m" if changes["walk"] else "transfers")
    return ", ".join(words)


def _machines(city: City) -> Rows:
    columns = {
        "measured": "measured",
        "cpu": "CPU",
        "host": "host",
        "commit": "commit",
        "packages": "packages",
    }
    every = {name: timed for view in city.tracks.values() for name, timed in view.timings.items()}
    timings = pd.DataFrame(every.values(), columns=["algorithm", *columns])
    for facts, names in timings.groupby(list(columns), sort=False)["algorithm"]:
        algorithms = "all" if len(names) == len(timings) else ", ".join(names)
        yield {"algorithms": algorithms} | dict(zip(columns.values(), facts, strict=True))
