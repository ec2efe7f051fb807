"""The sections that time whole calls to a `Network`, between the stops of the real feeds."""

from collections.abc import Iterator
from itertools import product
from random import Random
from typing import Any

from esdg.benchmark.harness.workload import READY_TIMES
from esdg.timetable.contents import FileContents
from tools.driver import Call, Calls, Job, Side, call, measure, start
from tools.engines import MATRICES, time_engines
from tools.inputs import stops_of_the_day
from tools.performance.inputs import LARGE, LARGEST, MEDIUM, Inputs, Row, build_options

_NETWORKS = MEDIUM + LARGE + LARGEST
ORIGINS = 512
FEW_ORIGINS = 64
"""The origins of the matrices that take many times as long as a plain one."""
PAIRS = 1000
SAMPLE = 1024
"""The origins from which the time of all pairs is estimated on the largest networks."""
_MEDIANS = MATRICES["matrix, medians"]


def whole_calls(inputs: Inputs) -> Iterator[Row]:
    """Build each network anew, with and without walks, and time the six calls on it."""
    with start("esdg") as ours:
        for number, (name, walks) in enumerate(product(inputs.among(*_NETWORKS), (True, False))):
            about = {"network": name, "walks": walks}
            file = inputs.network_path(name, walks)
            build = call("build", inputs.feed(name), file, **build_options(walks))
            built = measure(Job("build and save", build, rounds=1, warms_up=number < 2), ours)
            contents = FileContents(file)
            stops = _open(ours, inputs, name, walks)
            sizes = {"stops": len(stops), "connections": contents.connection_count}
            yield about | built | sizes | {"footpaths": len(contents.footpaths.stop)}
            matrices = [Job(title, _matrix(stops, **options)) for title, options in MATRICES.items()]
            for job in _from_one_stop(stops) + matrices:
                yield about | measure(job, ours)
            if name == "sao_paulo" and walks:
                on_two = _matrix(stops, **_MEDIANS, threads=2)
                yield about | measure(Job("two threads", on_two, _matrix(stops, **_MEDIANS), "equal"), ours, ours)


def beside_older_release(inputs: Inputs) -> Iterator[Row]:
    """Time the calls from one stop beside the same in another release, which builds its own networks."""
    with start("esdg") as ours, start("the older esdg", python=inputs.older) as older:
        for name, walks in product(inputs.among(*_NETWORKS), (True, False)):
            file = inputs.network_path(name, walks).with_suffix(".older")
            if not file.exists():
                older.run(call("build", inputs.feed(name), file, **build_options(walks)))
            older.run(call("open", file))
            for job in _from_one_stop(_open(ours, inputs, name, walks)):
                yield {"network": name, "walks": walks} | measure(job._replace(rounds=9), ours, older)


def all_fastest_durations(inputs: Inputs) -> Iterator[Row]:
    """Time the fastest durations from every stop to every stop, which the preparation of flags is measured by."""
    with start("esdg") as ours:
        for name in inputs.among(*LARGE, *LARGEST):
            stops = _open(ours, inputs, name)
            origins = sorted(_some(stops, SAMPLE, Random(1))) if name in LARGEST else stops
            parts = [call("matrix", origins[at : at + SAMPLE], threads=1) for at in range(0, len(origins), SAMPLE)]
            ours.run(call("matrix", origins[:FEW_ORIGINS], threads=1))
            seconds = sum(outcome.seconds for outcome in ours.run(*parts)) * len(stops) / len(origins)
            yield {"network": name, "stops": len(stops), "origins": len(origins), "seconds": seconds}


def planners_choice(inputs: Inputs) -> Iterator[Row]:
    """Time the engine that the planner chooses for each of the six calls, beside the others."""
    for name, walks in product(inputs.among(*_NETWORKS), (True, False)):
        for title, found in time_engines(inputs.network(name, walks)).items():
            yield {"network": name, "walks": walks, "job": title} | found


def journeys(inputs: Inputs) -> Iterator[Row]:
    """Time journeys between random stops, and a matrix with a breakdown beside one without."""
    with start("esdg") as ours:
        for name in inputs.among(*_NETWORKS):
            stops = _open(ours, inputs, name)
            for job in _for_journeys(stops):
                yield {"network": name} | measure(job, ours)
            plain = _matrix(stops, FEW_ORIGINS, at="08:00")
            job = Job("breakdown", plain, _matrix(stops, FEW_ORIGINS, at="08:00", breakdown=True), rounds=3)
            yield {"network": name} | measure(job, ours, ours)


def draws(inputs: Inputs) -> Iterator[Row]:
    """Time medians without draws beside those with the default ones, on a feed whose lines have only headways."""
    with start("esdg") as ours:
        for name in inputs.among("sao_paulo"):
            stops = _open(ours, inputs, name)
            for title, limit in (("medians", None), ("medians of up to 45 minutes", "00:45")):
                yield {"network": name} | measure(_with_draws(title, stops, limit), ours, ours)


def _open(side: Side, inputs: Inputs, name: str, walks: bool = True) -> list[str]:
    """Let a side open a network, and return the stops to ask about."""
    file = inputs.network(name, walks)
    side.run(call("open", file))
    return stops_of_the_day(file)


def _from_one_stop(stops: list[str]) -> list[Job]:
    def earliest_arrivals(rng: Random) -> list[Call]:
        return [call("earliest_arrival", stop, _by_day(rng)) for stop in _some(stops, 64, rng)]

    def fastest_durations(rng: Random) -> list[Call]:
        return [call("fastest_duration", stop) for stop in _some(stops, 16, rng)]

    return [Job("earliest_arrival", earliest_arrivals), Job("fastest_duration", fastest_durations)]


def _for_journeys(stops: list[str]) -> list[Job]:
    def one_by_one(rng: Random) -> list[Call]:
        return [call("journey", *_some(stops, 2, rng), _by_day(rng)) for _ in range(64)]

    def at_once(rng: Random) -> list[Call]:
        return [call("journeys", rng.choices(stops, k=PAIRS), rng.choices(stops, k=PAIRS), _by_day(rng), threads=1)]

    return [Job("journey", one_by_one, rounds=3), Job("journeys", at_once, rounds=3)]


def _with_draws(title: str, stops: list[str], limit: str | None) -> Job:
    options: dict[str, Any] = _MEDIANS | {"max_duration": limit}

    def drawn(rng: Random) -> list[Call]:
        origins = _some(stops, FEW_ORIGINS, rng)
        seed = rng.getrandbits(32) + len(title)  # new in each job and round, as a network keeps its last draws
        return [call("matrix", origins, **options | {"draws": None}, seed=seed, threads=1)]

    return Job(title, _matrix(stops, FEW_ORIGINS, **options), drawn)


def _matrix(stops: list[str], origins: int = ORIGINS, threads: int = 1, **options: Any) -> Calls:
    return lambda rng: [call("matrix", _some(stops, origins, rng), **options, threads=threads)]


def _by_day(rng: Random) -> int:
    return rng.randint(*READY_TIMES["daytime"])


def _some(stops: list[str], count: int, rng: Random) -> list[str]:
    return rng.sample(stops, min(count, len(stops)))
