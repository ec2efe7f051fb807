"""The report's tables, from which its plots are drawn too.

`all_tables` gathers them. Most have some rows for each city, and each private function here yields one table's rows for
one city. The tables that sum up over cities come from leaderboard.py and claims.py.
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from esdg.benchmark.problems import BY_RANK, EAT, FPD, PAPER_PROBLEMS, PROBLEMS, Problem
from esdg.benchmark.report import estimates
from esdg.benchmark.report.cautions import cautions
from esdg.benchmark.report.claims import claim_rows, replication_rows
from esdg.benchmark.report.estimates import DAYTIME, PAPER, PROTOCOLS, Estimate
from esdg.benchmark.report.formats import yes_or_no
from esdg.benchmark.report.leaderboard import leaderboard_tables, main_boards, scaling_rows, strong_baseline_rows
from esdg.benchmark.report.published import BASELINES
from esdg.benchmark.report.study import TEMPORAL, City, Missing, Study
from esdg.support.arrays import Array

Rows = Iterator[dict[str, Any]]


def all_tables(study: Study) -> dict[str, pd.DataFrame]:
    """Return the tables that have rows, by file name."""
    for_any_input: dict[str, Callable[[City], Rows]] = {
        "warnings": _warnings,
        "sources": _sources,
        "instances": _instances,
        "sizes": _sizes,
        "degrees": _degrees,
        **{f"{problem.key}_times": partial(_times, problem) for problem in PROBLEMS.values()},
        **{f"rider_{problem.key}_times": partial(_rider_times, problem) for problem in PROBLEMS.values()},
        "times_by_rank": _times_by_rank,
        "preprocessing": _preprocessing,
        "preparation": partial(_cost, "preparation s", City.preparation),
        "memory": partial(_cost, "memory MB", City.memory),
        "feeds": _feeds,
        "machines": _machines,
    }
    # These tables are about the paper's protocols or about a city's day, and a temporal graph has neither.
    for_timetables: dict[str, Callable[[City], Rows]] = {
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
    tables = {
        **leaderboard_tables(study),
        "scaling": pd.DataFrame(scaling_rows(study)),
        "strong_baselines": pd.DataFrame(strong_baseline_rows(study)),
        "claims": pd.DataFrame(claim_rows(study)),
        "replication": pd.DataFrame(replication_rows(study)),
        "missing": pd.DataFrame(study.missing, columns=Missing._fields),
    }
    if len(tables["leaderboard"]):
        tables |= main_boards(tables["leaderboard"])
    timetables = [city for city in study.cities if city.inputs != TEMPORAL]
    tables |= {name: _table(rows_of, study.cities) for name, rows_of in for_any_input.items()}
    tables |= {name: _table(rows_of, timetables) for name, rows_of in for_timetables.items()}
    return {name: table for name, table in tables.items() if len(table)}


def _table(rows_of: Callable[[City], Rows], cities: list[City]) -> pd.DataFrame:
    return pd.DataFrame([{"city": city.label} | row for city in cities for row in rows_of(city)])


def _beside_the_papers(names: list[str], ours: list[Any], published: Any) -> dict[str, Any]:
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
    median, lower, upper = np.percentile(values, [50, 25, 75]) if len(values) else [np.nan] * 3
    return {f"median {name}": median, "lower quartile": lower, "upper quartile": upper}


def _warnings(city: City) -> Rows:
    for kind, text in cautions(city):
        yield {"kind": kind, "warning": text}


def _service_dates(city: City) -> dict[str, str]:
    return {"service dates": " to ".join(city.facts["service_dates"] or ["unknown"])}


def _sources(city: City) -> Rows:
    """Yield which of its feeds a city used, with its size beside the paper's."""
    feed = city.facts["feed"]
    names = ["stops", "connections"]
    choice = f"fallback {feed['fallback']}" if feed.get("fallback") else "first choice"
    sizes = _beside_the_papers(names, [city.facts[name] for name in names], city.published and city.published.sizes)
    yield {"feed": choice, **sizes, "source": _address(feed)}


def _address(feed: dict[str, Any]) -> str:
    return f"{feed['address']} (mirror)" if feed.get("mirror") else str(feed["address"])


def _instances(city: City) -> Rows:
    if city.digest:
        yield {"digest": city.digest}


def _sizes(city: City) -> Rows:
    names = ["stops", "connections", "dependencies"]
    row = _beside_the_papers(names, [city.facts[name] for name in names], city.published and city.published.sizes)
    yield row | {"nodes": city.facts["nodes"], "junctions": city.facts["junctions"]} | _service_dates(city)


