"""Commands that make and describe networks."""

import json
from pathlib import Path
from typing import Any

import click

from esdg.cli.common import PATH, Amount, command, encoding_option, network_argument, say
from esdg.feeds.limits import Limits
from esdg.feeds.synthetic.presets import PRESETS, Shape
from esdg.support import arguments
from esdg.support.errors import quoted
from esdg.support.files import check_writable
from esdg.support.times import format_time

_POSITIVE = click.IntRange(min=1)
_PUBLISHED = "within stations and by transfers.txt ({change_time} s unless it says)"
_CHANGES = (_PUBLISHED, _PUBLISHED + ", and walks of up to {walk:g} m at {walk_speed:g} m/s")
_STREETS = "{segments:,} segments from {source}, with {stops_outside:,} stops outside it"


def _limit(name: str, text: str) -> Any:
    default = getattr(Limits, name.replace("-", "_"))
    return click.option(
        f"--{name}", type=_POSITIVE, default=default, metavar="N", help=f"{text} [default: {default:,}]"
    )


@command()
@click.argument("sources", metavar="SOURCE...", type=PATH, nargs=-1, required=True)
@click.option("-o", "--output", type=PATH, required=True, help="The network file to write.")
@click.option("--date", metavar="YYYY-MM-DD|all", help="The service day. [default: the busiest]")
@click.option("--days", default=1, show_default=True, metavar="N", help="Build this many days from the date.")
@click.option("--transfers", is_flag=True, help="Allow changes within stations, by pathways and by transfers.txt.")
@click.option("--walk", type=float, metavar="METRES", help="Allow those, and walks of up to this distance.")
@click.option("--walk-speed", default=arguments.WALK_SPEED, show_default=True, metavar="M/S", help="Metres a second.")
@click.option("--change-time", default=arguments.CHANGE_TIME, show_default=True, metavar="SECONDS", help="Of a change.")
@click.option("--min-change", default=0, show_default=True, metavar="SECONDS", help="From one vehicle to the next.")
@click.option("--streets", type=PATH, metavar="FILE.osm.pbf", help="Walk along these. --walk then defaults to 400.")
@click.option("--modes", metavar="MODE,...", multiple=True, help="Keep only these, such as rail,bus.")
@click.option("--without-routes", metavar="ROUTE,...", multiple=True, help="Leave these out, by id or name.")
@click.option("--strict", is_flag=True, help="Make warnings about the feed errors.")
@encoding_option
@_limit("max-unpacked-bytes", "Refuse a feed whose files are larger.")
@_limit("max-line-length", "Refuse a file with a longer line.")
@_limit("max-connections", "Refuse a feed with more, frequencies expanded.")
def build(sources: tuple[Path, ...], output: Path, date: str | None, **options: Any) -> None:
    """Build a network from GTFS zips or folders, or from an edge file, an event list or a temporal edge list."""
    from esdg.feeds.notes import not_modelled
    from esdg.network import Network
    from esdg.planning.notes import on_the_network
    from esdg.timetable.network_file import is_network

    check_writable(output, is_network)
    options["modes"] = options["modes"] or None
    network = Network.from_gtfs(sources, date, **options)
    network.save(output)
    facts = network.info()
    if date is None and facts["date"] not in (None, "all"):
        days = f"{facts['days']} days from " * (facts["days"] > 1)
        say(f"Built for {days}{facts['date']}, the feed's busiest service day. --date chooses another.")
    if "without_routes" in facts:
        say(f"Left out the routes with the ids {', '.join(map(quoted, facts['without_routes']))}.")
    _say_written(output, facts)
    for note in on_the_network(facts):
        say(f"Note: {note}")
    if ignored := facts["not_modelled"]:
        say(f"Note: {not_modelled(ignored)}")


def _say_written(output: Path, facts: dict[str, Any]) -> None:
    counts = ", ".join(f"{facts[key]:,} {key}" for key in ("stops", "connections", "nodes", "dependencies"))
    say(f"Wrote {output}: {counts}{' (synthetic timetable)' if facts['synthetic'] else ''}.")


