"""A table's chunks as the values and types that SQLite has."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.arrow import Columns
from ..._core.properties import plain, to_json
from ..._store.results import save_results
from .tables import as_lists

_INTEGERS = range(-(2**63), 2**63)


def save_sqlite(chunks: Iterable[Columns], path: Path) -> None:
    chunks = iter(chunks)
    first = next(chunks)
    types = {_storable(name): _type_of(column) for name, column in first.items()}
    batches = (
        list(map(_cells, lists))
        for chunk in itertools.chain([first], chunks)
        for lists in as_lists(chunk)
    )
    save_results(types, batches, path)


def _type_of(column: Any) -> type:
    """Go by the array's type, which an empty column or one of nulls has too."""
    if isinstance(column, np.ndarray):
        return {"b": int, "i": int, "u": int, "f": float}.get(column.dtype.kind, str)
    from pyarrow import types

    type_ = column.type.value_type if types.is_dictionary(column.type) else column.type
    if types.is_integer(type_) or types.is_boolean(type_):
        return int
    if types.is_binary(type_) or types.is_large_binary(type_):
        return bytes
    return float if types.is_floating(type_) else str


def _cells(values: list[Any]) -> list[Any]:
    kinds = set(map(type, values))
    if kinds == {float} or (
        kinds == {int} and min(values) in _INTEGERS and max(values) in _INTEGERS
    ):
        return values
    return list(map(_storable, values))


def _storable(value: Any) -> Any:
    if isinstance(value, str):
        return value if value.isascii() else value.encode(errors="backslashreplace").decode()
    if isinstance(value, int):  # a larger one would be rounded as a float, so keep its digits
        return int(value) if value in _INTEGERS else str(value)
    if value is None or isinstance(value, float | bytes):
        return value
    return to_json(value) if isinstance(value, dict | list) else str(plain(value))