def _degrees(city: City) -> Rows:
    pairs = list(product(("temporal", "static"), ("max", "mean")))
    ours = [city.facts[f"{kind}_degree"][measure] for kind, measure in pairs]
    yield _beside_the_papers([" ".join(pair) for pair in pairs], ours, city.published and city.published.degrees)


def _times(problem: Problem, city: City) -> Rows:
    """Yield each algorithm's times on each list. "queries" and "finished" count one repetition, the others all."""
    for name in city.algorithms(problem):
        for ready_times, asked in city.timings[name]["lists"].items():
            ms = city.values(name, ready_times)
            nodes = city.values(name, ready_times, "nodes")
            repetitions, finished = city.by_repetition(name, ready_times).shape
            mean = estimates.mean(city, name, ready_times)
            yield {
                "algorithm": name,
                **({"ready times": ready_times} if problem.has_ready_time else {}),
                "queries": asked["queries"],
                "finished": finished,
                **_quartiles("ms", ms),
                **mean.columns("mean ms"),
                "mean nodes": nodes.mean() if nodes.any() else np.nan,  # some algorithms count none
                "repetitions": repetitions,
                **_disturbed(mean),
            }


def _rider_times(problem: Problem, city: City) -> Rows:
    if city.rider:
        yield from _times(problem, city.rider)


def _times_by_rank(city: City) -> Rows:
    """Yield each algorithm's times at each Dijkstra rank. Rank 1, of a source that reaches nothing, is left out."""
    if city.rider is None:
        return
    for name in city.rider.timings:
        if not city.rider.list_facts(name, BY_RANK):
            continue
        ranks, ms, nodes = (city.rider.values(name, BY_RANK, column) for column in ("dijkstra_rank", "ms", "nodes"))
        for rank in np.unique(ranks[ranks > 1]):
            yield {
                "problem": city.rider.problem_of(name).key,
                "algorithm": name,
                "Dijkstra rank": rank,
                "queries": np.count_nonzero(ranks == rank),
                **_quartiles("ms", ms[ranks == rank]),
                "mean nodes": nodes[ranks == rank].mean() if nodes.any() else np.nan,
            }


def _speedups(city: City) -> Rows:
    """Yield the speed-up of each of the paper's algorithms over each baseline, under each protocol."""
    for problem, baseline in product(PAPER_PROBLEMS, BASELINES):
        for protocol in PROTOCOLS[problem]:
            if estimate := estimates.speedup_over_baseline(city, protocol, problem, baseline):
                pair = f"{problem.key}-{baseline}{protocol.suffix}", f"{problem.key}-esdg"
                repetitions, _ = estimates.finished_by_both(city, *pair, protocol.ready_times)
                slow, quick = (city.by_repetition(name, protocol.ready_times)[:repetitions].ravel() for name in pair)
                paper = city.published if protocol is PAPER else None
                yield {
                    "algorithm": pair[0],
                    "protocol": protocol.title,
                    "paper": paper.speedup(problem, baseline) if paper else np.nan,
                    **estimate.columns("speed-up"),
                    **_quartiles("per query", slow / np.maximum(quick, 1e-6)),
                    "repetitions": repetitions,
                    **_disturbed(estimate),
                    "problem": problem.key,
                    **_reach(city, problem, protocol.ready_times),
                }


def _effects(city: City) -> Rows:
    """Yield a row for each EAT baseline, which has the speed-up over it under each protocol."""
    for baseline in BASELINES:
        speedups = {each.title: estimates.speedup_over_baseline(city, each, EAT, baseline) for each in PROTOCOLS[EAT]}
        if known := [speedup for speedup in speedups.values() if speedup]:
            values = {title: speedup.value if speedup else np.nan for title, speedup in speedups.items()}
            reach = _reach(city, EAT, PAPER.ready_times)
            reach |= _reach(city, EAT, DAYTIME.ready_times, "percent reached by day")
            yield {"algorithm": f"eat-{baseline}"} | values | _disturbed(*known) | reach


def _nodes_processed(city: City) -> Rows:
    """Yield the share of the timetable that each of the paper's algorithms processes, under each protocol."""
    for problem in PAPER_PROBLEMS:
        for protocol in PROTOCOLS[problem]:
            if estimate := estimates.percent_processed(city, protocol, problem):
                paper = city.published if protocol is PAPER else None
                yield {
                    "algorithm": f"{problem.key}-esdg",
                    "protocol": protocol.title,
                    "share of": protocol.share_of,
                    "paper": paper.percent_processed(problem) if paper else np.nan,
                    **estimate.columns("percent"),
                    **_reach(city, problem, protocol.ready_times),
                }


