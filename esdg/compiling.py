"""`esdg compile`: filling numba's cache, so that no later build, question or benchmark waits for the compiler.

numba compiles a kernel when it is first called, once for each combination of argument types. So the way to compile
them all is to use them all. Each task here builds a tiny town and puts one family of questions to it, in a worker
process. A kernel that several tasks need is compiled by one of them, for which the others wait.
"""

import gc
import io
import math
import signal
import sys
import tempfile
import threading
import warnings
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import contextmanager, redirect_stderr, suppress
from functools import partial
from importlib.util import find_spec
from itertools import product
from pathlib import Path
from typing import Any, NamedTuple

import loky
import pandas as pd
from tqdm import tqdm

from esdg.benchmark.compiling import compile_algorithms
from esdg.benchmark.registry import ALGORITHMS
from esdg.network import Network
from esdg.routing import planner
from esdg.routing.engine import Engine
from esdg.support.errors import EsdgError
from esdg.support.jit import quietly
from esdg.support.progress import progress


class Task(NamedTuple):
    """Some work for one process, which compiles the kernels that the work needs."""

    name: str
    run: Callable[[Path], object]
    """Does the work. Its argument is an empty folder for its files."""
    after: tuple[str, ...] = ()
    """The tasks that compile the kernels which this one shares with others."""


def compile_everything() -> None:
    """Run all the tasks on every core. When a core is free, it takes the first task that need not wait."""
    waiting = all_tasks()
    cores = min(loky.cpu_count(), len(waiting))
    running: dict[Future[str], str] = {}
    finished: set[str] = set()
    with (
        tempfile.TemporaryDirectory(prefix="esdg-") as folder,
        _worker_processes(cores) as workers,
        progress("compiling", len(waiting), " tasks") as bar,
    ):
        while waiting or running:
            ready = [task for task in waiting if finished.issuperset(task.after)]
            for task in ready[: cores - len(running)]:
                waiting.remove(task)
                running[workers.submit(_run_task, task, Path(folder, task.name))] = task.name
            for future in wait(running, timeout=1, return_when=FIRST_COMPLETED).done:
                if messages := future.result():
                    bar.write(messages, file=sys.stderr, end="")
                finished.add(running.pop(future))
                bar.update()
            bar.refresh()  # keeps its clock running during a long task


def all_tasks() -> list[Task]:
    """Return the tasks. Those for which most work waits come first, and the benchmark's algorithms last."""
    tasks = [
        Task("feeds", _read_feed),
        Task("paper's graphs", _build_paper_graphs),
        Task("rider's graphs", _build_with_walks, ("feeds", "paper's graphs")),
        Task("contracted graphs", _build_without_walks, ("feeds", "paper's graphs")),
        Task("searches", _ask_from_one_place, ("rider's graphs",)),
        Task("journeys", _ask_for_journeys, ("searches",)),
        Task("streets", _walk_on_streets, ("searches",)),
    ]
    engines = [
        Task(f"engine {engine.name}", partial(_ask_engine, number), ("searches", "contracted graphs"))
        for number, engine in enumerate(planner.ENGINES)
    ]
    tasks += engines
    tasks.append(Task("studies", _run_studies, ("journeys", "streets", *(task.name for task in engines))))

    families = defaultdict(list)  # such as eat-raptor and pair-raptor, which share kernels
    for name in ALGORITHMS:
        families[name.split("-")[1]].append(name)
    for family, names in families.items():
        times_an_engine = family in ("fast", "batch", "rider")
        after = ("studies",) if times_an_engine else ("rider's graphs", "contracted graphs")
        tasks.append(Task(f"benchmark {family}", partial(_compile_benchmark, names), after))
    return tasks


@contextmanager
def _worker_processes(count: int) -> Iterator[Any]:
    """Yield an executor whose workers are killed when the block ends, so that an error or Ctrl-C waits for no task."""
    # The compiler's memory only grows. loky would take that for a leak, restart the worker and warn.
    environment = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e15"}
    workers = loky.ProcessPoolExecutor(count, initializer=_start_worker, env=environment)
    try:
        yield workers
    except BrokenExecutor as error:
        raise EsdgError("a compiling process was killed, perhaps for lack of memory. Run this again.") from error
    finally:
        workers.shutdown(kill_workers=True)


def _start_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C
    tqdm.set_lock(threading.RLock())  # its usual lock is a semaphore, which a killed worker would leak
    gc.set_threshold(200_000)  # the compiler makes millions of objects, and few are garbage


