"""Users' algorithms in Python files. docs/plugins.md gives the contract."""

import importlib.util
import sys
from pathlib import Path
from typing import Any

from esdg.algorithms.contracted.queries import Queries
from esdg.algorithms.instance import Instance
from esdg.algorithms.registry import Algorithm
from esdg.benchmark.entrants.entrant import Entrant
from esdg.benchmark.entrants.inputs import inputs_for
from esdg.support.arrays import Array
from esdg.support.errors import EsdgError


def load_file(entrant: Entrant) -> Algorithm:
    path = Path(entrant.path)
    spec = importlib.util.spec_from_file_location(f"esdg_plugin_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise EsdgError(f"{path}: a plugin is a Python file, with a name that ends in .py")
    sys.path.append(str(path.absolute().parent))  # for the modules beside it
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    for function in ("prepare", "batch" if entrant.batch else "query"):
        if not callable(getattr(module, function, None)):
            raise EsdgError(f"{path} defines no function {function}()")

    def prepare(instance: Instance) -> Any:
        connections, needed = inputs_for(instance, entrant.needs, entrant.pruned)
        return module.prepare(instance.stops, connections, **needed, **entrant.parameters)

    def prepare_batch(instance: Instance, threads: int) -> Any:
        data = prepare(instance)

        def batch(queries: Queries, answers: Array) -> int:
            return int(module.batch(data, queries.stop, queries.time, answers))

        return batch

    if entrant.batch:
        return Algorithm(entrant.name, entrant.problem, prepare_batch, None)
    return Algorithm(entrant.name, entrant.problem, prepare, module.query)
