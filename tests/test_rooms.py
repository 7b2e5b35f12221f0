"""Imports run one way, late ones and those for type checking included."""

import ast
import graphlib
from pathlib import Path

import springline

PACKAGE = Path(springline.__file__).parent
MAY_IMPORT = {
    "cli": {"analyses", "output", "study", "scenario"},
    "analyses": {"output", "loading", "study", "solver", "railway", "model", "scenario"},
    "output": {"study", "railway", "model", "scenario"},
    "loading": {"study", "solver", "railway", "model", "scenario"},
    "study": {"solver", "scenario"},
    "solver": {"railway", "model", "scenario"},
    "railway": {"model", "scenario"},
    "model": {"scenario"},
    "scenario": set(),
}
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