@command()
@network_argument
@click.argument("scenario", metavar="FILE.toml", type=PATH)
@click.option("-o", "--output", type=PATH, required=True, help="The network file to write.")
def edit(network: Path, scenario: Path, output: Path) -> None:
    """Save a copy of a network with a scenario's edits: other headways or speeds, fewer trips or stops, new lines."""
    from esdg.network import Network
    from esdg.timetable.network_file import is_network

    check_writable(output, is_network)
    edited = Network.load(network).edited(scenario)
    edited.save(output)
    _say_written(output, edited.info())


@command()
@network_argument
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
def info(network: Path, as_json: bool) -> None:
    """Show a network's sizes, its date, its edits, and the warnings about its feed."""
    from esdg.feeds.notes import describe, not_modelled
    from esdg.network import Network
    from esdg.planning.notes import on_the_network

    facts = Network.load(network).info()
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    notes = on_the_network(facts)
    warnings, ignored = facts.pop("warnings"), facts.pop("not_modelled")
    changes, edits = facts.pop("changes"), facts.pop("edits", [])
    facts |= dict.fromkeys(["unused_changes", "rules_read", "headways_read"])
    facts["min_change"] = facts["min_change"] or None
    facts["span"] = facts["span"] and " to ".join(map(format_time, facts["span"]))
    facts["days"] = facts["days"] if facts["days"] > 1 else None
    facts |= {key: ", ".join(facts.get(key, [])) or None for key in ("feeds", "modes", "without_routes")}
    facts["streets"] = _STREETS.format(**facts["streets"]) if "streets" in facts else None
    facts["service_dates"] = " to ".join(facts["service_dates"] or []) or None
    facts["frequencies"] = None if facts["frequencies"] else "not expanded"
    facts["changes"] = _CHANGES[bool(changes["walk"])].format(**changes) if changes else "none"
    for key, value in facts.items():
        if value is not None:
            click.echo(f"{key}: {('no', 'yes')[value] if isinstance(value, bool) else value}")
    for number, table in enumerate(edits, 1):
        keys = (f"{key} = {json.dumps(value, ensure_ascii=False)}" for key, value in table.items())
        click.echo(f"edit {number}: {', '.join(keys)}")
    for warning in warnings:
        click.echo(f"warning: {describe(warning)}")
    for note in notes:
        click.echo(f"note: {note}")
    if ignored:
        click.echo(not_modelled(ignored))


@command()
@network_argument
@click.option("-o", "--output", type=PATH, required=True, help="A name ending in .txt, .csv, .parquet or .npz.")
def export(network: Path, output: Path) -> None:
    """Write every connection as an edge file, or with .npz the paper's ESDG in compressed sparse rows."""
    from esdg.network import Network, check_export_path

    check_export_path(output)
    Network.load(network).export(output)


@command()
@click.argument("preset", type=click.Choice(list(PRESETS)))
@click.option("-o", "--output", type=PATH, required=True, help="The GTFS zip to write.")
@click.option("--scale", type=Amount(0, 20, min_open=True), default=1.0, help="Multiply the preset's size.")
@click.option("--stops", type=click.IntRange(10, 10**6), help="Use this many stops.")
@click.option("--connections", type=click.IntRange(10, 10**9), help="Use about this many connections.")
@click.option("--seed", type=click.IntRange(min=0), default=1, show_default=True)
def synth(preset: str, output: Path, scale: float, stops: int | None, connections: int | None, seed: int) -> None:
    """Generate a synthetic GTFS feed: a small town, or one the size of a city in the paper."""
    from dataclasses import replace

    from esdg.feeds.synthetic.city import write_city

    if stops and connections and scale != 1:
        say("Note: --scale has no effect beside both --stops and --connections")
    shape: Shape = PRESETS[preset].scaled(scale)
    write_city(replace(shape, stops=stops or shape.stops, connections=connections or shape.connections), seed, output)
    say(f"Wrote {output}, a synthetic timetable.")


COMMANDS = (build, edit, info, export, synth)
