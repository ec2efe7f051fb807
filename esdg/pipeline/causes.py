"""The causes of a city's results: the feed, the settings and the code that they follow from.

Snakemake keeps only the selected cities and algorithms up to date, and the report also holds the others. So results are
stamped with their causes, and the report leaves out those whose causes have changed since.
"""

import json
from pathlib import Path
from typing import Any

from xxhash import xxh3_64_hexdigest

from esdg.pipeline.code import ROOT, step_digest
from esdg.pipeline.jobs import recorded_failures
from esdg.pipeline.settings import Settings
from esdg.support.imports import digest_of_bytes

_STEPS = ("connections", "network", "rider_network", "queries", "verify")
_FILES_THAT_IMPORT_KERNELS = ("esdg/benchmark/city_facts.py", "esdg/benchmark/preprocessing.py")
"""A city's causes cover these files without their imports, so that editing a kernel outdates only its own timings."""
_FINAL_FILES = ("measurements.parquet", "survey.json", "preprocessing.json")


def city_causes(settings: Settings, name: str) -> dict[str, Any]:
    """Return a digest of a city's feed, its settings and the steps' code, and how its queries are drawn."""
    city = settings.feeds[name]
    local_states = _file_states([*city.local_files, *city.local_queries])
    origins = [city.origin, city.generator_digest, city.query_origin, local_states]
    code = [step_digest(step) for step in _STEPS]
    code += [digest_of_bytes(ROOT / file) for file in _FILES_THAT_IMPORT_KERNELS]
    text = json.dumps([origins, city.reading, city.walk, code], sort_keys=True)
    return {"city": xxh3_64_hexdigest(text.encode()), "drawing": [settings.config["seed"], city.query_count]}


def measurement_causes(settings: Settings, name: str) -> dict[str, Any]:
    """Return a city's causes, with the code of each algorithm that has been timed on it."""
    algorithms = [*settings.algorithms(name), *settings.earlier_algorithms(name)]
    code = {algorithm: settings.code_of(name, algorithm) for algorithm in algorithms}
    return city_causes(settings, name) | {"algorithms": code}


def earlier_timings(settings: Settings, name: str) -> dict[str, dict[str, Any]]:
    """Return the timings file and the causes that must match, for each algorithm that only an earlier run selected."""
    found = {}
    for algorithm in settings.earlier_algorithms(name):
        file = str(settings.timings_file(name, algorithm))
        found[algorithm] = {
            "file": file,
            "state": _file_states([file]),
            "code": settings.code_of(name, algorithm),
            "pair_count": settings.effort(name, algorithm).get("pair_count", 0),
            "tracks": settings.tracks(name, algorithm),
        }
    return found


def report_entries(settings: Settings) -> list[dict[str, Any]]:
    """Return the fields of a report's `CityEntry` for each city that is selected, has results or has failed."""
    entries = []
    for name, city in sorted(settings.feeds.items()):
        is_selected = name in settings.cities
        files = [f"{city.folder}/{file}" for file in _FINAL_FILES]
        is_finished = all(Path(file).exists() for file in files)
        failures = recorded_failures(settings.config, name, settings.entrants)
        if not (is_selected or is_finished or failures):
            continue
        causes = city_causes(settings, name)
        if not is_selected:
            del causes["drawing"]  # it may keep its own queries
        entries.append(
            {
                "name": name,
                "label": city.label,
                "paper": city.paper,
                "folder": city.folder,
                "causes": causes,
                "code": {algorithm: settings.code_of(name, algorithm) for algorithm in settings.entrants},
                "files": _file_states(files) if is_finished and not is_selected else [],
                "failures": failures,
            }
        )
    return entries


def _file_states(files: list[str]) -> list[list[int]]:
    """Return each file's size and time of change. As a param, they make Snakemake follow a file that is no input."""
    states = [Path(file).stat() for file in files]
    return [[state.st_size, state.st_mtime_ns] for state in states]
