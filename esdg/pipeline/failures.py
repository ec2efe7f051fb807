"""The record of each of a city's steps that has failed. It stays until that step succeeds, in whichever run."""

import json
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from xxhash import xxh3_64_hexdigest

from esdg.support.files import write_text


def note(config: Mapping[str, Any], city: str, step: str, cause: str, is_algorithm: bool) -> None:
    record = {"version": 1, "cause": cause, "is_algorithm": is_algorithm, "entry": _entry(config, city)}
    write_text(_folder(config, city) / f"{step}.json", json.dumps(record, indent=1) + "\n")


def forget(config: Mapping[str, Any], city: str, step: str) -> None:
    (_folder(config, city) / f"{step}.json").unlink(missing_ok=True)


def of_city(config: Mapping[str, Any], city: str, algorithms: Collection[str]) -> dict[str, str]:
    """Return the cause for each step, which may be an algorithm.

    A failure no longer counts once the city's entry in the config has changed, or its algorithm has left the config.
    """
    causes = {}
    for path in sorted(_folder(config, city).glob("*.json")):
        record = json.loads(path.read_bytes())
        if record["entry"] == _entry(config, city) and (path.stem in algorithms or not record["is_algorithm"]):
            causes[path.stem] = record["cause"]
    return causes


def _folder(config: Mapping[str, Any], city: str) -> Path:
    return Path(config["results"], city, "failures")


def _entry(config: Mapping[str, Any], city: str) -> str:
    return xxh3_64_hexdigest(json.dumps(config["feeds"][city], sort_keys=True).encode())
