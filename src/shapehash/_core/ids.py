"""Checking the ids that come with items."""

import contextlib
from collections import Counter
from collections.abc import Iterable, Sequence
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
