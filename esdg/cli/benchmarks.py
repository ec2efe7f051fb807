"""Commands that time algorithms, and compare times."""

from pathlib import Path

import click

from esdg.cli.common import PATH, Amount, command, network_argument, say
from esdg.support.errors import EsdgError
from esdg.support.files import check_writable
from esdg.support.tabular import check_table_path, write_table


@command()
@network_argument
@click.argument("names", metavar="ALGORITHM...", nargs=-1, required=True)
@click.option("--queries", type=PATH, required=True, help='A count, then one "source [target] ready" a line.')
@click.option("--threads", type=click.IntRange(1, 1024), default=1, show_default=True, help="For -batch algorithms.")
@click.option("--answers", type=PATH, metavar="DIR", help="Write DIR/ALGORITHM.txt, a line per query.")
@click.option(
    "--budget",
    type=Amount(min=0),
    metavar="SECONDS",
    help="Stop a -naive algorithm after this long.",
)
@click.option(
    "--track",
    type=click.Choice(["paper", "rider"]),
    help="Whose model: the rider's keeps the network's rules and walks. [default: paper; with targets, rider]",
)
def bench(
    network: Path,
    names: tuple[str, ...],
    queries: Path,
    threads: int,
    answers: Path | None,
    budget: float | None,
    track: str | None,
) -> None:
    """Time algorithms, such as eat-esdg, fpd-fast and pair-tb, and check that they agree."""
    from esdg.benchmark.bench import quickest_passes
    from esdg.benchmark.harness import programs
    from esdg.benchmark.harness.arena import Budget, arena_for
    from esdg.benchmark.harness.entrant import Entrant
    from esdg.benchmark.harness.verify import Verifier
    from esdg.benchmark.harness.workload import read_workload
    from esdg.benchmark.preprocessing import build_seconds
    from esdg.routing.instance import Instance, NetworkInstance
    from esdg.timetable.contents import FileContents

    entrants = [Entrant.built_in(name, threads) for name in names]
    has_target = any(entrant.problem.has_target for entrant in entrants)
    track = track or ("rider" if has_target else "paper")
    if unfit := [each.name for each in entrants if "rider" not in each.tracks and track == "rider"]:
        raise EsdgError(f"{unfit[0]} knows only the paper's model. Use --track paper.")
    if threads > 1 and not any(each.batch for each in entrants):
        say("Note: --threads has no effect without a -batch algorithm")
    if budget is not None and not any(each.budgeted for each in entrants):
        say("Note: --budget has no effect without a -naive algorithm")
    if answers:
        for entrant in entrants:
            check_writable(answers / f"{entrant.name}.txt", programs.holds_answers)
    contents = FileContents(network)
    workload, instance = read_workload(queries, contents.stop_count, has_target), Instance.of(contents, track)
    if contents.changes and track == "paper":
        say("The paper's model does not use this network's changes between stops. --track rider does.")
    click.echo(programs.heading(NetworkInstance(contents).facts, build_seconds(Instance.of(contents))))
    with arena_for(instance) as arena:
        arena = arena._replace(budget=Budget() if budget is None else Budget(budget))
        applicable = [each for each in entrants if not each.why_not_applicable(instance)]
        results = dict(quickest_passes(applicable, arena, workload))
    verifiers = {entrant.problem: Verifier(entrant.problem, contents.stops["stop_id"]) for entrant in entrants}
    for entrant in entrants:
        if (result := results.get(entrant.name)) is None:
            say(f"{entrant.name} is not applicable: {entrant.why_not_applicable(instance)}")
            continue
        if result.disturbed:
            say(f"Other work had the processor while {entrant.name} ran, so its time is too high.")
        if entrant.budgeted:
            say(f"{entrant.name} finished {len(result.ms)} of {len(workload.source)} queries")
        click.echo(programs.row(entrant.name, result))
        if answers:
            programs.write_answers(result.answers, answers / f"{entrant.name}.txt")
        verifiers[entrant.problem].check(entrant.name, workload, result.answers)


@command()
@click.argument("yardstick", type=click.Path(exists=True, dir_okay=False, executable=True, path_type=Path))
@click.argument("sources", metavar="SOURCE...", nargs=-1, required=True)
@click.option(
    "--algorithm",
    "names",
    multiple=True,
    metavar="NAME",
    help="Time this one, such as pair-tb, beside a YARDSTICK that is a shared library. May be repeated.",
)
@click.option("--rounds", type=click.IntRange(min=1), default=3, show_default=True, help="Repeats, on new queries.")
@click.option("--query-count", type=click.IntRange(min=1), default=512, show_default=True, help="Queries in a round.")
@click.option("--peer-python", multiple=True, metavar="PYTHON", help="Look for peers here too. May be repeated.")
@click.option("--peer-seconds", type=Amount(min=1), default=600, show_default=True, help="For one call.")
@click.option("-o", "--output", type=PATH, help="Also write every time to this table.")
def compare(
    yardstick: Path,
    sources: tuple[str, ...],
    names: tuple[str, ...],
    rounds: int,
    query_count: int,
    peer_python: tuple[str, ...],
    peer_seconds: float,
    output: Path | None,
) -> None:
    """Time our kernels beside a C++ yardstick, and beside TGLib, Reticula and Raphtory where installed.

    A SOURCE is a feed, an edge file, a network file, or a synthetic city such as synthetic:london. With --algorithm,
    a network file's walks count.
    """
    from esdg.benchmark.compare import COLUMNS, BesideLibrary, BesideYardstick, Comparison, find_peers
    from esdg.benchmark.harness.entrant import Entrant
    from esdg.benchmark.harness.measurement import provenance

    if output:
        check_table_path(output, COLUMNS)
    if names and peer_python:
        say("Note: --peer-python has no effect with --algorithm")
    common = yardstick, rounds, query_count, say
    comparison: Comparison = (
        BesideLibrary(*common, ours=[Entrant.built_in(name) for name in names], library_seconds=peer_seconds)
        if names
        else BesideYardstick(*common, peers=find_peers(peer_python), peer_seconds=peer_seconds)
    )
    for source in sources:
        comparison.add(source)
        if output:
            write_table([comparison.measurements()], output)
    click.echo("# {cpu}; {packages}; commit {commit}; {measured}".format(**provenance()))
    click.echo(comparison.text())


@command()
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@click.option("--margin", type=Amount(min=0), metavar="PERCENT", help="The noise. [default: estimated]")
@click.option("-o", "--output", type=PATH, help="Also write the changes to this table.")
def diff(old: Path, new: Path, margin: float | None, output: Path | None) -> None:
    """Name what changed beyond the noise between two of the pipeline's results folders."""
    from esdg.benchmark.report.difference import COLUMNS, Difference

    if output:
        check_table_path(output, COLUMNS)
    difference = Difference(old, new, margin and margin / 100)
    if output:
        write_table([difference.changes], output)
    click.echo(difference.text())


COMMANDS = (bench, compare, diff)
