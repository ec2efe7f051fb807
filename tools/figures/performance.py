"""The figures of docs/reference/performance.md, and the README's on speed, from reference/performance.json."""

from collections.abc import Callable, Iterable
from pathlib import Path
from statistics import geometric_mean
from typing import Any

from tools.driver import CLOSE_SECONDS
from tools.figures.blocks import paragraph, table
from tools.performance.calls import FEW_ORIGINS, ORIGINS, PAIRS
from tools.performance.inputs import NAMES, Row
from tools.performance.summary import KEPT, Sections, read_summary

_CALLS = {
    "earliest_arrival": "`earliest_arrival`",
    "fastest_duration": "`fastest_duration`",
    "matrix, at 08:00": "matrix at one time",
    "matrix, medians": "matrix of medians",
    "matrix, medians of up to two hours": "matrix of medians, with `max_duration` of two hours",
    "matrix, fastest": "matrix of fastest durations",
}
_WALKS = {True: "With `--walk 400`", False: "With `--no-transfers`"}
_FLAGS = "pair-flags"
_FLASH = "FLASH-TB"
_RAPTOR = "KIT's RAPTOR"
_TRIP_BASED = "KIT's trip-based"


def texts(path: Path = KEPT) -> dict[str, str]:
    """Return the text of each block, by its name."""
    sections = read_summary(path)
    rows = {name: section["rows"] for name, section in sections.items()}
    found = {
        "run": _run(sections),
        "calls": _calls(rows["calls"]),
        "older": _older(rows["older"]),
        "planner": _planner(rows["planner"]),
        "all-pairs": _all_pairs(rows["all-pairs"]),
        "journeys": _journeys(rows["journeys"]),
        "doors": _doors(*rows["doors"]),
        "walks-and-draws": _walks_and_draws(rows["studies"], rows["draws"]),
        "studies": _studies(rows["studies"]),
        "scale": _scale(*rows["scale"]),
        "waits": paragraph(f"With an empty cache, `esdg compile` takes {_time(rows['waits'][0]['seconds'])}."),
        "flash": _flash(rows["flash"]),
        "trip-based": _beside_kit(rows["kit"], _TRIP_BASED, "pair-tb", "pair-rider"),
        "raptor": _beside_kit(rows["kit"], _RAPTOR, "eat-rider", "eat-raptor"),
        "yardstick": _yardstick(rows["yardstick"]),
        "readme-calls": _readme_calls(rows["calls"], rows["journeys"]),
        "readme-peers": _readme_peers(rows["flash"], rows["kit"], *rows["doors"]),
    }
    return {f"performance-{name}": text for name, text in found.items()}


def _run(sections: Sections) -> str:
    """Name the code and the machine. Where sections come from several runs, say which is from which."""
    runs: dict[str, list[str]] = {}
    for name, section in sections.items():
        commit = section["commit"].removesuffix("-dirty")
        runs.setdefault(f"commit `{commit}` on {section['cpu']}, with {section['packages']}", []).append(name)
    if len(runs) == 1:
        return paragraph(f"All figures come from one run of {next(iter(runs))}.")
    return paragraph(" ".join(f"The sections {', '.join(names)} come from {run}." for run, names in runs.items()))


def _calls(rows: list[Row]) -> str:
    built = _where(rows, job="build and save", walks=True)
    sizes = {"stops with service": "stops", "connections": "connections", "walks, with `--walk 400`": "footpaths"}
    parts = [_by_network("", {label: _cells(built, key, "{:,}".format) for label, key in sizes.items()})]
    for walks, heading in _WALKS.items():
        labels = _CALLS | {"build and save": "build and save"}
        lines = {label: _cells(_where(rows, job=job, walks=walks), "seconds", _time) for job, label in labels.items()}
        parts.append(_by_network(heading, lines))
    for row in _where(rows, job="two threads"):
        parts.append(f"On two threads, {NAMES[row['network']]}'s medians are {_number(row['ratio'])} times as quick.")
    return "\n\n".join(parts)


