"""A run's summary: a JSON file that is small enough to keep in a repository. docs/reference/method.md describes it.

It has what `esdg diff` needs of each list of queries, and the report's main tables. It names no path and no host.
"""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esdg.benchmark.frozen.manifest import read_marked
from esdg.benchmark.report.estimates import Estimate, Shape
from esdg.benchmark.report.formats import figure
from esdg.benchmark.report.measured_run import ListKey, MeasuredRun, Work, rivals_with_anchor
from esdg.support.errors import EsdgError
from esdg.support.files import write_text

_MARK = {"format": "run summary", "version": 1}
_PROVENANCE = ("commit", "cpu", "packages", "measured")
_DIGITS = 6
_WHOLE_TABLES = (
    *("leaderboard", "instances", "sizes", "claims", "replication", "strong_baselines"),
    *("speedups", "time_and_nodes", "chain_edges", "cut_off", "table_3"),
)
_COLUMNS_OF_LONG_TABLES = {
    "leaderboard_by_city": [
        *("city", "track", "ready times", "algorithm", "query ms", "nodes"),
        *("speed-up", "CI low", "CI high", "preparation s", "memory MB"),
    ],
    "times_by_rank": ["city", "algorithm", "Dijkstra rank", "median ms"],
}


def write_summary(path: Path, run: MeasuredRun, tables: Mapping[str, pd.DataFrame]) -> None:
    """Write the summary of a run and of its report's tables. Each row of a table has a line of its own."""
    kept = {
        "inputs": pd.DataFrame({"city": city, "track": track} | sizes for (city, track), sizes in run.sizes.items()),
        "lists": pd.DataFrame(_list_rows(run)),
        **{name: tables[name] for name in _WHOLE_TABLES if name in tables},
        **{name: tables[name][columns] for name, columns in _COLUMNS_OF_LONG_TABLES.items() if name in tables},
    }
    head = {**_MARK, **{field: run.provenance(field) for field in _PROVENANCE}, "instances": run.instances}
    members = [f"{_json(name)}:{_json(value)}" for name, value in head.items()]
    table_members = ",\n".join(f"{_json(name)}:{_table_json(table)}" for name, table in kept.items())
    members.append(f'"tables":{{\n{table_members}\n}}')
    write_text(path, "{\n" + ",\n".join(members) + "\n}\n")


def _list_rows(run: MeasuredRun) -> Iterator[dict[str, Any]]:
    """Yield each list's figures. A spread is the standard deviation of the logarithm of the figure before it."""
    for keys, anchor in rivals_with_anchor(run.lists):
        for key in keys:
            facts = run.lists[key]
            shape = run.shape(key)
            repetitions, finished = shape
            ms = run.mean_ms(key, shape)
            over_anchor = run.time_over(key, anchor, shape) or Estimate.exact(np.nan)
            yield {
                **key._asdict(),
                **{name: facts[name] for name in ("problem", "code", "reference", "queries")},
                "finished": finished,
                "repetitions": repetitions,
                "disturbed": run.is_disturbed(key),
                "ms": ms.value,
                "ms_spread": _spread(ms),
                "over_anchor": over_anchor.value,
                "over_anchor_spread": _spread(over_anchor),
                **run.work(key, finished)._asdict(),
                "preparation_s": min(facts["preparation_s"]),
                "memory_mb": facts["memory_mb"],
            }


def _spread(estimate: Estimate) -> float:
    return round(float(np.log(estimate.resamples).std()), 3)


def _table_json(table: pd.DataFrame) -> str:
    rows = ",\n".join(_json([_cell(value) for value in row]) for row in table.to_dict("split")["data"])
    return f'{{"columns":{_json(list(table))},"rows":[\n{rows}\n]}}'


def _cell(value: Any) -> Any:
    """Return a value as JSON can hold it, with no more digits than it deserves. A count stays exact."""
    if not isinstance(value, float):
        return value
    if math.isnan(value):
        return None
    if math.isinf(value):
        return figure(value)
    return round(value) if abs(value) >= 10 ** (_DIGITS - 1) else float(f"{value:.{_DIGITS}g}")


def _json(value: Any) -> str:
    return json.dumps(value, ensure_ascii=False, separators=(",", ":"))


class Summary:
    """A summary that was read from its file. It answers the calls of a `MeasuredRun`, but always for a whole list."""

    took_turns = True

    def __init__(self, path: Path) -> None:
        content = read_marked(path, _MARK)
        try:
            self._provenance: dict[str, str] = {field: content[field] for field in _PROVENANCE}
            self.instances: dict[str, str] = content["instances"]
            self.tables = {name: _table(**table) for name, table in content["tables"].items()}
            """The run's tables, by name."""
            lists, inputs = (self.tables[name].to_dict("records") for name in ("lists", "inputs"))
            self.lists = {ListKey(*(row[field] for field in ListKey._fields)): row for row in lists}
            self.sizes = {(row.pop("city"), row.pop("track")): row for row in inputs}
        except (KeyError, TypeError, ValueError) as error:
            raise EsdgError(f"{path} is a damaged summary: {error!r}") from None

    def provenance(self, field: str) -> str:
        return self._provenance[field]

    def shape(self, key: ListKey) -> Shape:
        return self.lists[key]["repetitions"], self.lists[key]["finished"]

    def is_disturbed(self, key: ListKey) -> bool:
        return bool(self.lists[key]["disturbed"])

    def mean_ms(self, key: ListKey, shape: Shape) -> Estimate:
        return self._estimate(key, "ms")

    def time_over(self, key: ListKey, rival: ListKey, shape: Shape) -> Estimate | None:
        ratio = self._estimate(key, "over_anchor").over(self._estimate(rival, "over_anchor"))
        return None if math.isnan(ratio.value) else ratio

    def work(self, key: ListKey, queries: int) -> Work:
        return Work(self.lists[key]["nodes"], self.lists[key]["queries_digest"])

    def _estimate(self, key: ListKey, column: str) -> Estimate:
        """Return a figure with resamples that have its spread, and are independent of any other figure's."""
        row = self.lists[key]
        return Estimate.exact(row[column]).widened(row[f"{column}_spread"], f"{key} {row[column]}")


def _table(columns: list[str], rows: list[list[Any]]) -> pd.DataFrame:
    return pd.DataFrame([[np.nan if cell is None else cell for cell in row] for row in rows], columns=columns)
