"""The report's findings in plain words. Each sentence says again what one of its tables holds."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from esdg.benchmark.problems import PROBLEMS
from esdg.benchmark.report.claims import GENERALISATION, REPLICATION
from esdg.benchmark.report.formats import counted, duration, figure, interval, listed
from esdg.benchmark.report.leaderboard import BATCH, MODELS, SIDE_LISTS, SINGLE, STRONG_BASELINES, main_rows
from esdg.benchmark.report.study import REAL, SYNTHETIC, TEMPORAL, Study
from esdg.benchmark.report.verdicts import FAILS, HOLDS, NOT_TESTABLE, STRONGER, UNCLEAR, WITHHELD

Tables = Mapping[str, pd.DataFrame]
_Row = Mapping[Any, Any]
_ONE_INPUT = {REAL: "real city", SYNTHETIC: "synthetic city", TEMPORAL: "temporal graph"}


def findings(study: Study, tables: Tables) -> Iterator[tuple[str, str]]:
    """Yield the topic and the text of each finding that the page shows above its leaderboards."""
    if "leaderboard" not in tables:
        yield "No results", "Nothing was measured."
        return
    boards = main_rows(tables["leaderboard"])
    yield from _on_the_leaders(boards)
    yield from _on_the_plugins(study, boards)
    if sentence := beside_strong_baselines(tables):
        yield "Beside baselines that its paper leaves out", sentence
    yield "The paper's claims", " ".join(verdict_sentences(tables)) or "This run can test none of them."
    yield from _on_short_reach(tables)


def _on_the_leaders(boards: pd.DataFrame) -> Iterator[tuple[str, str]]:
    for (track, key), rows in boards.groupby(["track", "problem"], sort=False):
        ranked = rows[rows["rank"].notna()]
        if len(ranked):
            inputs = rows["inputs"].iloc[0]
            cities = counted(rows["cities"].max(), _ONE_INPUT[inputs], inputs)
            topic = f"{PROBLEMS[key].title} ({_question(rows.iloc[0])}) in {MODELS[track]}, on {cities}"
            yield topic, " ".join(_leaders(ranked))


def _on_the_plugins(study: Study, boards: pd.DataFrame) -> Iterator[tuple[str, str]]:
    plugins = {name for city in study.in_every_track for name, timed in city.timings.items() if timed["plugin"]}
    if ranks := list(_plugin_ranks(boards[boards["rank"].notna()], plugins)):
        yield "The best plugins" if len(plugins) > 1 else "The plugin", " ".join(ranks)


def beside_strong_baselines(tables: Tables) -> str:
    """Return a sentence on how the ESDG fares against connection scan and RAPTOR, or no text if they were not run."""
    strong = tables["strong_baselines"].to_dict("records") if "strong_baselines" in tables else []
    ratios = [_against_baseline(row) for row in strong if row["ready times"] not in SIDE_LISTS]
    return f"The ESDG is {listed(ratios)}." if ratios else ""


def _on_short_reach(tables: Tables) -> Iterator[tuple[str, str]]:
    warnings = tables["warnings"].to_dict("records") if "warnings" in tables else []
    if short_reach := dict.fromkeys(row["city"] for row in warnings if row["kind"] == "reach"):
        names = listed(short_reach)
        yield "Read with care", f"The median query reaches few stops in {names}, which skews the ratios there."


def untestable(study: Study, tables: Tables) -> str:
    """Return one sentence on all that has no verdict, or no text if everything has one."""
    if not study.real:
        return "This run has no real timetable, so it can test none of the paper's figures and claims."
    figures, headlines, general = _verdict_rows(tables)
    unreplicated = figures["figure"] == "all"
    lacking = []
    if unreplicated.any():
        lacking.append(f"the figures for {listed(figures['city'][unreplicated])} (no input of the paper's size)")
    for rows, what, why in (
        (figures[~unreplicated], "figures for the cities that were run", "their algorithms were not timed"),
        (headlines, "headline figures", "they need the paper's own cities and algorithms"),
        (general, "general claims", "they need more cities or more algorithms"),
    ):
        if count := len(rows) - len(_tested(rows)):
            lacking.append(f"{count} of the {len(rows)} {what} ({why})")
    return f"This run cannot test {'; nor '.join(lacking)}." if lacking else ""


def tested_rows(tables: Tables) -> list[pd.DataFrame]:
    """Return the figures city by city, the headline figures and the general claims, as far as they have a verdict."""
    return [_tested(rows) for rows in _verdict_rows(tables)]


def _tested(rows: pd.DataFrame) -> pd.DataFrame:
    """Return the rows that have a verdict under either protocol."""
    return rows[~rows.filter(like="verdict").isin([NOT_TESTABLE, ""]).all(axis=1)]


def _verdict_rows(tables: Tables) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return the figures city by city, the headline figures, and the general claims."""
    claims = tables["claims"]
    headlines = claims[claims["question"] == REPLICATION]
    general = claims[claims["question"] == GENERALISATION]
    return tables["replication"], headlines, general


