"""The timing job, from the plain values that Snakemake hands it."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from esdg.benchmark.entrants.entrant import Entrant
from esdg.benchmark.measuring import Effort, TimingJob
from esdg.benchmark.repetitions import QueryFiles
from esdg.pipeline import code, imported
from esdg.timetable.contents import FileContents


def time_algorithm(network: str, queries: QueryFiles, params: Mapping[str, Any], output: Path) -> None:
    """Write the timings file, and beside it what the entrant imported. A counterexample goes to the city's folder."""
    entrant, references = Entrant(**params["entrant"]), [Entrant(**fields) for fields in params["references"]]
    job = TimingJob(entrant, references, Effort(**params["effort"]), code.of_entrant)
    job.run(FileContents(network), queries, output, output.parents[1] / "counterexamples" / entrant.name)
    imported.note(imported.record_of(output), params["edition"], job.imported)
