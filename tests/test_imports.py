"""The package's imports follow the table in CONTRIBUTING.md: downward only, and never in a circle."""

import ast
import graphlib
import re

import pytest

from tests.helpers import ROOT

CORE = {"support", "walking", "timetable", "feeds", "routing"}
MAY_IMPORT = {
    "support": set(),
    "walking": {"support"},
    "timetable": {"support", "walking"},
    "feeds": {"support", "walking", "timetable"},
    "routing": {"support", "walking", "timetable"},
    "benchmark": CORE,
    "pipeline": CORE | {"benchmark"},
    "planning": CORE,
    "user_files": CORE | {"planning"},
    "network": CORE | {"planning", "user_files"},
    "compiling": {"support", "routing", "network", "benchmark"},
    "cli": {"support", "user_files", "network", "benchmark", "compiling"},
}
FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for path in sorted((ROOT / "esdg").rglob("*.py"))
}


def imported_by(path):
    """Yield the package's modules that a file imports anywhere, also inside functions and for type checking."""
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names if alias.name in FILES)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0, f"{path} has a relative import, which numba's cache would not follow"
            if node.module in FILES:
                submodules = [f"{node.module}.{alias.name}" for alias in node.names]
                yield from (name if name in FILES else node.module for name in submodules)


IMPORTS = {module: set(imported_by(path)) for module, path in FILES.items()}


def part_of(module):
    """Return the folder or file of esdg/ that holds a module. The package itself stands for `Network`."""
    return module.split(".")[1] if "." in module else "network"


@pytest.mark.parametrize("part", MAY_IMPORT)
def test_a_part_imports_only_what_lies_below_it(part):
    modules = [module for module in IMPORTS if part_of(module) == part]
    allowed = MAY_IMPORT[part] | {part}
    assert modules
    assert [(module, other) for module in modules for other in IMPORTS[module] if part_of(other) not in allowed] == []


def test_no_imports_go_round_in_a_circle():
    assert set(graphlib.TopologicalSorter(IMPORTS).static_order()) == set(FILES)


def test_planning_reaches_the_engines_only_through_the_doors_of_routing():
    engines = tuple(f"esdg.routing.{family}" for family in ("paper", "contracted", "rider"))
    modules = [module for module in IMPORTS if part_of(module) == "planning"]
    assert [(module, other) for module in modules for other in IMPORTS[module] if other.startswith(engines)] == []


def test_the_table_in_contributing_lists_every_folder_and_no_other():
    listed = set(re.findall(r"^\| `(esdg/[\w/.]+)` \|", (ROOT / "CONTRIBUTING.md").read_text(), re.MULTILINE))
    folders = {f"{path.parent.relative_to(ROOT)}/" for path in FILES.values()} - {"esdg/"}
    assert listed == folders | {"esdg/user_files.py", "esdg/network.py", "esdg/compiling.py"}
    assert set(map(part_of, FILES)) == {*MAY_IMPORT, "__main__"}
