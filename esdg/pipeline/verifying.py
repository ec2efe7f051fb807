"""The job that verifies a city's answers.

It also takes in what earlier runs timed, so that selecting fewer algorithms loses no result.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from esdg.benchmark.frozen.replay import WrongAnswer, save_wrong_answer
from esdg.benchmark.harness.entrant import Entrant
from esdg.benchmark.harness.tracks import Track
from esdg.benchmark.verification_job import Verification
from esdg.pipeline.timing import counterexample_folder, timing_causes
from esdg.support.tabular import parquet_mark

_RIDER_FACTS = ("stops", "connections", "footpaths", "date", "changes")
"""The facts in which the rider's network differs from the paper's."""


def verify_city(timings: Sequence[str], params: Mapping[str, Any], timeout_seconds: float | None, output: Path) -> None:
    """Write a city's measurements, from this run's timings files and from each earlier one that is still valid.

    `params` has the city's `tracks`, its `causes`, the fields of its `entrants` by name, and under `earlier` what
    `causes.earlier_timings` returns.
    """
    city = output.parent

    def save(algorithm: str, wrong: WrongAnswer) -> str:
        entrant = Entrant(**params["entrants"][algorithm])
        return save_wrong_answer(entrant, wrong, counterexample_folder(city, algorithm))

    tracks = {name: Track.of(city, name) for name in params["tracks"]}
    valid_files = list(timings)
    outdated = []
    for algorithm, earlier in params["earlier"].items():
        its_tracks = [tracks[name] for name in earlier["tracks"]]
        stamped = parquet_mark(Path(earlier["file"])).get("run", {}).get("causes")
        if stamped == timing_causes(earlier["code"], earlier["pair_count"], its_tracks):
            valid_files.append(earlier["file"])
        else:
            outdated.append(algorithm)
    mark = {"causes": params["causes"] | {"inputs": tracks["paper"].digest()}, "outdated": outdated}
    if "rider" in tracks:
        mark["rider"] = {key: tracks["rider"].contents.source.facts[key] for key in _RIDER_FACTS}
    Verification(tracks, timeout_seconds, save).run(valid_files, mark, str(output))