def _older(rows: list[Row]) -> str:
    lines = {
        f"{_CALLS[job]}, {'with' if walks else 'without'} walks": _cells(_where(rows, job=job, walks=walks), "ratio")
        for job in _distinct(rows, "job")
        for walks in _WALKS
    }
    return _by_network("Ratio", lines)


def _planner(rows: list[Row]) -> str:
    worst = max(rows, key=lambda row: row["ratio"])
    best = sum(row["choice"] == row["best"] for row in rows)
    sentences = [f"With every graph built, it chose the quickest engine in {best} of the {len(rows)} cases above."]
    if best < len(rows):
        sentences.append(f"At worst it took {worst['ratio']:.2f} times as long as the quickest, for {_case(worst)}.")
    first = max(rows, key=lambda row: row["first_ratio"])
    sentences.append(
        "The first call after loading may have to build a graph. Counting that, the choice took at worst "
        f"{first['first_ratio']:.2f} times as long as the quickest, for {_case(first)}."
    )
    return paragraph(" ".join(sentences))


def _case(row: Row) -> str:
    return f"the {_CALLS[row['job']]}, on {NAMES[row['network']]} {'with' if row['walks'] else 'without'} walks"


def _all_pairs(rows: list[Row]) -> str:
    sampled = {row["network"]: f"{row['origins']:,}" if row["origins"] < row["stops"] else "all" for row in rows}
    return _by_network("", {"all fastest durations": _cells(rows, "seconds", _time), "origins timed": sampled})


def _journeys(rows: list[Row]) -> str:
    breakdowns = _where(rows, job="breakdown")
    lines = {
        "`journey`": _cells(_where(rows, job="journey"), "seconds", _time),
        f"`journeys` for {PAIRS:,} pairs": _cells(_where(rows, job="journeys"), "seconds", _time),
        f"`matrix(breakdown=True)` from {FEW_ORIGINS} origins": _cells(breakdowns, "other_seconds", _time),
        "its time over the plain matrix's": _cells(breakdowns, "ratio"),
    }
    return _by_network("", lines)


def _doors(row: Row) -> str:
    in_both = row["close"] + row["quicker"] + row["slower"]
    return paragraph(
        f"Among {row['points']:,} hexagons, esdg's `matrix` takes {_time(row['seconds'])} and cafein {row['version']} "
        f"takes {_time(row['other_seconds'])}, a ratio of **{_number(row['ratio'])}**. esdg reaches {row['pairs']:,} "
        f"pairs and cafein {row['other_pairs']:,}. Of those that both reach, {row['close'] / in_both:.0%} are within "
        f"{CLOSE_SECONDS} s. esdg's trip is shorter by more on {row['quicker'] / in_both:.0%}, and longer on "
        f"{row['slower'] / in_both:.0%}."
    )


def _walks_and_draws(studies: list[Row], draws: list[Row]) -> str:
    (walks,) = _where(studies, job="long walks")
    questions = {"medians among Porto Alegre's hexagons, with `access=4500`": ("`access=400`", walks)}
    for row in draws:
        label = f"{row['job']} from {FEW_ORIGINS} of {NAMES[row['network']]}'s stops, with the default draws"
        questions[label] = ("`draws=0`", row)
    lines = [
        [label, _time(row["other_seconds"]), easier, _number(row["ratio"])]
        for label, (easier, row) in questions.items()
    ]
    return table(["Question", "Time", "Compared with", "Times as long"], lines)


