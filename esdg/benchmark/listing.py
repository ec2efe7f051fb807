"""The text that `esdg bench` writes, and that a program under the benchmark must write."""

import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from esdg.benchmark.timing.measurement import Measurement
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError, quoted
from esdg.support.files import head, replacing
from esdg.timetable.connections import UNREACHED


def heading(facts: Mapping[str, Any], build_seconds: float) -> str:
    return (
        f"# stops {facts['stops']} edges {facts['connections']} nodes {facts['nodes']} "
        f"dependencies {facts['dependencies']} build_s {build_seconds:.3f}\nalgorithm\tms\tnodes\treached\tsum"
    )


def row(name: str, result: Measurement) -> str:
    reached = result.answers != UNREACHED
    ms, nodes = (values.mean() if len(values) else np.nan for values in (result.ms, result.nodes))
    total = result.answers.sum(dtype=np.int64, where=reached)
    return f"{name}\t{ms:.6f}\t{nodes:.1f}\t{reached.sum()}\t{total}"


def holds_answers(path: Path) -> bool:
    return bool(re.fullmatch(rb"[-\d \n]*", head(path)))


def write_answers(answers: Array, path: Path) -> None:
    with replacing(path, holds_answers) as temporary:
        np.savetxt(temporary, np.where(answers == UNREACHED, -1, answers), "%d")


def find_row(printed: str, name: str) -> tuple[str, float, float]:
    """Return the algorithm, milliseconds and nodes of the table's row of that name, or else of its only row."""
    lines = [line.split() for line in printed.splitlines() if line.strip() and not line.startswith("#")]
    heads = [at for at, fields in enumerate(lines) if fields[:2] == ["algorithm", "ms"]]
    rows = lines[heads[0] + 1 :] if heads else lines
    rows = [fields for fields in rows if fields[0] == name] or rows
    if len(rows) != 1:
        raise EsdgError(f"its table has {len(rows)} rows, and must have one, or one named {name}")
    try:
        ms, nodes = map(float, rows[0][1:3])
    except ValueError:
        raise EsdgError(f'it printed {quoted(" ".join(rows[0]))}, which is not "algorithm ms nodes"') from None
    if not 0 < ms < np.inf:
        raise EsdgError(f"it reports {ms:g} ms a query, which must be more than 0. Print more digits.")
    return rows[0][0], ms, nodes


def read_answers(path: Path, stops: int) -> Array:
    try:
        with warnings.catch_warnings(action="ignore"):  # of an empty file
            answers = np.loadtxt(path, np.int32, ndmin=2)
    except OSError:
        raise EsdgError(f"it wrote no {quoted(path.name)} into the folder that ANSWERS names") from None
    except ValueError as error:
        raise EsdgError(f"its answers are not rows of whole numbers ({quoted(error, 120)})") from None
    if len(answers) and answers.shape[1] != stops:
        raise EsdgError(f"a line of its answers has {answers.shape[1]:,} values, but there are {stops:,} stops")
    answers[answers == -1] = UNREACHED
    return answers
