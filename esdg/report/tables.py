"""The report's tables. Each function yields rows, and the plots are drawn from the same rows."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from esdg.report import estimates, generalisation, leaderboard, replication, scaling, strong_baselines
from esdg.report.cautions import cautions
from esdg.report.estimates import PAPER, PROTOCOLS, Estimate
from esdg.report.study import TEMPORAL, City, Missing, Study
from esdg.timetable.connections import Array

Rows = Iterator[dict[str, Any]]
_PROBLEMS = ("eat", "fpd")
_FAMILIES = ("stream", "trg", "esdg")
_OF_ANY_GRAPH = "warnings sizes degrees eat_times fpd_times rider_times preprocessing preparation memory feeds machines"
"""The other tables are about the paper's protocols, or about a city's day."""


def all_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Return the tables that have rows, by file name."""
    makers: dict[str, Callable[[City], Rows]] = {
        "warnings": _warnings,
        "sizes": _sizes,
        "degrees": _degrees,
        **{f"{problem}_means": partial(_means, problem) for problem in _PROBLEMS},
        **{f"{problem}_times": partial(_times, problem) for problem in _PROBLEMS},
        "rider_times": _rider_times,
        "speedups": _speedups,
        "effects": _effects,
        "nodes_processed": _nodes_processed,
        "time_and_nodes": _time_and_nodes,
        "optimisations": _optimisations,
        "chain_edges": _chain_edges,
        "preprocessing": _preprocessing,
        "preparation": partial(_cost, "preparation s", City.preparation),
        "memory": partial(_cost, "memory MB", City.memory),
        "best_starts": _best_starts,
        "farthest": _farthest,
        "coverage_within": _coverage_within,
        "time_to_cover": _time_to_cover,
        "feeds": _feeds,
        "machines": _machines,
    }
    findings = [*replication.findings(study), *generalisation.findings(study)]
    tables = {
        **leaderboard.tables(study),
        "scaling": pd.DataFrame(scaling.slopes(study)),
        "strong_baselines": pd.DataFrame(strong_baselines.rows(study)),
        "claims": pd.DataFrame([finding.row() for finding in findings]),
        "replication": pd.DataFrame(replication.city_rows(study)),
    }
    for name, rows in makers.items():
        cities = [city for city in study.cities if city.inputs != TEMPORAL or name in _OF_ANY_GRAPH.split()]
        tables[name] = pd.DataFrame([{"city": city.label} | row for city in cities for row in rows(city)])
    tables["missing"] = pd.DataFrame(study.missing, columns=Missing._fields)
    return {name: table for name, table in tables.items() if len(table)}


def _beside(names: list[str], ours: list[Any], published: Any) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for at, (name, value) in enumerate(zip(names, ours, strict=True)):
        row |= {name: value, f"paper: {name}": published[at] if published else np.nan}
    return row


def _disturbed(*figures: Estimate) -> dict[str, str]:
    return {"disturbed": "yes" if any(figure.disturbed for figure in figures) else "no"}


def _spread(name: str, values: Array) -> dict[str, float]:
    quartiles = np.percentile(values, [50, 25, 75]) if len(values) else [np.nan] * 3
    return dict(zip([f"median {name}", "lower quartile", "upper quartile"], quartiles, strict=True))


def _warnings(city: City) -> Rows:
    for kind, text in cautions(city):
        yield {"kind": kind, "warning": text}


def _service_dates(city: City) -> dict[str, str]:
    return {"service dates": " to ".join(city.facts["service_dates"] or ["unknown"])}


def _sizes(city: City) -> Rows:
    names = ["stops", "connections", "dependencies"]
    row = _beside(names, [city.facts[name] for name in names], city.published and city.published.sizes)
    yield row | {"nodes": city.facts["nodes"], "junctions": city.facts["junctions"]} | _service_dates(city)


def _degrees(city: City) -> Rows:
    pairs = list(product(("temporal", "static"), ("max", "mean")))
    ours = [city.facts[f"{kind}_degree"][measure] for kind, measure in pairs]
    yield _beside([" ".join(pair) for pair in pairs], ours, city.published and city.published.degrees)


def _means(problem: str, city: City) -> Rows:
    names = [f"{problem}-{family}" for family in _FAMILIES]
    ours = [estimates.mean(city, name, "paper") for name in names]
    if any(map(city.has, names)):
        published = city.published and [city.published.ms(name) for name in names]
        yield _beside(names, [mean.value for mean in ours], published) | _disturbed(*ours)


def _times(problem: str, city: City) -> Rows:
    """`queries` and `finished` count one repetition. The other columns cover them all."""
    for name, timed in city.timings.items():
        for ready_times, asked in timed["lists"].items() if name.startswith(problem) else ():
            ms, nodes = (city.values(name, ready_times, column) for column in ("ms", "nodes"))
            repetitions, finished = city.by_repetition(name, ready_times).shape
            mean = estimates.mean(city, name, ready_times)
            yield {
                "algorithm": name,
                **({"ready times": ready_times} if problem == "eat" else {}),
                "queries": asked["queries"],
                "finished": finished,
                **_spread("ms", ms),
                **mean.columns("mean ms"),
                "mean nodes": nodes.mean() if len(ms) else np.nan,
                "repetitions": repetitions,
                **_disturbed(mean),
            }


