"""The report's tables. Each function yields rows, and the plots are drawn from the same rows."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from esdg.model import Array
from esdg.report import estimates
from esdg.report.claims import claims_table
from esdg.report.estimates import PROTOCOLS, Estimate
from esdg.report.study import City, Study

Rows = Iterator[dict[str, Any]]
_PROBLEMS = ("eat", "fpd")
_FAMILIES = ("stream", "trg", "esdg")


def all_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Return the tables that have rows, by file name."""
    makers: dict[str, Callable[[City], Rows]] = {
        "sizes": _sizes,
        "degrees": _degrees,
        **{f"{problem}_means": partial(_means, problem) for problem in _PROBLEMS},
        **{f"{problem}_times": partial(_times, problem) for problem in _PROBLEMS},
        "speedups": _speedups,
        "nodes_processed": _nodes_processed,
        "time_and_nodes": _time_and_nodes,
        "optimisations": _optimisations,
        "chain_edges": _chain_edges,
        "preprocessing": _preprocessing,
        "memory": _memory,
        "best_starts": _best_starts,
        "farthest": _farthest,
        "coverage_within": _coverage_within,
        "time_to_cover": _time_to_cover,
        "feeds": _feeds,
        "machines": _machines,
    }
    tables = {"claims": claims_table(study)}
    for name, rows in makers.items():
        tables[name] = pd.DataFrame([{"city": city.label} | row for city in study.cities for row in rows(city)])
    tables["missing"] = pd.DataFrame(study.missing.items(), columns=["city", "cause"])
    return {name: table for name, table in tables.items() if len(table)}


def _beside(names: list[str], ours: list[Any], published: Any) -> dict[str, Any]:
    row: dict[str, Any] = {}
    for at, (name, value) in enumerate(zip(names, ours, strict=True)):
        row |= {name: value, f"paper: {name}": published[at] if published else np.nan}
    return row


def _with_interval(name: str, estimate: Estimate) -> dict[str, float]:
    return dict(zip([name, "CI low", "CI high"], [estimate.value, *estimate.interval], strict=True))


def _spread(name: str, values: Array) -> dict[str, float]:
    quartiles = np.percentile(values, [50, 25, 75]) if len(values) else [np.nan] * 3
    return dict(zip([f"median {name}", "lower quartile", "upper quartile"], quartiles, strict=True))


def _sizes(city: City) -> Rows:
    names = ["stops", "connections", "dependencies"]
    row = _beside(names, [city.survey[name] for name in names], city.published and city.published.sizes)
    yield row | {"nodes": city.survey["nodes"], "junctions": city.survey["junctions"]}


def _degrees(city: City) -> Rows:
    pairs = list(product(("temporal", "static"), ("max", "mean")))
    ours = [city.survey[f"{kind}_degree"][measure] for kind, measure in pairs]
    yield _beside([" ".join(pair) for pair in pairs], ours, city.published and city.published.degrees)


def _means(problem: str, city: City) -> Rows:
    names = [f"{problem}-{family}" for family in _FAMILIES]
    ours = [city.values(name, "paper").mean() if city.has(name) else np.nan for name in names]
    if any(map(city.has, names)):
        yield _beside(names, ours, city.published and [city.published.ms(name) for name in names])


def _times(problem: str, city: City) -> Rows:
    for name, run in city.runs.items():
        for ready_times, asked in run["queries"].items() if name.startswith(problem) else ():
            ms, nodes = (city.values(name, ready_times, column) for column in ("ms", "nodes"))
            yield {
                "algorithm": name,
                **({"ready times": ready_times} if problem == "eat" else {}),
                "queries": asked,
                "finished": len(ms),
                **_spread("ms", ms),
                **_with_interval("mean ms", estimates.mean(ms) if len(ms) else Estimate.exact(np.nan)),
                "mean nodes": nodes.mean() if len(ms) else np.nan,
            }


def _speedups(city: City) -> Rows:
    for problem, baseline, protocol in product(_PROBLEMS, _FAMILIES[:2], PROTOCOLS):
        slow, quick = f"{problem}-{baseline}{protocol.suffix}", f"{problem}-esdg"
        if estimate := estimates.over_baseline(city, problem, baseline, protocol):
            paper = city.published if protocol is estimates.PAPER else None
            each = city.values(slow, protocol.ready_times) / np.maximum(city.values(quick, protocol.ready_times), 1e-6)
            yield {
                "algorithm": slow,
                "protocol": protocol.title,
                "paper": paper.ms(slow) / paper.ms(quick) if paper else np.nan,
                **_with_interval("speed-up", estimate),
                **_spread("per query", each),
            }


