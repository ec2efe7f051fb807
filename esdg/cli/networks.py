"""Commands that make and describe networks, and that prepare for them: `synth` a feed, and `compile` the kernels."""

import inspect
import json
from pathlib import Path
from typing import Any

import click

from esdg.cli import common
from esdg.cli.common import PATH, Amount, command, network_argument, say
from esdg.network import Network
from esdg.support.arguments import CHANGE_TIME, WALK, WALK_SPEED
from esdg.support.errors import quoted
from esdg.support.times import format_time
from esdg.user_files import SYNTHETIC_CITIES, check_export_path, check_network_path, write_synthetic_feed


def _limit_option(name: str, text: str) -> common.Decorator:
    """Return an option that limits the size of a feed, with the default that `Network.from_gtfs` has for it."""
    default = inspect.signature(Network.from_gtfs).parameters[name.replace("-", "_")].default
    return click.option(
        f"--{name}", type=click.IntRange(min=1), default=default, metavar="N", help=f"{text} [default: {default:,}]"
    )


@command()
@click.argument("sources", metavar="SOURCE...", type=PATH, nargs=-1, required=True)
@common.network_output
@click.option(
    "--date",
    metavar="YYYY-MM-DD|all",
    help="The service day, or all for every trip laid on one day. [default: the busiest day]",
)
@click.option("--days", default=1, show_default=True, metavar="N", help="Build so many days from the date, up to 366.")
@click.option(
    "--transfers/--no-transfers",
    default=None,
    help="Allow changes between stops: within stations, by pathways.txt, by transfers.txt and on foot. "
    "[default: allowed for a GTFS feed]",
)
@click.option(
    "--walk",
    type=float,
    metavar="METRES",
    help=f"The longest walk between two stops, or 0 for none. [default: {WALK} for a GTFS feed]",
)
@click.option(
    "--walk-speed",
    default=WALK_SPEED,
    show_default=True,
    metavar="M/S",
    help="The speed of every walk, in metres a second.",
)
@click.option(
    "--change-time",
    default=CHANGE_TIME,
    show_default=True,
    metavar="SECONDS",
    help="The time of a change within a station or by transfers.txt, unless the feed gives one.",
)
@click.option(
    "--min-change", default=0, show_default=True, metavar="SECONDS", help="The least time from one vehicle to the next."
)
@click.option(
    "--streets",
    type=PATH,
    metavar="FILE.osm.pbf",
    help="An OpenStreetMap extract, whose streets walks follow. [default: straight lines]",
)
@click.option(
    "--modes",
    metavar="MODE,...",
    multiple=True,
    help="Keep only the routes of these modes, such as rail,bus. Repeatable. [default: all]",
)
@click.option(
    "--without-routes", metavar="ROUTE,...", multiple=True, help="Leave out these routes, by id or name. Repeatable."
)
@click.option(
    "--strict", is_flag=True, help="Make a repair of the feed, or a dropped trip, an error and not a warning."
)
@common.encoding
@_limit_option("max-unpacked-bytes", "Refuse a feed whose files hold more bytes.")
@_limit_option("max-line-length", "Refuse a file with a line of more characters.")
@_limit_option("max-connections", "Refuse a feed with more connections, frequencies expanded.")
def build(sources: tuple[Path, ...], output: Path, date: str | None, modes: tuple[str, ...], **options: Any) -> None:
    """Build a network from GTFS zips or folders, or from an edge file, an event list or a temporal edge list."""
    check_network_path(output)
    network = Network.from_gtfs(sources, date, modes=modes or None, **options)
    network.save(output)

    facts = network.info()
    if date is None and facts["date"] not in (None, "all"):
        days = f"{facts['days']} days from " if facts["days"] > 1 else ""
        say(f"Built for {days}{facts['date']}, the feed's busiest service day. --date chooses another.")
    if "without_routes" in facts:
        say(f"Left out the routes with the ids {', '.join(map(quoted, facts['without_routes']))}.")
    common.say_written(output, facts, ["stops", "connections", "nodes", "dependencies"])
    remarks = network._remarks()
    for note in remarks.notes:
        say(f"Note: {note}")
    if remarks.not_modelled:
        say(f"Note: {remarks.not_modelled}")


