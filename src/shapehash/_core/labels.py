"""Labels: the values by which `within` divides items and `where` chooses them."""

import contextlib
import datetime
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._util.arrays import Ints
from ..errors import InputError
from .properties import NO_PROPERTIES, NoColumnError, Properties, as_list, plain, to_json

_MOST_NAMES = 16  # a longer list of text holds labels, not the names of columns
_WHOLE = re.compile(r"(-?(?:0|[1-9]\d*))\.0+", re.ASCII)
# Stricter than `fromisoformat`, which would take a name such as 2023-05-01_01-02 for a time.
_ISO_DATE = re.compile(
    r"\d{4}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d(?:\.\d{1,6}(\d*))?)?(?:Z|[+-]\d\d(?::?\d\d)?)?)?"
)


def label(value: Any) -> str:
    """Spell a value so that it agrees with itself as a file of another format holds it."""
    if type(value) is int or (isinstance(value, float) and math.isinf(value)):
        return str(value)
    if not isinstance(text := plain(value), str):
        try:
            whole = isinstance(text, float) and text.is_integer()
            return "" if text is None else to_json(int(text) if whole else text)
        except TypeError:
            raise InputError(f"{value!r:.80} cannot be a label; give text or a number") from None
    if number := _WHOLE.fullmatch(text):
        return number[1]
    if date := _ISO_DATE.fullmatch(text):
        with contextlib.suppress(ValueError, OverflowError):
            moment = datetime.datetime.fromisoformat(text)
            moment = moment.astimezone(datetime.UTC) if moment.tzinfo else moment
            return moment.isoformat(timespec="microseconds") + (date[1] or "").rstrip("0")
    return text.lower() if text.lower() in ("true", "false") else text


def label_codes(columns: Iterable[Iterable[Any]], codes: dict[tuple[str, ...], int]) -> Ints:
    """Number the rows so that those which agree in every column get the same code."""
    labels = zip(*(map(label, column) for column in columns), strict=True)
    return np.fromiter((codes.setdefault(row, len(codes)) for row in labels), np.int64)


def possible_names(within: Any) -> list[str]:
    """Return the columns that `within` may name. A list that repeats itself holds labels."""
    names = [within] if isinstance(within, str) else within
    short = isinstance(names, list | tuple) and len(names) <= _MOST_NAMES
    texts = short and all(isinstance(name, str) for name in names)
    return list(names) if texts and len(set(names)) == len(names) else []


class WithinFrames(NamedTuple):
    """What a user gave for `within`, and columns that must agree as well."""

    given: Any
    columns: list[str]


def within_codes(within: Any, sides: Sequence[tuple[Properties, Ints]]) -> list[Ints] | None:
    """Give each side's rows a code, by the columns that `within` names or the labels it holds."""
    parts = within if isinstance(within, WithinFrames) else [within]
    columns = [column for part in parts for column in _columns(part, sides)]
    codes: dict[tuple[str, ...], int] = {}
    return [label_codes(own, codes) for own in zip(*columns, strict=True)] or None


def _columns(within: Any, sides: Sequence[tuple[Properties, Ints]]) -> list[list[list[Any]]]:
    """Return each column of labels, as its values on each side."""
    names, ((properties, rows), *others) = possible_names(within), sides
    bare = properties is NO_PROPERTIES and not others and not isinstance(within, str)
    if within is None or (names and not (bare and len(names) == len(rows))):
        names = [name for name in names if name != "none" or has_column(properties, name)]
        return [_on_each_side(name, sides) for name in names]
    arrays = within if others and isinstance(within, list | tuple) else [within]
    if len(arrays) != len(sides) or not all(map(is_many, arrays)):
        what = "a pair of arrays, with a label for each item of each side" if others else "labels"
        raise InputError(f"within must be the name of a column, a list of names, or {what}")
    arrays = list(map(as_list, arrays))
    for labels, (_, own) in zip(arrays, sides, strict=True):
        if len(labels) != len(own):
            raise InputError(f"there are {len(own):,} items but {len(labels):,} labels for within")
    return [arrays]


def _on_each_side(name: str, sides: Sequence[tuple[Properties, Ints]]) -> list[list[Any]]:
    columns = []
    for (properties, rows), side in zip(sides, ("left", "right"), strict=False):
        try:
            columns.append(properties.column(name, rows))
        except NoColumnError as error:
            raise InputError(f"on the {side}, " * (len(sides) > 1) + str(error)) from None
    return columns


def wanted_labels(where: Any) -> dict[str, set[tuple[str, ...]]]:
    """Check `where`, and spell the values that it accepts for each property."""
    if not isinstance(where, Mapping) or not all(isinstance(name, str) for name in where):
        raise InputError(
            f"where must map the names of properties to a value or a list, not be {where!r:.80}"
        )
    return {
        name: {(label(value),) for value in (as_list(values) if is_many(values) else [values])}
        for name, values in where.items()
    }


def is_many(value: Any) -> bool:
    many = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return many and getattr(value, "ndim", 1) > 0


def has_column(properties: Properties, name: str) -> bool:
    with contextlib.suppress(InputError):
        return properties.column(name, np.empty(0, np.int64)) == []
    return False
