"""The benchmark's commands, which time and check algorithms: `bench`, `compare`, `diff` and `replay`."""

from pathlib import Path

import click

from esdg.cli.common import PATH, Amount, command, network_argument, say
from esdg.support.errors import EsdgError
from esdg.support.tabular import check_table_path, write_table


@command()
@network_argument
@click.argument("names", metavar="ALGORITHM...", nargs=-1, required=True)
@click.option(
    "--queries",
    type=PATH,
    required=True,
    help='A file with a count, and then one "source ready" or "source target ready" a line. '
    "Stops have the numbers of a .txt export.",
)
@click.option(
    "--threads",
    type=click.IntRange(1, 1024),
    default=1,
    show_default=True,
    help="The threads of the -batch algorithms.",
)
@click.option(
    "--answers",
    type=PATH,
    metavar="DIR",
    help="Write DIR/ALGORITHM.txt: a line per query, a value per stop, and -1 for unreachable.",
)
@click.option(
    "--budget",
    type=Amount(min=0),
    metavar="SECONDS",
    help="Stop a -naive algorithm after this long, and say how many queries it finished.",
)
@click.option(
    "--track",
    type=click.Choice(["paper", "rider"]),
    help="The model. The rider's keeps the network's rules and walks, for the algorithms that know them. "
    "[default: paper, or rider with targets]",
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
    from esdg.benchmark.bench import bench_table

    table = bench_table(network, names, queries, threads=threads, answers=answers, budget=budget, track=track, say=say)
    for line in table:
        click.echo(line)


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
@click.option(
    "--rounds",
    type=click.IntRange(min=1),
    default=3,
    show_default=True,
    help="How many rounds to time, each on new queries.",
)
@click.option(
    "--query-count",
    type=click.IntRange(min=1),
    default=512,
    show_default=True,
    help="How many queries a round has.",
)
@click.option("--peer-python", multiple=True, metavar="PYTHON", help="Look for peers here too. May be repeated.")
@click.option(
    "--peer-seconds",
    type=Amount(min=1),
    default=600,
    show_default=True,
    help="Stop a library's call after this long.",
)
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
    a network file's walks count. If any answers differ from ours, the times are printed, and then the command fails.
    """
    from esdg.benchmark.compare import COLUMNS, BesideLibrary, BesideYardstick, Comparison, find_peers

    if output:
        check_table_path(output, COLUMNS)
    if names and peer_python:
        say("Note: --peer-python has no effect with --algorithm")
    comparison: Comparison
    if names:
        comparison = BesideLibrary(yardstick, rounds, query_count, say, names=names, library_seconds=peer_seconds)
    else:
        peers = find_peers(peer_python)
        comparison = BesideYardstick(yardstick, rounds, query_count, say, peers=peers, peer_seconds=peer_seconds)
    for source in sources:
        comparison.add(source)
        if output:
            write_table([comparison.measurements()], output)
    click.echo(comparison.text())
    if differences := comparison.differences():
        raise EsdgError("\n".join(["the answers differ.", *differences]))


@command()
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@click.option(
    "--margin",
    type=Amount(min=0),
    metavar="PERCENT",
    help="The least change that is not noise. [default: estimated]",
)
@click.option("-o", "--output", type=PATH, help="Also write the changes to this table.")
def diff(old: Path, new: Path, margin: float | None, output: Path | None) -> None:
    """Name what changed beyond the noise between two runs of the pipeline.

    OLD and NEW are each a results folder or a run's summary, such as results/summary.json.
    """
    from esdg.benchmark.report.difference import COLUMNS, Difference

    if output:
        check_table_path(output, COLUMNS)
    difference = Difference(old, new, margin and margin / 100)
    if output:
        write_table([difference.changes], output)
    click.echo(difference.text())


@command()
@click.argument("folder", type=PATH)
def replay(folder: Path) -> None:
    """Ask an algorithm again for an answer that it got wrong in the pipeline, and fail while it is still wrong.

    FOLDER is results/CITY/counterexamples/ALGORITHM.
    """
    from esdg.benchmark.frozen.replay import replay

    click.echo(replay(folder))


COMMANDS = (bench, compare, diff, replay)