def _run_task(task: Task, folder: Path) -> str:
    """Run a task in a worker, and return what it wrote to standard error, such as why an algorithm did not compile."""
    folder.mkdir()
    messages = io.StringIO()  # being no terminal, this also keeps the questions from drawing their own progress bars
    ignoring_notes = warnings.catch_warnings(action="ignore")  # nobody needs advice on the tiny town
    with redirect_stderr(messages), ignoring_notes, quietly():
        task.run(folder)
    return messages.getvalue()


# The tiny town. Its stops A to E lie in a row, 1.1 km apart, and F is a short walk from C. The red line runs from A to
# C with a headway, the blue one from F to D, and the owl reaches E more than 2**16 seconds after the morning.

_FEED = {
    "stops": """stop_id,stop_name,stop_lat,stop_lon
        A,Alder,1,1
        B,Birch,1,1.01
        C,Cedar,1,1.02
        D,Dogwood,1,1.03
        E,Elm,1,1.04
        F,Fir,1.001,1.02""",
    "routes": """route_id,route_type
        red,3
        blue,3
        owl,3""",
    "trips": """route_id,service_id,trip_id
        red,daily,red
        blue,daily,blue
        owl,daily,owl""",
    "calendar_dates": """service_id,date,exception_type
        daily,20260105,1""",
    "frequencies": """trip_id,start_time,end_time,headway_secs
        red,08:00:00,09:00:00,600""",
    "stop_times": """trip_id,arrival_time,departure_time,stop_id,stop_sequence
        red,08:00:00,08:00:00,A,1
        red,,,B,2
        red,08:10:00,08:10:00,C,3
        blue,08:40:00,08:40:00,F,1
        blue,08:45:00,08:45:00,D,2
        owl,29:00:00,29:00:00,D,1
        owl,29:05:00,29:05:00,E,2""",
}
_POSITION = (1.0005, 1.0)
_STOP_AND_POSITION: list[Any] = ["A", _POSITION]
_POINTS = pd.DataFrame({"id": ["a", "c", "d", "e"], "lat": 1.0005, "lon": [1.0, 1.02, 1.03, 1.04], "jobs": 1})
_WINDOW = ("07:55", "08:15")
_TIMES: list[dict[str, Any]] = [{"at": "08:00"}, {"by": "09:00"}, {"between": _WINDOW}, {}]
_PERCENTILES: list[dict[str, Any]] = [
    {"between": _WINDOW, "percentiles": 50, "draws": 0},
    {"between": _WINDOW, "percentiles": [10, 50], "draws": 2},
    {"between": _WINDOW, "percentiles": 50, "draws": 0, "step": 4},  # from 256 departures on, a sweep takes 16 bits
]
_LIMITS: list[dict[str, Any]] = [{}, {"max_rides": 2, "max_duration": "02:00"}]


def _write_feed(folder: Path) -> Path:
    """Write the tiny town as a GTFS folder."""
    feed = folder / "feed"
    feed.mkdir(exist_ok=True)
    for name, text in _FEED.items():
        (feed / f"{name}.txt").write_text("\n".join(text.split()))
    return feed


def _write_streets(folder: Path, segments: int) -> Path:
    """Write an extract in which one street of so many segments passes the tiny town's stops."""
    nodes = [f"n{node + 1} x{0.99 + 0.06 * node / segments:.7f} y1.0002" for node in range(segments + 1)]
    way = "w1 Thighway=residential N" + ",".join(f"n{node + 1}" for node in range(segments + 1))
    path = folder / "streets.opl"
    path.write_text("\n".join([*nodes, way, ""]))
    return path


def _towns(folder: Path, **options: Any) -> list[Network]:
    """Return the tiny town as it is built with some options, and as it is loaded from a file."""
    built = Network.from_gtfs(_write_feed(folder), **options)
    path = Path(tempfile.mkdtemp(dir=folder), "town.esdg")
    built.save(path)
    return [built, Network.load(path)]


# The tasks


def _read_feed(folder: Path) -> None:
    Network.from_gtfs(_write_feed(folder))


def _build_paper_graphs(folder: Path) -> None:
    """Start from an edge file, which needs none of the kernels that read GTFS."""
    edges = folder / "edges.txt"
    edges.write_text("3 2\n0 1 10 5\n1 2 20 5\n")
    network = Network.from_gtfs(edges)
    network.info()
    network.export(folder / "esdg.npz")


def _build_with_walks(folder: Path) -> None:
    _towns(folder)


