"""The sections that go door to door between the hexagons of the Porto Alegre study."""

import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from esdg import Network
from esdg.support.arguments import WALK_SPEED
from tools.driver import Call, Job, call, measure, start
from tools.inputs import stops_of_the_day
from tools.performance.inputs import WALK, Inputs, Row

_BETWEEN = (13 * 3600, 15 * 3600)
_AN_HOUR = 4500
"""The metres that one walks in an hour."""
_MAX_RIDES = 8
"""cafein needs a limit on rides, and this is its default."""
_EDIT = {"edits": [{"routes": ["T1"], "headway": "00:05", "between": ["13:00", "15:00"]}]}


class _Study(NamedTuple):
    """The study's files, and the network that is built from them."""

    feeds: list[Path]
    options: dict[str, Any]
    hexagons: pd.DataFrame
    network: Path

    @classmethod
    def of(cls, inputs: Inputs) -> "_Study":
        assert inputs.study
        return cls(
            feeds=[inputs.study / "poa_eptc.zip", inputs.study / "poa_trensurb.zip"],
            options={"streets": inputs.study / "poa_osm.pbf", "date": "2019-05-13", "walk": WALK},
            hexagons=pd.read_csv(
                inputs.study / "poa_hexgrid.csv", dtype={"id": str}, keep_default_na=False, na_values=""
            ),
            network=inputs.scratch / "study.esdg",
        )

    @property
    def building(self) -> list[Call]:
        """The calls that build the network and open it."""
        return [call("build", self.feeds, self.network, **self.options), call("open", self.network)]

    def medians(self, **options: Any) -> Call:
        """Return the call for the medians among all hexagons."""
        points = self.hexagons[["id", "lat", "lon"]]
        return call("matrix", points, points, between=_BETWEEN, percentiles=50, draws=0, threads=1, **options)


def beside_cafein(inputs: Inputs) -> Iterator[Row]:
    """Time the medians among all hexagons beside cafein's, once, and compare the answers."""
    study = _Study.of(inputs)
    limits = {"access": _AN_HOUR, "max_rides": _MAX_RIDES}
    question = study.medians(**limits)
    theirs = call("medians", study.hexagons[["id", "lat", "lon"]], _BETWEEN, **limits)
    version = subprocess.check_output([str(inputs.cafein), "-I", "-c", "import cafein; print(cafein.__version__)"])
    with (
        start("esdg") as ours,
        start("cafein", "cafein", inputs.cafein, feeds=study.feeds, speed=WALK_SPEED, **study.options) as cafein,
    ):
        ours.run(*study.building, question)
        found = measure(Job("medians", question, theirs, "close", rounds=1, warms_up=False), ours, cafein)
        yield found | {"points": len(study.hexagons), "version": version.decode().strip()}


def steps_of_a_study(inputs: Inputs) -> Iterator[Row]:
    """Time some questions, each beside a plainer one or beside the way without it."""
    study = _Study.of(inputs)
    with_healthcare = study.hexagons[study.hexagons["healthcare"] > 0]

    def ask(method: str, *question: Any, **options: Any) -> Call:
        ends = (study.hexagons, with_healthcare)
        options |= {"between": _BETWEEN, "percentile": 50, "draws": 0, "threads": 1}
        return call("open_and_ask", study.network, method, *ends, *question, **options)

    with start("esdg") as ours:
        ours.run(*study.building)
        plan = inputs.scratch / "plan.esdg"
        Network.load(study.network).edited(_EDIT).save(plan)
        question = (stops_of_the_day(study.network)[0], _BETWEEN[0])
        within_reach = ask("accessibility", "healthcare", 45)
        edit = call("edit_and_ask", study.network, _EDIT, *question)
        jobs = [
            Job("long walks", study.medians(access=WALK), study.medians(access=_AN_HOUR)),
            Job("nearest", within_reach, ask("nearest")),
            Job("baseline", within_reach, ask("accessibility", "healthcare", 45, baseline=plan)),
            Job("edit", edit, call("build_and_ask", study.feeds, *question, **study.options)),
        ]
        for job in jobs:
            yield measure(job, ours, ours)
