"""Time `nearest` beside `accessibility`, and each of them with a baseline beside the same without.

python -m tools.gains -h
"""

from itertools import product
from pathlib import Path

import click

from esdg.planning.tables.points import Points
from esdg.planning.tables.reading import Sheet
from tools.driver import Call, Job, call, compare, start
from tools.inputs import read_points

_FILE = click.Path(exists=True, path_type=Path)
_MINUTES = 45
_COUNTS = (1, 3)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("network", type=_FILE)
@click.argument("baseline", type=_FILE)
@click.option("--points", type=_FILE, required=True)
@click.option("--opportunities", required=True, metavar="COLUMN", help="A column that few points have any of.")
@click.option("--between", nargs=2, required=True, metavar="HH:MM HH:MM")
@click.option("--rounds", default=5, type=click.IntRange(min=1))
def main(
    network: Path, baseline: Path, points: Path, opportunities: str, between: tuple[str, str], rounds: int
) -> None:
    """Print the ratios of times on NETWORK, which is an edit of BASELINE, on one thread."""
    origins = read_points(points).assign(amount=Points.of(Sheet.read(points)).opportunities(opportunities))
    sides = {"all points": origins, f"those with {opportunities}": origins[origins["amount"] > 0]}
    times = {"at one time": {"at": between[0]}, "medians": {"between": between, "percentile": 50}}

    def with_baseline(title: str, question: Call) -> Job:
        method, arguments, options = question
        compared = call("ask_with_baseline", method, baseline, *arguments, **options)
        return Job(f"{title}, with a baseline against without", compared, question, "unrelated")

    jobs = []
    for (side, destinations), (time, options) in product(sides.items(), times.items()):
        asked = f"to {side}, {time}"
        counting = call("accessibility", origins, destinations, "amount", _MINUTES, **options, threads=1)
        jobs.append(with_baseline(f"accessibility {asked}", counting))
        for count in _COUNTS:
            title = f"nearest {count} {asked}"
            nearest = call("nearest", origins, destinations, count=count, **options, threads=1)
            jobs.append(Job(f"{title}, against accessibility", nearest, counting, "unrelated"))
            jobs.append(with_baseline(title, nearest))
    with start("this esdg", network=network) as side_of_both:
        compare(side_of_both, side_of_both, jobs, rounds)


if __name__ == "__main__":
    main()
