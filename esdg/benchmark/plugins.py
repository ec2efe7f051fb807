"""Users' own algorithms, each in a Python file. docs/plugins.md gives the contract."""

import importlib.util
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from esdg.algorithms.instance import Instance
from esdg.algorithms.registry import Algorithm
from esdg.support.arrays import owners, stable_order
from esdg.support.errors import EsdgError
from esdg.timetable.connections import Array, Indexes, Times
from esdg.timetable.vehicles import NO_ALIGHTING, NO_BOARDING


class PluginVehicles(NamedTuple):
    """These two are public, and so stay apart from the timetable's own."""

    vehicle: Indexes
    can_board: Array
    can_alight: Array
    from_vehicle: Indexes
    to_vehicle: Indexes


class PluginFootpaths(NamedTuple):
    first: Indexes
    stop: Indexes
    seconds: Times
    change_seconds: Times


def load_plugin(name: str, path: Path, parameters: Mapping[str, Any], needs: Sequence[str], pruned: bool) -> Algorithm:
    spec = importlib.util.spec_from_file_location(f"esdg_plugin_{path.stem}", path)
    if spec is None or spec.loader is None:
        raise EsdgError(f"{path}: a plugin is a Python file, with a name that ends in .py")
    sys.path.append(str(path.absolute().parent))  # for the modules beside it
    module = sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    for function in ("prepare", "query"):
        if not callable(getattr(module, function, None)):
            raise EsdgError(f"{path} defines no function {function}()")

    def prepare(instance: Instance) -> Any:
        edges = instance.links.connections() if pruned else instance.connections
        order = stable_order(edges.departure, edges.arrival)
        asked = {need: _NEEDS[need](instance, order) for need in needs}
        return module.prepare(instance.stops, edges.take(order), **asked, **parameters)

    return Algorithm(name, prepare, module.query)


def _vehicles(instance: Instance, order: Indexes) -> PluginVehicles:
    own = instance.vehicles
    barred = own.restrictions(len(order))[order]
    allowed = barred & NO_BOARDING == 0, barred & NO_ALIGHTING == 0
    return PluginVehicles(owners(own.first)[order], *allowed, own.from_vehicle.copy(), own.to_vehicle.copy())


def _footpaths(instance: Instance, order: Indexes) -> PluginFootpaths:
    paths = instance.footpaths
    return PluginFootpaths(paths.first_path.copy(), paths.stop.copy(), paths.seconds.copy(), paths.change_times(0))


_NEEDS = {"vehicles": _vehicles, "footpaths": _footpaths}
