"""The verifying job. It also takes in what earlier runs timed, so that choosing fewer algorithms loses no result."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from esdg.benchmark.harness.referee import verify_timings
from esdg.benchmark.harness.repetitions import Track
from esdg.pipeline.timing import timing_causes
from esdg.support.tabular import parquet_mark

_OF_THE_DAY = ("stops", "connections", "footpaths", "date", "changes")
"""The facts in which the rider's network differs from the paper's."""


def verify_city(chosen: Sequence[str], params: Mapping[str, Any], timeout_seconds: float | None, output: Path) -> None:
    """Write a city's measurements, from the `chosen` timings files and each earlier one that is still valid.

    `params` has the city's `tracks`, its `causes`, and the `earlier` timings as `causes.of_earlier_timings` has them.
    """
    tracks = {name: Track.of(output.parent, name) for name in params["tracks"]}
    valid, outdated = [], []
    for name, earlier in params["earlier"].items():
        today = timing_causes(earlier["code"], earlier["pair_count"], [tracks[each] for each in earlier["tracks"]])
        if parquet_mark(Path(earlier["file"])).get("run", {}).get("causes") == today:
            valid.append(earlier["file"])
        else:
            outdated.append(name)
    mark = {"causes": params["causes"] | {"inputs": tracks["paper"].digest()}, "outdated": outdated}
    if "rider" in tracks:
        mark["rider"] = {key: tracks["rider"].contents.source.facts[key] for key in _OF_THE_DAY}
    verify_timings([*chosen, *valid], tracks, timeout_seconds, mark, str(output))
