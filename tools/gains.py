"""Time `nearest` beside `accessibility`, and each of them with a baseline beside the same without.

python -m tools.gains -h
"""

from pathlib import Path
from typing import Any

import click

from esdg.planning.tables.points import Points
from esdg.planning.tables.reading import Sheet
from tools.driver import Call, Job, call, compare, start
from tools.inputs import read_points

_FILE = click.Path(exists=True, path_type=Path)
_MINUTES = 45


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("network", type=_FILE)
@click.argument("baseline", type=_FILE)
@click.option("--points", type=_FILE, required=True)
@click.option("--opportunities", required=True, metavar="COLUMN", help="A column that few points have any of.")
@click.option("--between", nargs=2, required=True, metavar="HH:MM HH:MM")
@click.option("--draws", default=4, type=click.IntRange(min=1), show_default=True, help="For the jobs with draws.")
@click.option("--rounds", default=3, type=click.IntRange(min=1))
def main(
    network: Path, baseline: Path, points: Path, opportunities: str, between: tuple[str, str], draws: int, rounds: int
) -> None:
    """Print the ratios of times on NETWORK, which is an edit of BASELINE and has a line with a headway.

    Each call runs on one thread and opens its networks anew, so that none gains by the graphs of another.
    """
    origins = read_points(points).assign(amount=Points.of(Sheet.read(points)).opportunities(opportunities))
    with_any = origins[origins["amount"] > 0].sample(frac=1, random_state=1)
    sides = {"all": origins, opportunities: with_any, "20": with_any[:20], "5": with_any[:5]}
    times: dict[str, dict[str, Any]] = {
        "at": {"at": between[0]},
        "by": {"by": between[1]},
        "medians": {"between": between, "percentile": 50, "draws": 0},
        "draws": {"between": between, "percentile": 50, "draws": draws},
    }

    def ask(method: str, side: str, time: str, **options: Any) -> Call:
        counted = ("amount", _MINUTES) if method == "accessibility" else ()
        return call(
            "open_and_ask", network, method, origins, sides[side], *counted, **times[time], **options, threads=1
        )

    def nearest(count: int, side: str, time: str, decay: str = "step") -> Job:
        title = f"nearest {count} of {side}, {time}, against accessibility with the {decay} decay"
        counting = ask("accessibility", side, time, decay=decay)
        return Job(title, ask("nearest", side, time, count=count), counting, "unrelated")

    def with_baseline(method: str, side: str, time: str, other: Path) -> Job:
        title = f"{method} to {side}, {time}, with the baseline {other.name} against none"
        return Job(title, ask(method, side, time, baseline=other), ask(method, side, time), "unrelated")

    jobs = [
        *(nearest(1, side, time) for time in times for side in sides),
        *(nearest(3, side, time) for time in ("medians", "draws") for side in ("20", "5")),
        *(nearest(3, "5", time, "exponential") for time in ("medians", "draws")),
    ]
    for method in ("accessibility", "nearest"):
        jobs += [with_baseline(method, opportunities, time, baseline) for time in ("at", "medians", "draws")]
        jobs.append(with_baseline(method, opportunities, "draws", network))
    with start("this esdg", network=network) as side_of_both:
        compare(side_of_both, side_of_both, jobs, rounds)


if __name__ == "__main__":
    main()
