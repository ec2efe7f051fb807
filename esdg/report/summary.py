"""The sentences that open the report. Each says again what one of its tables holds."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from esdg.algorithms.registry import ALGORITHMS
from esdg.report.formats import figure
from esdg.report.leaderboard import MODELS
from esdg.report.strong_baselines import NAMES
from esdg.report.study import Study
from esdg.report.verdicts import FAILS, HOLDS, STRONGER, UNCLEAR

_QUESTIONS = {"daytime": "EAT by day", "span": "EAT", "any": "FPD"}


def sentences(study: Study, tables: Mapping[str, pd.DataFrame]) -> Iterator[str]:
    if "leaderboard" not in tables:
        yield "Nothing was measured."
        return
    table, inputs = tables["leaderboard"], study.cities[0].inputs
    ranked = table[(table["inputs"] == inputs) & table["ready times"].isin(_QUESTIONS) & table["rank"].notna()]
    for track, rows in ranked.groupby("track", sort=False):
        leaders = [_leader(board) for _, board in rows.groupby("problem", sort=False)]
        count = sum(track in city.tracks for city in study.of(inputs))
        cities = f"{count} {inputs}" if count > 1 else f"one {inputs.replace('ies', 'y').removesuffix('s')}"
        yield f"In {MODELS[track]}, on {cities}, one query at a time: {'; '.join(leaders)}."
    own = {name for city in study.cities for name, timed in city.timings.items() if timed["plugin"]}
    best = ranked[ranked["algorithm"].isin(own)].groupby(["track", "problem"], sort=False).head(1)
    if places := [_place(row, ranked) for row in best.to_dict("records")]:
        yield f"{'The best plugins' if len(own) > len(places) else 'Plugins'}: {'; '.join(places)}."
    strong = tables.get("strong_baselines", table[:0]).to_dict("records")
    if ratios := [_beside(row) for row in strong if row["ready times"] in _QUESTIONS]:
        yield f"Beside baselines that its paper leaves out, the ESDG is {'; '.join(ratios)}."
    verdicts = tables["claims"]["verdict"]
    held, failed, unclear = (int(verdicts.isin(words).sum()) for words in ([HOLDS, STRONGER], [FAILS], [UNCLEAR]))
    if tested := held + failed + unclear:
        counts = f"{held} holding, {failed} failing and {unclear} unclear"
        yield f"Under the paper's protocol this run tests {tested} of its claims, and finds {counts}."
    else:
        yield "This run can test none of the paper's general claims."


def _beside(row: Mapping[Any, Any]) -> str:
    ratio = _ratio(row, "ESDG's speed-up")
    return f"{ratio} as quick as {NAMES[row['algorithm']]} at {_QUESTIONS[row['ready times']]}"


def _leader(board: pd.DataFrame) -> str:
    """Name the quickest that is no batch, and say so if the next one's interval meets its own."""
    rows = board.to_dict("records")
    first, *others = [row for row in rows if getattr(ALGORITHMS.get(row["algorithm"]), "kernel", True)] or rows
    level = f", level with {others[0]['algorithm']}" if others and others[0]["CI high"] >= first["CI low"] else ""
    lead = f", {_ratio(first)} as quick as {first['reference']}" * (first["algorithm"] != first["reference"])
    return f"the quickest at {_QUESTIONS[first['ready times']]} is {first['algorithm']}{lead}{level}"


def _place(row: Mapping[Any, Any], ranked: pd.DataFrame) -> str:
    place = f"{row['algorithm']} is number {row['rank']:.0f} of {(ranked['title'] == row['title']).sum()}"
    return f"{place} in {MODELS[row['track']]}, {_ratio(row)} as quick as {row['reference']}"


def _ratio(row: Mapping[Any, Any], column: str = "speed-up") -> str:
    disturbed = ", disturbed" * (row["disturbed"] == "yes")
    return f"{figure(row[column])} times ({figure(row['CI low'])} to {figure(row['CI high'])}{disturbed})"
