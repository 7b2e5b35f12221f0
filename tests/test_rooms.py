"""Imports run one way, late ones and those for type checking included."""

import ast
import collections
import graphlib
from pathlib import Path

import springline

PACKAGE = Path(springline.__file__).parent
MAY_IMPORT = {
    "cli": {"analyses", "output", "study", "scenario"},
    "analyses": {
        "output",
        "loading",
        "study",
        "devices",
        "solver",
        "railway",
        "bridge",
        "readers",
        "model",
        "scenario",
    },
    "output": {"study", "railway", "bridge", "model", "scenario"},
    "loading": {"study", "solver", "railway", "bridge", "readers", "model", "scenario"},
    "study": {"devices", "solver", "scenario"},
    "devices": {"solver", "bridge", "model", "scenario"},
    "solver": {"railway", "model", "scenario"},
    "railway": {"bridge", "readers", "model", "scenario"},
    "bridge": {"readers", "model", "scenario"},
    "readers": {"model", "scenario"},
    "model": {"scenario"},
    "scenario": set(),
}
ANY_GEOMETRY = (
    "solver.common",
    "solver.running.runner",
    "study",
    "loading.collapse.load_search",
    "output.files.report",
)
OF_THE_PLANE = (
    *("model.model", "model.meshing", "model.frame", "bridge", "loading.prepared", "output.plots"),
    *("solver.arrays.layout", "solver.arrays.state", "solver.phases", "solver.plane_engine", "solver.running.device"),
)
MOST_FILES = 16  # in one folder, besides its __init__.py
MODULES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts).removesuffix(".__init__"): path
    for path in PACKAGE.rglob("*.py")
}


def imported_by(module):
    for node in ast.walk(ast.parse(MODULES[module].read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            whole = (f"{node.module}.{alias.name}" for alias in node.names)
            yield from (name if name in MODULES else node.module for name in whole)


def test_no_modules_import_each_other_in_a_circle():
    graph = {module: set(imported_by(module)) & MODULES.keys() for module in MODULES}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(MODULES)


def test_each_room_imports_only_those_below_it_and_only_the_kernels_import_taichi():
    for module in MODULES:
        room, imported = module.partition(".")[2].split(".")[0], set(imported_by(module))
        rooms = {name.split(".")[1] for name in imported & MODULES.keys() if "." in name} & MAY_IMPORT.keys()
        assert room not in MAY_IMPORT or rooms <= MAY_IMPORT[room] | {room}, module
        assert ".kernels" in module or not any(name.startswith("taichi") for name in imported), module


def test_what_serves_any_geometry_imports_nothing_of_the_plane():
    def is_among(module, names):
        return any(f"{module}.".startswith(f"springline.{name}.") for name in names)

    general = [module for module in MODULES if is_among(module, ANY_GEOMETRY)]
    assert len(general) > len(ANY_GEOMETRY)
    assert not [(module, name) for module in general for name in imported_by(module) if is_among(name, OF_THE_PLANE)]


def test_no_folder_has_many_loose_files():
    files = collections.Counter(path.parent for path in MODULES.values() if path.name != "__init__.py")
    assert not [folder for folder, count in files.items() if count > MOST_FILES]