def verdict_sentences(tables: Tables) -> Iterator[str]:
    """Yield a sentence that counts the verdicts of each kind. They stay apart, as a headline can repeat a city's."""
    figures, headlines, general = _verdict_rows(tables)
    if counts := _counts(figures["verdict"]):
        yield f"Of its figures for {listed(_tested(figures)['city'].unique())}, {counts}."
    if counts := _counts(headlines["verdict"]):
        yield f"Of the headline figures that can be tested, {counts}."
    if counts := _counts(general["verdict"]):
        cities = counted(general["cities"].max(), "other real city", "other real cities")
        yield f"Of its general claims, on {cities} and under its own protocol, {counts}."
    if counts := _counts(general["verdict like for like"]):
        yield f"With its baselines treated like for like, {counts}."


def _counts(verdicts: pd.Series) -> str:
    """Return words such as "3 hold, 1 fails and 2 are unclear", or no text if nothing was tested."""
    words = {
        (HOLDS, STRONGER): ("holds", "hold"),
        (FAILS,): ("fails", "fail"),
        (UNCLEAR,): ("is unclear", "are unclear"),
        (WITHHELD,): ("is withheld", "are withheld"),
    }
    parts = []
    for kinds, (one, several) in words.items():
        if count := verdicts.isin(kinds).sum():
            parts.append(counted(count, one, several))
    return listed(parts) if parts else ""


def _leaders(ranked: pd.DataFrame) -> Iterator[str]:
    """Yield a sentence on the quickest algorithm for each kind of call, with the runner-up if their intervals meet."""
    for call, opening in ((SINGLE, "The quickest for one query is"), (BATCH, "For a list at once it is")):
        rows = ranked[ranked["call"] == call].to_dict("records")
        if not rows:
            continue
        first = rows[0]
        sentence = f"{opening} {_name(first)}, at {duration(first['query ms'])} a query"
        if first["algorithm"] != first["reference"]:
            sentence += f": {_ratio(first)} as quick as {first['reference']}"
        if len(rows) > 1 and rows[1]["CI high"] >= first["CI low"]:
            sentence += f", and level with {_name(rows[1])}"
        yield f"{sentence}."


def _plugin_ranks(ranked: pd.DataFrame, plugins: set[str]) -> Iterator[str]:
    """Yield where the best plugin of each ranking stands."""
    for (_, call), rows in ranked.groupby(["title", "call"], sort=False):
        for row in rows[rows["algorithm"].isin(plugins)].head(1).to_dict("records"):
            among = f"{len(rows)} batch calls" if call == BATCH else len(rows)
            place = f"{_name(row)} is number {row['rank']:.0f} of {among} in {MODELS[row['track']]}"
            is_reference = row["algorithm"] == row["reference"]
            yield f"{place}." if is_reference else f"{place}, {_ratio(row)} as quick as {row['reference']}."


def _against_baseline(row: _Row) -> str:
    """Return a row of the strong baselines' table in words."""
    ratio = _ratio(row, "ESDG's speed-up")
    return f"{ratio} as quick as {STRONG_BASELINES[row['algorithm']]} at {_question(row)}"


def _question(row: _Row) -> str:
    """Return a row's problem and list of queries in words, such as "EAT by day"."""
    abbreviation = PROBLEMS[row["problem"]].abbreviation
    return f"{abbreviation} by day" if row["ready times"] == "daytime" else abbreviation


def _name(row: _Row) -> str:
    return f"{row['algorithm']} (on several cores)" if row["several cores"] == "yes" else row["algorithm"]


def _ratio(row: _Row, column: str = "speed-up") -> str:
    disturbed = ", disturbed" if row["disturbed"] == "yes" else ""
    return f"{figure(row[column])} times ({interval(row['CI low'], row['CI high'])}{disturbed})"