def _studies(rows: list[Row]) -> str:
    nearest, baseline, edit = (_where(rows, job=job)[0] for job in ("nearest", "baseline", "edit"))
    lines = [
        ["`accessibility` within 45 minutes", _time(nearest["seconds"])],
        ["the same with a `baseline`", _time(baseline["other_seconds"])],
        ["`nearest`", _time(nearest["other_seconds"])],
        ["`load`, `edited` and `earliest_arrival`", _time(edit["seconds"])],
        ["`from_gtfs` and `earliest_arrival`", _time(edit["other_seconds"])],
    ]
    return table(["Call", "Time"], lines)


def _scale(build: Row, eat: Row) -> str:
    return paragraph(
        f"The synthetic London has {build['connections']:,} connections, and no walks or rules. `esdg build` takes "
        f"{_time(build['seconds'])} from its GTFS zip to a saved network, and peaks at {build['megabytes']:,.0f} MB. "
        f"`esdg eat` then takes {_time(eat['seconds'])}, where importing numba and pandas takes "
        f"{_time(eat['other_seconds'])}."
    )


def _flash(rows: list[Row]) -> str:
    headings = ["Input", "Entrant", "Query", "Preparation", "Peak MB", "Later arrivals", "Earlier arrivals"]
    lines = []
    for row in rows:
        costs = [_time(row["seconds"]), _time(row["preparation_seconds"]), f"{row['megabytes']:,.0f}"]
        if row["entrant"] == _FLAGS:
            walks = "transitive walks" if row["transitive"] else "walks of 400 m"
            case = f"{NAMES[row['network']]}{', morning' if row['morning'] else ''}, {walks}"
            lines.append([case, f"`{_FLAGS}`", *costs, "", ""])
        else:
            lines.append(["", f"{_FLASH}, {row['regions']:,} regions", *costs, row["later"], row["earlier"]])
    return f"{table(headings, lines)}\n\n{paragraph(_flash_in_short(rows))}"


def _flash_in_short(rows: list[Row]) -> str:
    """Compare with FLASH-TB's quickest number of regions, on the inputs for which it is made."""
    queries = []
    preparations = []
    for ours in _where(rows, entrant=_FLAGS, transitive=True):
        rivals = _where(rows, entrant=_FLASH, transitive=True, network=ours["network"], morning=ours["morning"])
        quickest = min(rivals, key=lambda row: row["times_the_first"])
        queries.append(quickest["times_the_first"])
        preparations.append(ours["preparation_seconds"] / quickest["preparation_seconds"])
    return (
        f"On {len(queries)} small inputs with short, transitive walks, `{_FLAGS}` is "
        f"{_number(geometric_mean(queries))} times as quick as {_FLASH} in C++ at its best number of regions, and "
        f"takes {_number(100 * geometric_mean(preparations))}% of its time to prepare. {_FLASH} also counts rides, "
        f"which `{_FLAGS}` does not."
    )


def _beside_kit(rows: list[Row], peer: str, *ours: str) -> str:
    theirs = _where(rows, entrant=peer)
    lines = {peer: _cells(theirs, "seconds", _time)}
    sentences = []
    for name in ours:
        own = _where(rows, entrant=name)
        lines[f"`{name}`"] = _cells(own, "seconds", _time)
        sentences.append(f"The ratio of `{name}` is **{_number(_ratio_to_first(own))}**.")
    first = _where(rows, entrant=ours[0])
    asked, earlier, later = (sum(row[key] for row in first) for key in ("queries", "earlier", "later"))
    sentences.append(f"Of {asked:,} queries, KIT's arrives later on {earlier:,} and earlier on {later:,}.")
    return f"{_by_network('One query', lines)}\n\n{paragraph(' '.join(sentences))}"


def _ratio_to_first(rows: list[Row]) -> float:
    return 1 / geometric_mean(row["times_the_first"] for row in rows)


