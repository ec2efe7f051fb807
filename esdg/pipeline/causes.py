"""What a city's results follow from.

Snakemake keeps the selected cities and algorithms up to date. The report also holds others, so results carry their
causes, and the report leaves out those whose causes have changed since.
"""

import json
from pathlib import Path
from typing import Any

from xxhash import xxh3_64_hexdigest

from esdg.pipeline import code, failures
from esdg.pipeline.settings import Settings
from esdg.support.imports import digest_of_bytes

_STEPS = ("connections", "network", "rider_network", "queries", "time_preprocessing", "verify")
_SURVEY = "esdg/benchmark/city_facts.py"
"""It counts without the kernels that it imports, so that an edit to one of those outdates only its own timings."""
_FINISHED = ("measurements.parquet", "survey.json", "preprocessing.json")


def of_city(settings: Settings, name: str) -> dict[str, Any]:
    city = settings.feeds[name]
    origins = [city.origin, city.generator, city.query_origin, _states([*city.local_files, *city.local_queries])]
    steps = [*map(code.of_step, _STEPS), digest_of_bytes(code.ROOT / _SURVEY)]
    text = json.dumps([origins, city.reading, city.walk, steps], sort_keys=True)
    drawing = [settings.config["seed"], city.query_count]
    return {"city": xxh3_64_hexdigest(text.encode()), "drawing": drawing}


def of_measurements(settings: Settings, name: str) -> dict[str, Any]:
    algorithms = [*settings.algorithms(name), *settings.earlier_algorithms(name)]
    return of_city(settings, name) | {"algorithms": {each: settings.code_of(name, each) for each in algorithms}}


def of_earlier_timings(settings: Settings, name: str) -> dict[str, dict[str, Any]]:
    """Return for each algorithm that only an earlier run chose its timings file, and what that must have come from."""
    found = {}
    for algorithm in settings.earlier_algorithms(name):
        file = str(settings.timings_file(name, algorithm))
        found[algorithm] = {
            "file": file,
            "state": _states([file]),
            "code": settings.code_of(name, algorithm),
            "pair_count": settings.effort(name, algorithm).get("pair_count", 0),
            "tracks": settings.tracks(name, algorithm),
        }
    return found


def report_entries(settings: Settings) -> list[dict[str, Any]]:
    """Return the fields of a `report.study.Entry` for each city that is selected, has results or has failed."""
    entries = []
    for name, city in sorted(settings.feeds.items()):
        selected, files = name in settings.cities, [f"{city.folder}/{file}" for file in _FINISHED]
        is_finished = all(Path(file).exists() for file in files)
        failed = failures.of_city(settings.config, name, settings.entrants)
        if selected or is_finished or failed:
            causes = of_city(settings, name)
            if not selected:
                del causes["drawing"]  # it may keep its own queries
            known = {algorithm: settings.code_of(name, algorithm) for algorithm in settings.entrants}
            naming = {"name": name, "label": city.label, "paper": city.paper, "folder": city.folder}
            states = _states(files) if is_finished and not selected else []
            entries.append(naming | {"causes": causes, "code": known, "files": states, "failures": failed})
    return entries


def _states(files: list[str]) -> list[list[int]]:
    return [[state.st_size, state.st_mtime_ns] for state in (Path(file).stat() for file in files)]