def _rider_times(city: City) -> Rows:
    for problem in _PROBLEMS if city.rider else ():
        for row in _times(problem, city.rider or city):
            del row["mean nodes"]  # the rider's kernels count none
            yield {"algorithm": row["algorithm"], "ready times": "any"} | row


def _speedups(city: City) -> Rows:
    for problem, baseline in product(_PROBLEMS, _FAMILIES[:2]):
        for protocol in PROTOCOLS[problem]:
            if estimate := estimates.over_baseline(city, protocol, problem, baseline):
                pair = f"{problem}-{baseline}{protocol.suffix}", f"{problem}-esdg"
                shared = estimates.shared(city, *pair, protocol.ready_times)[0]
                slow, quick = (city.by_repetition(name, protocol.ready_times)[:shared].ravel() for name in pair)
                paper = city.published if protocol is PAPER else None
                yield {
                    "algorithm": pair[0],
                    "protocol": protocol.title,
                    "paper": paper.speedup(problem, baseline) if paper else np.nan,
                    **estimate.columns("speed-up"),
                    **_spread("per query", slow / np.maximum(quick, 1e-6)),
                    "repetitions": shared,
                    **_disturbed(estimate),
                }


def _effects(city: City) -> Rows:
    """The speed-ups over one baseline in one row, with each of the two changes to the protocol made alone."""
    for baseline in _FAMILIES[:2]:
        found = {p.title: estimates.over_baseline(city, p, "eat", baseline) for p in PROTOCOLS["eat"]}
        if known := [estimate for estimate in found.values() if estimate]:
            values = {title: estimate.value if estimate else np.nan for title, estimate in found.items()}
            yield {"algorithm": f"eat-{baseline}"} | values | _disturbed(*known)


def _nodes_processed(city: City) -> Rows:
    for problem in _PROBLEMS:
        for protocol in PROTOCOLS[problem]:
            if estimate := estimates.percent_processed(city, protocol, problem):
                paper = city.published if protocol is PAPER else None
                yield {
                    "algorithm": f"{problem}-esdg",
                    "protocol": protocol.title,
                    "share of": protocol.whole,
                    "paper": paper.percent_processed(problem) if paper else np.nan,
                    **estimate.columns("percent"),
                }


def _time_and_nodes(city: City) -> Rows:
    for problem in _PROBLEMS:
        if city.has(name := f"{problem}-esdg"):
            ours = [estimates.mean(city, name, "paper", column) for column in ("ms", "nodes")]
            published = city.published and (city.published.ms(name), city.published.processed(problem))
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
            }


def _chain_edges(city: City) -> Rows:
    for protocol in PROTOCOLS["eat"]:
        found = estimates.chain_percent(city, protocol)
        percent = found.value if found else np.nan
        yield {"algorithm": f"eat-trg{protocol.suffix}", "protocol": protocol.title, "percent": percent}


def _preprocessing(city: City) -> Rows:
    row = {f"{stage} (s)": seconds for stage, seconds in city.preprocessing["seconds"].items()}
    yield row | {"disturbed": "yes" if city.preprocessing["disturbed"] else "no"}


def _cost(column: str, cost: Callable[[City, str], float], city: City) -> Rows:
    for track, view in city.tracks.items():
        for name in view.timings:
            yield {"track": track, "algorithm": name, column: cost(view, name)}


def _best_starts(city: City) -> Rows:
    counts = city.facts["best_starts"]
    for hour, count in enumerate(counts):
        yield {"hour": hour, "pairs": count, "percent": 100 * count / max(1, sum(counts))}


def _farthest(city: City) -> Rows:
    sources = pd.DataFrame(city.facts["sources"])
    reached = 100 * sources["reached"].median() / city.facts["stops"]
    yield {
        "sources": len(sources),
        **_spread("minutes", sources["farthest_s"] / 60),
        "median percent reached": reached,
    }


def _coverage_within(city: City) -> Rows:
    for hours, places in pd.DataFrame([source["within"] for source in city.facts["sources"]]).items():
        percent = 100 * places.to_numpy() / city.facts["stops"]
        yield {"hours": float(hours), **_spread("percent", percent), "median stops": places.median()}


def _time_to_cover(city: City) -> Rows:
    for percent, seconds in pd.DataFrame([source["cover_s"] for source in city.facts["sources"]]).items():
        known = seconds.dropna().to_numpy(float) / 60
        yield {
            "percent": int(percent),
            "sources": len(seconds),
            "that can": len(known),
            **_spread("minutes", known),
        }


def _feeds(city: City) -> Rows:
    feed, queries, changes = (city.facts[key] for key in ("feed", "queries", "changes"))
    yield {
        "synthetic": "yes" if city.is_synthetic else "no",
        "service date": city.facts["date"] or ("temporal graph" if city.inputs == TEMPORAL else "edge file"),
        "queries": ("given file; daytime " if queries["given"] else "") + f"seed {queries['seed']}",
        "fetched": feed["time"],
        "bytes": feed["size"],
        "SHA-256": feed["sha256"],
        "source": feed["address"] + " (mirror)" * feed.get("mirror", False),
        "warnings": "; ".join(f"{w['message']}: {w['count']}" for w in city.facts["warnings"]) or "none",
        **_service_dates(city),
        "frequencies": "expanded" if city.facts["frequencies"] else "not expanded",
        "rider's track": "none"
        if not changes
        else f"walks of {changes['walk']:g} m"
        if changes["walk"]
        else "transfers",
    }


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
