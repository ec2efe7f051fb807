"""The command that measures one section after another, and saves each as soon as it is done."""

import time
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import click

from esdg import EsdgWarning
from esdg.benchmark.harness.measurement import provenance
from tools.performance import calls, commands, peers, studies
from tools.performance.inputs import NAMES, Inputs, Row
from tools.performance.summary import KEPT, read_summary, write_summary

_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
_FOLDER = click.Path(exists=True, file_okay=False, path_type=Path)


class Section(NamedTuple):
    """A part of the run, and the options that it cannot do without."""

    measure: Callable[[Inputs], Iterator[Row]]
    needs: tuple[str, ...] = ()


SECTIONS = {
    "calls": Section(calls.whole_calls),
    "older": Section(calls.beside_older_release, ("older",)),
    "all-pairs": Section(calls.all_fastest_durations),
    "flash": Section(peers.beside_flash, ("flash",)),
    "yardstick": Section(peers.beside_yardstick, ("yardstick",)),
    "planner": Section(calls.planners_choice),
    "kit": Section(peers.beside_kit, ("kit",)),
    "journeys": Section(calls.journeys),
    "doors": Section(studies.beside_cafein, ("study", "cafein")),
    "studies": Section(studies.steps_of_a_study, ("study",)),
    "draws": Section(calls.draws),
    "scale": Section(commands.scale),
    "waits": Section(commands.waits),
}


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("feeds", type=_FOLDER)
@click.argument("scratch", type=click.Path(file_okay=False, path_type=Path))
@click.option("--older", type=_FILE, help="A Python that has the third release of esdg.")
@click.option("--flash", type=_FILE, help="FLASH-TB, as a shared library.")
@click.option("--kit", type=_FILE, help="KIT's RAPTOR and trip-based query, as a shared library.")
@click.option("--yardstick", type=_FILE, help="The yardstick, built for AVX2.")
@click.option("--cafein", type=_FILE, help="A Python that has cafein.")
@click.option("--study", type=_FOLDER, help="The folder of the Porto Alegre study's files.")
@click.option("--only", multiple=True, type=click.Choice(list(SECTIONS)), help="Measure this section anew. Repeatable.")
@click.option(
    "--network", "networks", multiple=True, type=click.Choice(list(NAMES)), default=list(NAMES), help="Repeatable."
)
@click.option("-o", "--output", type=click.Path(dir_okay=False, path_type=Path), default=KEPT, help="The summary.")
def main(only: tuple[str, ...], output: Path, **options: Any) -> None:
    """Measure the sections that the summary does not yet have for this commit, these versions and this processor.

    FEEDS is a folder of NAME.zip, or NAME.1.zip and so on. SCRATCH keeps the networks from one run to the next.
    """
    warnings.simplefilter("ignore", EsdgWarning)
    options |= {key: value.absolute() for key, value in options.items() if isinstance(value, Path)}
    inputs = Inputs(**options)
    stamp = provenance()
    del stamp["host"]
    sections = read_summary(output) if output.exists() else {}
    chosen = only or [name for name in SECTIONS if name not in sections or _terms(sections[name]) != _terms(stamp)]
    for name in chosen:
        if missing := [f"--{option}" for option in SECTIONS[name].needs if options[option] is None]:
            raise click.UsageError(f"the section {name} needs {' and '.join(missing)}. --only chooses sections.")
    inputs.scratch.mkdir(parents=True, exist_ok=True)
    for name in chosen:
        began = time.monotonic()
        rows = []
        for row in SECTIONS[name].measure(inputs):
            click.echo(f"{name}: {', '.join(f'{key} {_shown(value)}' for key, value in row.items())}")
            rows.append(row)
        sections[name] = stamp | {"seconds": round(time.monotonic() - began), "rows": rows}
        write_summary(output, sections)
        click.echo(f"{name} took {sections[name]['seconds']} s")


def _terms(stamp: dict[str, Any]) -> tuple[str, ...]:
    """Return what two parts of one run share. Saving the summary changes the checkout, so changes do not count."""
    return stamp["commit"].removesuffix("-dirty"), stamp["cpu"], stamp["packages"]


def _shown(value: object) -> str:
    return f"{value:.3g}" if isinstance(value, float) else str(value)
