"""Checking the ids and properties that come with items."""

import contextlib
import datetime
import decimal
import json
import math
import uuid
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._store.tables import Id
from ..errors import InputError


def checked_ids(ids: Any) -> list[Id]:
    """One id or many, as Python strings and integers."""
    if hasattr(ids, "to_pylist"):
        ids = ids.to_pylist()
    elif hasattr(ids, "tolist"):
        ids = ids.tolist()
    many = list(ids) if isinstance(ids, Iterable) and not isinstance(ids, str | bytes) else [ids]
    return [id_ if type(id_) is int else checked_id(id_) for id_ in many]


def checked_id(id_: Any) -> Id:
    if isinstance(id_, str):
        try:
            id_.encode()
        except UnicodeEncodeError:
            raise InputError(f"the id {id_!r} is not valid Unicode") from None
        return str(id_) if isinstance(id_, np.str_) else id_
    if isinstance(id_, Integral) and not isinstance(id_, bool):
        return int(id_)
    raise InputError(f"an id must be a string or an integer, not {id_!r}")


def repeated(ids: Sequence[Id]) -> list[Id]:
    if len(set(ids)) == len(ids):
        return []
    return [id_ for id_, count in Counter(ids).items() if count > 1]


def some_of(ids: Sequence[Id]) -> str:
    """A few ids, for a message."""
    more = f" and {len(ids) - 5:,} more" if len(ids) > 5 else ""
    return ", ".join(map(repr, ids[:5])) + more


def id_array(ids: Sequence[Id]) -> NDArray[Any]:
    """Integers as int64 or uint64 where they fit, and anything else as the objects themselves."""
    if all(type(id_) is int for id_ in ids):
        for dtype in np.int64, np.uint64:
            with contextlib.suppress(OverflowError):
                return np.array(ids, dtype)
    return np.array(ids, object)


def property_rows(properties: Any, count: int) -> Sequence[Any]:
    """A mapping or None for each item, from a list, a DataFrame or a single mapping."""
    if properties is None:
        return [None] * count
    if hasattr(properties, "to_pylist"):
        rows = properties.to_pylist()
    elif hasattr(properties, "dtypes") and hasattr(properties, "columns"):
        shapes = [name for name, dtype in properties.dtypes.items() if str(dtype) == "geometry"]
        rows = properties.drop(columns=shapes).to_dict("records") or [None] * len(properties)
    else:
        many = isinstance(properties, Iterable) and not isinstance(properties, Mapping | str)
        rows = list(properties) if many else [properties]
    if len(rows) != count:
        raise InputError(f"there are {count} items but properties for {len(rows)}")
    return rows


def properties_text(row: Any, id_: Id) -> str | None:
    if row is None:
        return None
    if not isinstance(row, Mapping):
        raise InputError(f"the properties of item {id_!r} must be a mapping, not {row!r}")
    try:
        return to_json(dict(row)) if row else None
    except (TypeError, RecursionError) as error:
        raise InputError(f"the properties of item {id_!r} do not fit JSON: {error}") from None


def to_json(value: Any) -> str:
    """Strict JSON. NaN and missing values become null; dates, decimals and bytes become text."""
    try:
        return _encode(value)
    except (TypeError, ValueError):
        return _encode(_plain(value))


_encode = json.JSONEncoder(allow_nan=False, separators=(",", ":")).encode


def _plain(value: Any) -> Any:
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else str(value)
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {_plain(key): _plain(member) for key, member in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(member) for member in value]
    missing = type(value).__name__ in ("NAType", "NaTType")  # without importing pandas
    if missing or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, decimal.Decimal | datetime.timedelta | uuid.UUID):
        return str(value)
    return value.hex() if isinstance(value, bytes) else value
