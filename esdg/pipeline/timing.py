"""The job that times one entrant on one city, started from the plain values that Snakemake hands it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.timing_job import Effort, TimingJob
from esdg.pipeline.code import entrant_digest, record_imports


def time_algorithm(params: Mapping[str, Any], timeout_seconds: float | None, output: Path) -> None:
    """Write the timings file, and beside it what the entrant imported. A counterexample goes to the city's folder."""
    city = output.parents[1]
    entrant = Entrant(**params["entrant"])
    references = [Entrant(**fields) for fields in params["references"]]
    tracks = [Track.of(city, name) for name in params["tracks"]]
    effort = Effort(**params["effort"], timeout_seconds=timeout_seconds)
    causes = timing_causes(f"{params['code']} {params['edition']}", effort.pair_count, tracks)
    job = TimingJob(entrant, references, effort, entrant_digest)
    job.run(tracks, causes, output, counterexample_folder(city, entrant.name))
    record_imports(output, params["edition"], job.imported)


def counterexample_folder(city: Path, algorithm: str) -> Path:
    """Return where the case on which an algorithm is wrong is saved, until its next timing job starts."""
    return city / "counterexamples" / algorithm


def timing_causes(code: str, pair_count: int, tracks: Sequence[Track]) -> dict[str, Any]:
    """Return what an algorithm's timings follow from. They stay valid for as long as this stays the same."""
    return {"code": code, "pair_count": pair_count, "inputs": {track.name: track.digest() for track in tracks}}