def _build_without_walks(folder: Path) -> None:
    _towns(folder, transfers=False)


def _ask_from_one_place(folder: Path) -> None:
    """Compile the rider's search, and what every engine needs for walks and for the tables of its answers."""
    for network, place in product(_towns(folder), _STOP_AND_POSITION):
        network.earliest_arrival(place, "08:00")
        network.latest_departure(place, "09:00")
        network.best_departures(place)
        network.matrix([place], at="08:00")
        network.matrix([place], **_PERCENTILES[1])


def _ask_for_journeys(folder: Path) -> None:
    for network, origin in product(_towns(folder), _STOP_AND_POSITION):
        network.journey(origin, "D", "08:00")
        network.alternatives(origin, "D", "08:00")
        network.alternatives(origin, "D")
        network.time_to_cover(origin, 50)


def _walk_on_streets(folder: Path) -> None:
    """An extract of over 100,000 segments is prepared in parts, by further kernels."""
    if not find_spec("osmium"):
        return
    for segments in (60, 100_001):
        for network in _towns(folder, streets=_write_streets(folder, segments)):
            network.isochrones(_POSITION, 15, at="08:00", cell=100)


def _ask_engine(number: int, folder: Path) -> None:
    """Ask for matrices of every kind, and let one of the planner's engines answer all those that it can."""
    between_stops = product(_towns(folder, transfers=False), [None])
    with_walks = product(_towns(folder), [None, _POINTS])
    questions = product([*between_stops, *with_walks], _TIMES + _PERCENTILES, _LIMITS)
    with _only_engine(number):
        for (network, places), times, limits in questions:
            for origins, destinations in [(places, places), (["A"], places), (places, ["D"])]:
                with suppress(_OtherEngineNeededError):
                    network.matrix(origins, destinations, **times, **limits)
        for network, step in product(_towns(folder), (60, 4)):
            with suppress(_OtherEngineNeededError):
                network.accessibility(_POINTS, None, "jobs", 30, between=_WINDOW, step=step, draws=0)


class _OtherEngineNeededError(Exception):
    """A question is left to the task of another engine."""


@contextmanager
def _only_engine(number: int) -> Iterator[None]:
    """Make the planner choose one engine wherever it can, and run no other. A tiny town would never get some."""

    def as_last_resort(engine: Engine) -> Engine:
        def estimate(*question: Any) -> Any:
            cost = engine.estimate(*question)
            return cost and cost._replace(seconds=math.inf)

        def decline(*_: Any) -> Any:
            raise _OtherEngineNeededError

        return engine._replace(estimate=estimate, solver=decline)

    engines = planner.ENGINES
    planner.ENGINES = (engines[number], *map(as_last_resort, engines))  # type: ignore[assignment]
    try:
        yield
    finally:
        planner.ENGINES = engines


def _run_studies(folder: Path) -> None:
    """Ask all that combines the kernels of the other tasks. Few kernels are new here, but some get other types."""
    networks = _towns(folder)
    if find_spec("osmium"):
        networks += _towns(folder, streets=_write_streets(folder, 60))
    for network in networks:
        for times, limits in product(_TIMES, _LIMITS):
            network.map_journeys(_POINTS, ["D"], **times, **limits)
        for times in _TIMES + _PERCENTILES:
            network.matrix(_POINTS, _POINTS, breakdown=True, **times)
        network.accessibility(_POINTS, None, "jobs", 30, between=_WINDOW)
        network.map(_POSITION, at="08:00", isochrones=30)
        network.grid(points=_POINTS, geometry=False)
        network.edited({"edits": [{"routes": ["red"], "headway": "00:05", "speed": 1.1}]}).fastest_duration("A")
        for ending in ("txt", "csv", "parquet"):
            network.export(folder / f"edges.{ending}")
            Network.from_gtfs(folder / f"edges.{ending}").save(folder / "edges.esdg")

    # From 2**15 places on, a matrix numbers them with 32 bits. Over 2**20 rows are broken down in slices.
    many_points = pd.DataFrame({"id": range(2**15), "lat": 1.0005, "lon": 1.03})
    networks[0].matrix(["A"], many_points, at="08:00")
    few_points = pd.DataFrame({"id": range(33), "lat": 1.0005, "lon": 1.03})
    networks[0].matrix(few_points, many_points, at="08:00", breakdown=True)


def _compile_benchmark(algorithms: Sequence[str], _folder: Path) -> None:
    compile_algorithms(algorithms)
