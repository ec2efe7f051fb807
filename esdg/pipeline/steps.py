"""The steps, each from files to files. Their arguments are those of the rules' shell lines."""

import json
import sys
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO, Any

from esdg.benchmark import runs, workload
from esdg.contents import Contents
from esdg.feeds.limits import MOST_ROWS, Limits
from esdg.files import write_text
from esdg.graphs.storage import NetworkFile


def run(step: str, arguments: Sequence[str], console: IO[str]) -> None:
    def say(message: str) -> None:
        for stream in (sys.stderr, console):
            print(message, file=stream, flush=True)

    def fetch(origin: str, patience: str, feed: str, record: str) -> None:
        from esdg.pipeline import sources

        sources.fetch(json.loads(origin), patience, Path(feed), Path(record), say)

    def connections(feed: str, reading: str, output: str) -> None:
        from esdg.feeds.edges import write_edges
        from esdg.feeds.gtfs.notes import describe
        from esdg.feeds.source import read_source

        options = json.loads(reading)
        date, strict = options.pop("date"), options.pop("strict", False)
        timetable = read_source(feed, None if date == "busiest" else date, strict, Limits(**options))
        for warning in timetable.about.get("warnings", []):
            say(f"Warning ({feed}): {describe(warning)}")
        write_edges(timetable, Path(output))

    steps: dict[str, Callable[..., None]] = {
        "fetch": fetch,
        "connections": connections,
        "network": _network,
        "queries": _queries,
        "time": _time,
        "preprocessing": _preprocessing,
        "verify": _verify,
        "survey": _survey,
        "report": _report,
    }
    steps[step](*arguments)


def _open(network: str) -> Contents:
    return Contents(NetworkFile(network))


def _write_json(path: str, facts: dict[str, Any]) -> None:
    write_text(path, json.dumps({"version": 1} | facts, indent=1) + "\n")


def _network(connections: str, output: str) -> None:
    from esdg.feeds.edges import read_edges

    Contents(read_edges(Path(connections), Limits(max_connections=MOST_ROWS))).save(output)


def _queries(network: str, drawing: str, paper: str, daytime: str) -> None:
    stops, options = _open(network).graphs.stops, json.loads(drawing)
    given = workload.read_workload(Path(options["file"]), stops) if options["file"] else None
    count = len(given.source) if given else options["count"]
    first = given or workload.random_workload(stops, count, "paper", options["seed"])
    second = workload.random_workload(stops, count, "daytime", options["seed"])._replace(source=first.source)
    workload.write_workload(first, Path(paper))
    workload.write_workload(second, Path(daytime))
    _write_json(str(Path(paper).with_name("drawing.json")), {"seed": options["seed"], "given": given is not None})


def _time(network: str, paper: str, daytime: str, timing: str, output: str) -> None:
    from esdg.algorithms.registry import find
    from esdg.benchmark.plugins import load_plugin

    options, graphs = json.loads(timing), _open(network).graphs
    algorithm = load_plugin(options["name"], Path(options["file"])) if options["file"] else find(options["name"])
    # FPD has no ready time, and both lists have the same sources.
    files = {"paper": paper, "daytime": daytime} if algorithm.problem == "eat" else {"paper": paper}
    workloads = {kind: workload.read_workload(Path(file), graphs.stops) for kind, file in files.items()}
    runs.record_run(algorithm, graphs, workloads, options["budget"], Path(output))


def _preprocessing(network: str, output: str) -> None:
    from esdg.benchmark.preprocessing import time_preprocessing

    _write_json(output, {"seconds": time_preprocessing(_open(network).graphs)})


def _verify(network: str, output: str, *files: str) -> None:
    runs.verify_runs([Path(file) for file in files], _open(network).stops["stop_id"], Path(output))


def _survey(network: str, paper: str, daytime: str, record: str, output: str) -> None:
    from esdg.benchmark.survey import survey

    contents = _open(network)
    facts = survey(contents, *(workload.read_workload(Path(file), contents.graphs.stops) for file in (paper, daytime)))
    records = {"feed": Path(record), "queries": Path(paper).with_name("drawing.json")}
    _write_json(output, facts | {key: json.loads(path.read_text()) for key, path in records.items()})


def _report(contents: str, page: str) -> None:
    from esdg.report.output import write_report

    write_report(Path(page).parent, **json.loads(contents))
