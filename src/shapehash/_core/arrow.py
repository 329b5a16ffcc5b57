"""Columns of results and properties as Arrow. pyarrow is imported only when it is needed."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .properties import to_json

if TYPE_CHECKING:
    import pyarrow

Columns = Mapping[str, Any]  # NumPy or Arrow arrays


def arrow_column(values: list[Any]) -> "pyarrow.Array":
    """Values that are nested or of mixed types become text."""
    import pyarrow

    types = set(map(type, values)) - {type(None)}
    if not types & {dict, list} and (len(types) < 2 or types == {int, float}):
        try:
            return pyarrow.array(values, None if types else pyarrow.string())
        except (pyarrow.ArrowException, OverflowError, UnicodeError):
            pass
    texts = (v if v is None or isinstance(v, str) else _text(v) for v in values)
    escaped = [text and text.encode(errors="backslashreplace").decode() for text in texts]
    return pyarrow.array(escaped, pyarrow.string())


def _text(value: Any) -> str:
    try:
        return to_json(value)
    except TypeError:  # such as a geometry
        return str(value)


def arrow_table(columns: Columns) -> "pyarrow.Table":
    """An array of objects holds ids, which become text so that every chunk has one type."""
    import pyarrow

    ids = (name for name, c in columns.items() if isinstance(c, np.ndarray) and c.dtype == object)
    return pyarrow.table({**columns, **{n: arrow_column(list(map(str, columns[n]))) for n in ids}})


def table_of(rows: Sequence[Any], names: Sequence[str]) -> "pyarrow.Table":
    return arrow_table({name: arrow_column([row.get(name) for row in rows]) for name in names})