def _yardstick(rows: list[Row]) -> str:
    eat = {"against": "yardstick eat-esdg"}
    fpd = {"against": "yardstick fpd-esdg"}
    columns = {
        "`eat-fast`, daytime": _where(rows, ours="eat-fast", ready_times="daytime", **eat),
        "`eat-batch`, daytime": _where(rows, ours="eat-batch", ready_times="daytime", **eat),
        "`eat-fast`, paper's ready times": _where(rows, ours="eat-fast", ready_times="paper", **eat),
        "`eat-batch`, paper's ready times": _where(rows, ours="eat-batch", ready_times="paper", **eat),
        "`fpd-fast`": _where(rows, ours="fpd-fast", **fpd),
        "`fpd-batch`": _where(rows, ours="fpd-batch", **fpd),
        "Building the layouts": _where(rows, ours="pruning and contracted layouts"),
    }
    cells = [_cells(column, "ratio") for column in columns.values()]
    lines = [[NAMES[name], *(column[name] for column in cells)] for name in _distinct(rows, "network")]
    lines.append(["geometric mean", *(f"**{_number(_mean_ratio(column))}**" for column in columns.values())])
    same = _where(rows, against="the same in the yardstick")
    means = [_mean_ratio(_where(same, ours=name)) for name in _distinct(same, "ours")]
    sentence = (
        "Our `eat-esdg`, `fpd-esdg` and the paper's baselines, each against the same algorithm in the yardstick, have "
        f"ratios from {_number(min(means))} to {_number(max(means))}."
    )
    return f"{table(['Network', *columns], lines)}\n\n{paragraph(sentence)}"


def _mean_ratio(rows: list[Row]) -> float:
    return geometric_mean(row["ratio"] for row in rows)


def _readme_calls(calls: list[Row], journeys: list[Row]) -> str:
    rows = [row for row in _where(calls, walks=True) + journeys if row["network"].startswith("new_york")]
    labels = {
        "earliest_arrival": "`earliest_arrival`",
        "journey": "`journey`",
        "matrix, at 08:00": f"`matrix` at 08:00, {ORIGINS} origins",
        "matrix, medians": f"`matrix` of medians over two hours, {ORIGINS} origins",
    }
    lines = {label: _cells(_where(rows, job=job), "seconds", _time) for job, label in labels.items()}
    return _by_network("Call", lines, {"new_york": "New York's subway", "new_york_all": "With its buses and railways"})


def _readme_peers(flash: list[Row], kit: list[Row], doors: Row) -> str:
    return paragraph(
        f"Door-to-door medians in Porto Alegre with an hour's walk are {_number(doors['ratio'])} times as quick as "
        f"with cafein. One EAT search with walks is {_number(_ratio_to_first(_where(kit, entrant='eat-rider')))} "
        f"times as quick as KIT's RAPTOR in C++. {_flash_in_short(flash)}"
    )


def _where(rows: Iterable[Row], **wanted: object) -> list[Row]:
    return [row for row in rows if wanted.items() <= row.items()]


def _distinct(rows: Iterable[Row], key: str) -> list[Any]:
    return list(dict.fromkeys(row[key] for row in rows))


def _number(value: float) -> str:
    """Return a number with two significant digits."""
    return f"{float(f'{value:.2g}'):,.0f}" if value >= 9.95 else f"{value:#.2g}"


def _time(seconds: float) -> str:
    if seconds >= 1:
        return f"{_number(seconds)} s"
    return f"{_number(seconds * 1e3)} ms" if seconds >= 1e-3 else f"{_number(seconds * 1e6)} µs"


def _cells(rows: Iterable[Row], key: str, shown: Callable[[Any], str] = _number) -> dict[str, str]:
    """Return one value of each row as text, by the row's network."""
    return {row["network"]: shown(row[key]) for row in rows}


def _by_network(corner: str, lines: dict[str, dict[str, str]], names: dict[str, str] = NAMES) -> str:
    """Return a table with a column for each network, from the cells of its lines."""
    networks = list(next(iter(lines.values())))
    body = [[label, *(cells[network] for network in networks)] for label, cells in lines.items()]
    return table([corner, *(names[network] for network in networks)], body)