@command()
@network_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def info(network: Path, as_json: bool) -> None:
    """Show a network's sizes, date, changes and edits, the warnings about its feed, and what is not modelled."""
    loaded = Network.load(network)
    facts = loaded.info()
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    for key, value in _facts_in_words(facts).items():
        click.echo(f"{key}: {value}")
    for number, scenario_edit in enumerate(facts.get("edits", []), 1):
        settings = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in scenario_edit.items())
        click.echo(f"edit {number}: {', '.join(settings)}")
    remarks = loaded._remarks()
    for warning in remarks.warnings:
        click.echo(f"warning: {warning}")
    for note in remarks.notes:
        click.echo(f"note: {note}")
    if remarks.not_modelled:
        click.echo(remarks.not_modelled)


def _facts_in_words(facts: dict[str, Any]) -> dict[str, Any]:
    """Return the facts to which `esdg info` gives a line each. Those that say nothing of this network are left out."""
    shown_elsewhere = ("warnings", "not_modelled", "edits", "unused_changes", "rules_read", "headways_read")
    shown = {key: value for key, value in facts.items() if key not in (*shown_elsewhere, "changes")}
    shown["min_change"] = facts["min_change"] or None
    shown["span"] = facts["span"] and " to ".join(map(format_time, facts["span"]))
    shown["days"] = facts["days"] if facts["days"] > 1 else None
    shown["night_until"] = format_time(facts["night_until"]) if "night_until" in facts else None
    for key in ("feeds", "modes", "without_routes"):
        shown[key] = ", ".join(facts.get(key, [])) or None
    if "streets" in facts:
        shown["streets"] = "{segments:,} segments from {source}, with {stops_outside:,} stops outside it".format(
            **facts["streets"]
        )
    shown["service_dates"] = " to ".join(facts["service_dates"] or []) or None
    shown["frequencies"] = None if facts["frequencies"] else "not expanded"
    shown["changes"] = _changes_in_words(facts["changes"])
    for key, value in shown.items():
        if isinstance(value, bool):
            shown[key] = "yes" if value else "no"
    return {key: value for key, value in shown.items() if value is not None}


def _changes_in_words(changes: dict[str, Any] | None) -> str:
    if not changes:
        return "none"
    words = f"within stations and by transfers.txt ({changes['change_time']} s unless it says)"
    if changes["walk"]:
        words += f", and walks of up to {changes['walk']:g} m at {changes['walk_speed']:g} m/s"
    return words


@command()
@network_argument
@click.option(
    "-o",
    "--output",
    type=PATH,
    required=True,
    help="A .txt, .csv or .parquet file for the connections, or a .npz file for the ESDG.",
)
def export(network: Path, output: Path) -> None:
    """Write every connection, unpruned, as an edge file, or the paper's ESDG in compressed sparse rows."""
    check_export_path(output)
    Network.load(network).export(output)


@command()
@click.argument("preset", type=click.Choice(SYNTHETIC_CITIES))
@click.option("-o", "--output", type=PATH, required=True, help="The GTFS zip to write.")
@click.option(
    "--scale",
    type=Amount(0, 20, min_open=True),
    default=1.0,
    show_default=True,
    metavar="FACTOR",
    help="Multiply the preset's stops and connections by this.",
)
@click.option("--stops", type=click.IntRange(10, 10**6), metavar="N", help="Use this many stops.")
@click.option("--connections", type=click.IntRange(10, 10**9), metavar="N", help="Use about this many connections.")
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=1,
    show_default=True,
    metavar="N",
    help="The seed of the city's layout and timetable.",
)
def synth(preset: str, output: Path, scale: float, stops: int | None, connections: int | None, seed: int) -> None:
    """Generate a synthetic GTFS feed: a small town, or one the size of a city in the paper."""
    if stops and connections and scale != 1:
        say("Note: --scale has no effect beside both --stops and --connections")
    write_synthetic_feed(preset, output, scale, stops, connections, seed)
    say(f"Wrote {output}, a synthetic timetable.")


@command("compile")
def compile_kernels() -> None:
    """Compile every kernel now, on every core, so that no later question or benchmark waits for the compiler."""
    from esdg.compiling import compile_everything

    compile_everything()
    say("All kernels are compiled. They are kept until esdg or numba changes.")


COMMANDS = (build, info, export, synth, compile_kernels)