def _time_and_nodes(city: City) -> Rows:
    """Yield the mean time and nodes of each of the paper's algorithms, beside the paper's figures."""
    for problem in PAPER_PROBLEMS:
        name = f"{problem.key}-esdg"
        if city.has(name):
            ours = [estimates.mean(city, name, "paper", column) for column in ("ms", "nodes")]
            published = city.published and (city.published.ms(problem, "esdg"), city.published.processed(problem))
            row = _beside_the_papers(["mean ms", "mean nodes"], [mean.value for mean in ours], published)
            yield {"algorithm": name} | row | _disturbed(*ours)


def _optimisations(city: City) -> Rows:
    """Yield the speed-up of Algorithm 2 over each variant that lacks one of its optimisations."""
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
    """Yield the chain edges' share of the edges that TRG follows, as "percent", and their share of its time."""
    for protocol in PROTOCOLS[EAT]:
        edges = estimates.chain_edge_percent(city, protocol)
        time = estimates.chain_time_percent(city, protocol)
        yield {
            "algorithm": f"eat-trg{protocol.suffix}",
            "protocol": protocol.title,
            "percent": edges.value if edges else np.nan,
            **(time or Estimate.exact(np.nan)).columns("percent of time"),
        }


def _cut_off(city: City) -> Rows:
    """Yield what Algorithm 4 gains when it gives up on journeys of more than some hours."""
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
    """Yield each algorithm's preparation time or memory, in each track."""
    for track, in_track in city.tracks.items():
        for name in in_track.timings:
            yield {"track": track, "algorithm": name, column: cost(in_track, name)}


def _farthest(city: City) -> Rows:
    """Yield how long it takes from a source to the farthest stop that it reaches."""
    sources = pd.DataFrame(city.facts["sources"])
    reached = 100 * sources["reached"].median() / city.facts["stops"]
    yield {
        "sources": len(sources),
        **_quartiles("minutes", sources["farthest_s"] / 60),
        "median percent reached": reached,
    }


def _coverage_within(city: City) -> Rows:
    """Yield the share of the stops that a source reaches within some hours."""
    for hours, stops in pd.DataFrame([source["within"] for source in city.facts["sources"]]).items():
        percent = 100 * stops.to_numpy() / city.facts["stops"]
        yield {"hours": float(hours), **_quartiles("percent", percent), "median stops": stops.median()}


def _time_to_cover(city: City) -> Rows:
    """Yield how long it takes from a source to reach some shares of the stops."""
    for percent, seconds in pd.DataFrame([source["cover_s"] for source in city.facts["sources"]]).items():
        known = seconds.dropna().to_numpy(float) / 60
        yield {
            "percent": int(percent),
            "sources": len(seconds),
            "that can": len(known),
            **_quartiles("minutes", known),
        }


def _feeds(city: City) -> Rows:
    """Yield where a city's feed and queries came from, and how the feed was read."""
    feed = city.facts["feed"]
    queries = city.facts["queries"]
    warnings = [f"{warning['message']}: {warning['count']}" for warning in city.facts["warnings"]]
    yield {
        "synthetic": yes_or_no(city.is_synthetic),
        "service date": city.facts["date"] or ("temporal graph" if city.inputs == TEMPORAL else "edge file"),
        "queries": ("given file; daytime " if queries["given"] else "") + f"seed {queries['seed']}",
        "fetched": feed["time"],
        "bytes": feed["size"],
        "SHA-256": feed["sha256"],
        "source": _address(feed),
        "warnings": "; ".join(warnings) or "none",
        **_service_dates(city),
        "frequencies": "expanded" if city.facts["frequencies"] else "not expanded",
        "rider's track": _riders_track(city.rider),
    }


def _riders_track(rider: City | None) -> str:
    if rider is None:
        return "none"
    facts = rider.facts
    changes = facts["changes"]
    words = [f"service date {facts['date']}"] if facts["date"] else []
    words.append(f"{facts['stops']:,} stops, {facts['connections']:,} connections")
    if changes:
        words.append(f"walks of {changes['walk']:g} m" if changes["walk"] else "transfers")
    return ", ".join(words)


def _machines(city: City) -> Rows:
    """Yield each combination of day, machine and code with which some of a city's algorithms were timed."""
    columns = {
        "measured": "measured",
        "cpu": "CPU",
        "host": "host",
        "commit": "commit",
        "packages": "packages",
    }
    jobs = {name: job for in_track in city.tracks.values() for name, job in in_track.timings.items()}
    timings = pd.DataFrame(jobs.values(), columns=["algorithm", *columns])
    for facts, names in timings.groupby(list(columns), sort=False)["algorithm"]:
        algorithms = "all" if len(names) == len(timings) else ", ".join(names)
        yield {"algorithms": algorithms} | dict(zip(columns.values(), facts, strict=True))
