"""Rules about the source that no single feature's test would notice being broken."""

import ast
import dis
import importlib
import importlib.util
import pkgutil
from pathlib import Path

import numba

import shapehash
from shapehash._util.kernel import SHARED, kernel

MODULES = [
    importlib.import_module(module.name)
    for module in pkgutil.walk_packages(shapehash.__path__, "shapehash.")
    if not module.name.endswith("__main__")
]


def test_kernels_use_no_step_or_constant_from_another_file():
    """numba's cache would keep running the old one after that file changed."""
    checked, shared = 0, [Path(name).stem for name in SHARED]
    for module in MODULES:
        with open(module.__file__, encoding="utf-8") as file:
            tree = ast.parse(file.read())
        imported = {
            alias.asname or alias.name
            for node in tree.body
            if isinstance(node, ast.ImportFrom)
            and node.level
            and (node.module or "").rpartition(".")[2] not in shared
            for alias in node.names
        }
        for function in vars(module).values():
            if numba.extending.is_jitted(function) and function.__module__ == module.__name__:
                steps = dis.get_instructions(function.py_func)
                used = {step.argval for step in steps if step.opname == "LOAD_GLOBAL"}
                assert not imported & used, function
                checked += 1
    assert checked > 20


def test_kernels_work_where_nothing_can_be_cached():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # no file, so no place for a cache
    assert kernel(namespace["double"])(21) == 42


LAYERS = [
    ["sampling"],
    ["_minhash"],
    ["_store"],
    ["_core"],
    ["polygons", "histograms", "trajectories", "points"],
    ["_io"],
    ["distributed"],
    ["cli"],
]


def imports_of(module):
    for node in ast.walk(ast.parse(Path(module.__file__).read_text("utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = importlib.util.resolve_name(
                "." * node.level + (node.module or ""), module.__package__
            )
            yield from (f"{base}.{alias.name}" for alias in node.names)


def test_each_layer_imports_only_from_those_above_it():
    depth = {package: n for n, layer in enumerate(LAYERS) for package in layer}
    for module in MODULES:
        own = module.__name__.split(".")[1]
        for first, second, *_ in (f"{name}.".split(".") for name in imports_of(module)):
            if first == "shapehash" and second in depth and second != own:
                allowed = depth[second] < depth[own] if own in depth else own == "_open"
                assert allowed, f"{module.__name__} imports {second}"
            assert first != "sqlite3" or own == "_store"
            assert first not in ("shapely", "pyproj") or own not in ("sampling", "_minhash")
