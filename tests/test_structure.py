"""Rules about the source that no single feature's test would notice being broken."""

import ast
import importlib
import pkgutil
from pathlib import Path

import numba

import shapehash
from shapehash._kernel import SHARED, kernel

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
            if isinstance(node, ast.ImportFrom) and node.level and node.module not in shared
            for alias in node.names
        }
        for function in vars(module).values():
            if numba.extending.is_jitted(function) and function.__module__ == module.__name__:
                assert not imported & set(function.py_func.__code__.co_names), function
                checked += 1
    assert checked > 20


def test_kernels_work_where_nothing_can_be_cached():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # no file, so no place for a cache
    assert kernel(namespace["double"])(21) == 42
