"""What a city's results follow from.

Snakemake keeps the selected cities up to date. The report also holds others, so results carry their
causes, and the report leaves out those whose causes have changed since.
"""

import json
from pathlib import Path
from typing import Any

from xxhash import xxh3_64_hexdigest

from esdg.pipeline import code
from esdg.pipeline.settings import Settings

_STEPS = ("connections", "network", "queries", "time_preprocessing", "verify", "survey")
_FINISHED = ("measurements.parquet", "survey.json", "preprocessing.json")


def of_city(settings: Settings, name: str) -> dict[str, Any]:
    city = settings.feeds[name]
    origins = [city.origin, city.generator, city.query_origin, _states([*city.local_files, *city.local_queries])]
    reading = [city.date, city.strict, city.frequencies, city.limits, city.walk]
    text = json.dumps([origins, reading, [*map(code.of_step, _STEPS)]], sort_keys=True)
    drawing = [settings.config["seed"], city.query_count]
    return {"city": xxh3_64_hexdigest(text.encode()), "drawing": drawing}


def of_measurements(settings: Settings, name: str) -> dict[str, Any]:
    algorithms = {algorithm: settings.code_of(name, algorithm) for algorithm in settings.algorithms(name)}
    efforts = {algorithm: settings.effort(name, algorithm) for algorithm in settings.algorithms(name)}
    return of_city(settings, name) | {"algorithms": algorithms, "efforts": efforts}


def report_entries(settings: Settings) -> list[dict[str, Any]]:
    """Return the fields of a `report.study.Entry` for each selected city, and each other one that has results."""
    entries = []
    for name, city in sorted(settings.feeds.items()):
        selected, files = name in settings.cities, [f"{city.folder}/{file}" for file in _FINISHED]
        if selected or all(Path(file).exists() for file in files):
            # A city that is not selected may keep its own queries and its own choice of algorithms.
            causes = of_measurements(settings, name) if selected else {"city": of_city(settings, name)["city"]}
            known = {algorithm: settings.code_of(name, algorithm) for algorithm in settings.entrants}
            naming = {"name": name, "label": city.label, "paper": city.paper, "folder": city.folder}
            entries.append(naming | {"causes": causes, "code": known, "files": [] if selected else _states(files)})
    return entries


def _states(files: list[str]) -> list[list[int]]:
    return [[state.st_size, state.st_mtime_ns] for state in (Path(file).stat() for file in files)]