def _nodes_processed(city: City) -> Rows:
    for problem, protocol in product(_PROBLEMS, PROTOCOLS):
        if estimate := estimates.percent_processed(city, problem, protocol):
            paper = city.published if protocol is estimates.PAPER else None
            yield {
                "algorithm": f"{problem}-esdg",
                "protocol": protocol.title,
                "share of": protocol.whole,
                "paper": 100 * paper.processed(problem) / paper.sizes[1] if paper else np.nan,
                **_with_interval("percent", estimate),
            }


def _time_and_nodes(city: City) -> Rows:
    for problem in _PROBLEMS:
        if city.has(name := f"{problem}-esdg"):
            ours = [city.values(name, "paper", column).mean() for column in ("ms", "nodes")]
            published = city.published and (city.published.ms(name), city.published.processed(problem))
            yield {"algorithm": name} | _beside(["mean ms", "mean nodes"], ours, published)


def _optimisations(city: City) -> Rows:
    variants = {"eat-esdg-noskip": "skipping", "eat-esdg-nobits": "bit marks"}
    for (name, optimisation), ready_times in product(variants.items(), ("paper", "daytime")):
        if estimate := estimates.speedup(city, name, "eat-esdg", ready_times):
            yield {
                "optimisation": optimisation,
                "algorithm": name,
                "ready times": ready_times,
                **_with_interval("speed-up", estimate),
                "nodes without": city.values(name, ready_times, "nodes").mean(),
                "nodes with": city.values("eat-esdg", ready_times, "nodes").mean(),
            }


def _chain_edges(city: City) -> Rows:
    for protocol in PROTOCOLS:
        found = estimates.chain_percent(city, protocol)
        percent = np.nan if found is None else found
        yield {"algorithm": f"eat-trg{protocol.suffix}", "protocol": protocol.title, "percent": percent}


def _preprocessing(city: City) -> Rows:
    yield {f"{stage} (s)": seconds for stage, seconds in city.preprocessing.items()}


def _memory(city: City) -> Rows:
    for name, run in city.runs.items():
        yield {"algorithm": name, "arrays MB": run["structure_mb"], "process peak MB": run["peak_mb"]}


def _best_starts(city: City) -> Rows:
    counts = city.survey["best_starts"]
    for hour, count in enumerate(counts):
        yield {"hour": hour, "pairs": count, "percent": 100 * count / max(1, sum(counts))}


def _farthest(city: City) -> Rows:
    sources = pd.DataFrame(city.survey["sources"])
    reached = 100 * sources["reached"].median() / city.survey["stops"]
    yield {
        "sources": len(sources),
        **_spread("minutes", sources["farthest_s"] / 60),
        "median percent reached": reached,
    }


def _coverage_within(city: City) -> Rows:
    for hours, places in pd.DataFrame([source["within"] for source in city.survey["sources"]]).items():
        percent = 100 * places.to_numpy() / city.survey["stops"]
        yield {"hours": float(hours), **_spread("percent", percent), "median stops": places.median()}


def _time_to_cover(city: City) -> Rows:
    for percent, seconds in pd.DataFrame([source["cover_s"] for source in city.survey["sources"]]).items():
        known = seconds.dropna().to_numpy(float) / 60
        yield {
            "percent": int(percent),
            "sources": len(seconds),
            "that can": len(known),
            **_spread("minutes", known),
        }


def _feeds(city: City) -> Rows:
    feed, queries = city.survey["feed"], city.survey["queries"]
    yield {
        "synthetic": "yes" if city.is_synthetic else "no",
        "service date": city.survey["date"] or "edge file",
        "queries": ("given file; daytime " if queries["given"] else "") + f"seed {queries['seed']}",
        "fetched": feed["time"],
        "bytes": feed["size"],
        "SHA-256": feed["sha256"],
        "source": feed["address"] + " (mirror)" * feed.get("mirror", False),
        "warnings": "; ".join(f"{w['message']}: {w['count']}" for w in city.survey["warnings"]) or "none",
    }


def _machines(city: City) -> Rows:
    columns = {
        "measured": "measured",
        "cpu": "CPU",
        "host": "host",
        "commit": "commit",
        "packages": "packages",
    }
    runs = pd.DataFrame(city.runs.values())
    for facts, names in runs.groupby(list(columns), sort=False)["algorithm"]:
        algorithms = "all" if len(names) == len(runs) else ", ".join(names)
        yield {"algorithms": algorithms} | dict(zip(columns.values(), facts, strict=True))
