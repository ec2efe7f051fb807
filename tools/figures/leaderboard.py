"""The blocks of docs/reference/leaderboard.md, and the README's table of the quickest algorithms."""

import pandas as pd

from esdg.benchmark.problems import BY_RANK, PROBLEMS
from esdg.benchmark.report.estimates import geometric_mean
from esdg.benchmark.report.formats import counted, duration, figure, listed
from esdg.benchmark.report.leaderboard import MODELS, SINGLE, algorithms_by_note, main_rows, place, speedup_interval
from tools.figures.blocks import paragraph
from tools.figures.kept_run import Columns, Row, by_city, city_markdown, kept_run, markdown, rows_where

_SIDE_LISTS = {"paper": "at midnight", "window": "on a window", BY_RANK: "by rank"}
_MANY_STOPS = 4000


def texts() -> dict[str, str]:
    main = main_rows(rows_where("leaderboard"))
    boards = main.groupby(["track", "problem"])
    return {
        **{f"leaderboard-{track}-{problem}": _board(rows) for (track, problem), rows in boards},
        **{f"{problem}-by-city": _times_by_city(problem) for problem in ("pair", "profile")},
        "leaders": _leaders(main),
        "run": _run(),
    }


def _board(rows: pd.DataFrame) -> str:
    """Return a leaderboard with what it rests on, its speed-ups on the problem's other list, and its notes."""
    first = rows.iloc[0]
    opening = (
        f"The reference is `{first['reference']}`. The ranked rows rest on the same "
        f"{counted(first['cities'], 'timetable', 'timetables')}, with at least {figure(first['queries'])} queries each."
    )
    if first["left out"]:
        opening += f" Left out: {first['left out']}."
    columns: Columns = {
        "Rank": place,
        "Algorithm": _name,
        "A query": _time,
        "Nodes": "nodes",
        "Speed-up": "speed-up",
        "95% interval": speedup_interval,
        "Worst speed-up": lambda row: figure(row["worst speed-up"]) if speedup_interval(row) else "",
        "Worst city": lambda row: row["worst city"] if speedup_interval(row) else "",
        "Preparation, s": "preparation s",
        "Memory, MB": "memory MB",
        "Pays after": "pays after queries",
    }
    for ready_times, words in _SIDE_LISTS.items():
        side = rows_where("leaderboard", track=first["track"], problem=first["problem"], ready_times=ready_times)
        if len(side):
            heading = f"Speed-up {words}"
            ranked = side[side["rank"].notna()].set_index("algorithm")
            rows = rows.assign(**{heading: rows["algorithm"].map(ranked["speed-up"])})
            columns[heading] = heading
    notes = [f"{listed(map('`{}`'.format, names))}: {note}." for note, names in algorithms_by_note(rows).items()]
    parts = [paragraph(opening), markdown(rows, columns), paragraph(" ".join(notes))]
    return "\n\n".join(filter(None, parts))


def _name(row: Row) -> str:
    return f"`{row['algorithm']}`"


def _time(row: Row) -> str:
    return duration(row["query ms"])


def _times_by_city(problem: str) -> str:
    """Return each algorithm's microseconds in each city, and their geometric mean over the cities with many stops."""
    names = rows_where("leaderboard", problem=problem, ready_times="daytime")["algorithm"]
    rows = rows_where("leaderboard_by_city", track="rider", ready_times="daytime")
    times = 1000 * by_city(rows, "algorithm", "query ms")
    times = times[names].dropna(how="all").rename(columns=lambda name: f"`{name}`, µs")
    stops = rows_where("sizes").set_index("city")["stops"]
    large = times[stops[times.index] > _MANY_STOPS]
    if len(large):
        times.loc[f"geometric mean of the {len(large)} with over {_MANY_STOPS:,} stops"] = geometric_mean(large, 0)
    return city_markdown(times)


def _leaders(main: pd.DataFrame) -> str:
    return markdown(
        main[(main["rank"] == 1) & (main["call"] == SINGLE)],
        {
            "Problem": lambda row: f"{PROBLEMS[row['problem']].abbreviation} in {MODELS[row['track']]}",
            "The quickest": _name,
            "A query": _time,
            "Reference": lambda row: f"`{row['reference']}`",
            "Speed-up": "speed-up",
        },
    )


def _run() -> str:
    """Return the run's code and machine, and how many of its timings were disturbed."""
    run = kept_run()
    return paragraph(
        f"The run is of commit `{run.provenance('commit')}`, and its processor was {run.provenance('cpu')}. "
        f"It used {run.provenance('packages')}. "
        f"Of its {len(run.lists):,} timed lists, {sum(map(run.is_disturbed, run.lists))} were marked as disturbed."
    )
