"""The blocks of docs/reference/reproduction.md, two of which the README shows too."""

import textwrap

import pandas as pd

from esdg.benchmark.report.claims import GENERALISATION
from esdg.benchmark.report.estimates import LIKE_FOR_LIKE, PAPER
from esdg.benchmark.report.findings import beside_strong_baselines, verdict_sentences
from esdg.benchmark.report.formats import percentage
from esdg.benchmark.report.leaderboard import STRONG_BASELINES
from esdg.benchmark.report.published import BASELINES
from tools.figures.blocks import paragraph
from tools.figures.kept_run import Row, by_city, city_markdown, kept_run, markdown, rows_where

_WHEN = {"daytime": "by day", "paper": "at midnight", "any": "at FPD"}


def texts() -> dict[str, str]:
    return {
        "findings": _findings(),
        "verdicts": paragraph(" ".join(verdict_sentences(kept_run().tables))),
        "replication": _replication(),
        "table-3": _table_3(),
        "generalisation": _generalisation(),
        "esdg-times": _esdg_times(),
        **{f"eat-over-{baseline}": city_markdown(_speedups("eat", baseline)) for baseline in BASELINES},
        "fpd-speedups": _fpd_speedups(),
        "chain-edges": _chain_edges(),
        "cut-off": _cut_off(),
        "strong-baselines": _strong_baselines(),
        "timetables": _timetables(),
    }


def _findings() -> str:
    bullets = [
        *map(_in_the_median_city, ("EAT", "FPD")),
        f"The paper leaves out two common algorithms. {beside_strong_baselines(kept_run().tables)}",
    ]
    return "\n".join(map(_bullet, bullets))


def _bullet(text: str) -> str:
    return textwrap.fill(text, 120, initial_indent="- ", subsequent_indent="  ", break_on_hyphens=False)


def _in_the_median_city(problem: str) -> str:
    claims = rows_where("claims").set_index("claim")
    stream, trg = (claims.loc[f"{problem} beats {name} in most cities"] for name in BASELINES.values())
    return (
        f"At {problem}, in the median of the cities that are not the paper's, the ESDG is "
        f"{_value(stream[PAPER.title])} as quick as the edge stream and {_value(trg[PAPER.title])} as quick as TRG. "
        "When all get the same pruned input and daytime queries, that becomes "
        f"{_value(stream[LIKE_FOR_LIKE.title])} and {_value(trg[LIKE_FOR_LIKE.title])}."
    )


def _value(estimate: str) -> str:
    """Return the figure of a text such as "2% (1 to 3)"."""
    return estimate.partition(" (")[0]


def _interval(estimate: str) -> str:
    """Return the interval of a text such as "2% (1 to 3)"."""
    return estimate.partition(" (")[2].partition(")")[0]


def _replication() -> str:
    return markdown(
        rows_where("replication").query("figure != 'all'"),
        {
            "Timetable": "city",
            "Figure": "figure",
            "Paper": "paper",
            "Here": lambda row: _value(row["here"]),
            "95% interval": lambda row: _interval(row["here"]),
            "Verdict": "verdict",
        },
    )


def _table_3() -> str:
    names = {"Edge stream": "edge stream ms", "TRG": "TRG ms", "ESDG": "Algorithm 2 ms"}
    table = rows_where("table_3").dropna(subset="paper: TRG ms").set_index("city")
    ours = {f"{name}, here": table[column] for name, column in names.items()}
    papers = {f"{name}, paper": table[f"paper: {column}"].map("{:.2f}".format) for name, column in names.items()}
    return city_markdown(pd.DataFrame(ours | papers))


def _generalisation() -> str:
    return markdown(
        rows_where("claims", question=GENERALISATION),
        {
            "Claim": "claim",
            "Test": "test",
            "Paper's protocol": lambda row: _value(row[PAPER.title]),
            "95% interval": lambda row: _interval(row[PAPER.title]),
            "Verdict": "verdict",
            "Like for like": lambda row: _value(row[LIKE_FOR_LIKE.title]),
            "Its 95% interval": lambda row: _interval(row[LIKE_FOR_LIKE.title]),
            "Its verdict": "verdict like for like",
        },
    )


def _esdg_times() -> str:
    table = 1000 * by_city(rows_where("time_and_nodes"), "algorithm", "mean ms")
    table = table.rename(columns=lambda name: f"`{name}`, µs")
    reach = rows_where("speedups", algorithm="eat-stream", protocol=PAPER.title).set_index("city")["percent reached"]
    table["Stops that the median EAT query reaches"] = reach.map(percentage)
    return city_markdown(table)


def _speedups(problem: str, baseline: str) -> pd.DataFrame:
    """Return the ESDG's speed-ups over a baseline, by city and protocol."""
    rows = rows_where("speedups")
    rows = rows[rows["algorithm"].str.startswith(f"{problem}-{baseline}")]
    return by_city(rows, "protocol", "speed-up").rename(columns=str.capitalize)


def _fpd_speedups() -> str:
    tables = [
        _speedups("fpd", baseline).rename(columns=str.lower).add_prefix(f"Over {name}, ")
        for baseline, name in BASELINES.items()
    ]
    return city_markdown(pd.concat(tables, axis="columns"))


def _chain_edges() -> str:
    table = rows_where("chain_edges", protocol=PAPER.title).set_index("city")
    shares = {"Share of the edges followed": table["percent"], "Share of the time": table["percent of time"]}
    return city_markdown(pd.DataFrame(shares).map(percentage))


def _cut_off() -> str:
    rows = rows_where("cut_off")
    speedups = by_city(rows, "hours", "speed-up").rename(columns="Speed-up at {:g} h".format)
    reached = by_city(rows, "hours", "percent of stops").map(percentage).rename(columns="Reached in {:g} h".format)
    return city_markdown(speedups.join(reached))


def _strong_baselines() -> str:
    def against(row: Row) -> str:
        return f"{STRONG_BASELINES[row['algorithm']]}, {_WHEN[row['ready times']]}"

    return markdown(
        rows_where("strong_baselines"),
        {
            "Against": against,
            "The ESDG's speed-up": "ESDG's speed-up",
            "Timetables where it is ahead": "ESDG ahead in",
            "Timetables where it is behind": "behind in",
        },
    )


def _timetables() -> str:
    digests = rows_where("instances").set_index("city")["digest"]
    return markdown(
        rows_where("sizes"),
        {
            "Timetable": "city",
            "Service ends": lambda row: row["service dates"].split()[-1],
            **{name.capitalize(): name for name in ("stops", "connections", "nodes", "dependencies")},
            "Instance's digest begins": lambda row: f"`{digests[row['city']][:16]}`",
        },
    )
