"""Columns of times, read only to put points in order."""

import datetime
import re
import warnings
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from ..._util.arrays import Floats
from ...errors import InputError
from ..formats.table import encoded, is_text, plain

_EPOCH = datetime.datetime(1970, 1, 1)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?(?:[ ,T]+(.*))?")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def possible_times(
    columns: Sequence[Any], numbers: Sequence[int], unit: str, order: str | None
) -> list[Floats]:
    """Each row's time, or NaN: twice, if day and month could be either way round."""
    arrays = list(map(plain, columns))
    if not any(map(is_text, arrays)):
        try:
            return [np.concatenate(list(map(_as_numbers, arrays)))]
        except pa.ArrowException:
            raise InputError(
                f"values of type {arrays[0].type} are not times; name others with --time"
            ) from None
    for zone in None, "UTC":
        try:
            return [np.concatenate([_as_numbers(a.cast(pa.timestamp("us", zone))) for a in arrays])]
        except pa.ArrowException:
            continue

    spellings, codes = encoded(arrays, from_text=False)
    readings: list[Floats] = []
    for day_first in [order == "dmy"] if order else [True, False]:
        seconds = [_seconds(str(text or "").strip(), day_first) for text in spellings]
        if None not in seconds:
            readings.append(np.array(seconds, float)[codes])
    if not readings:
        bad = seconds.index(None)
        raise InputError(
            f"{unit} {numbers[int(np.argmax(codes == bad))]} has the time "
            f"{spellings[bad]!r:.60}, which "
            "cannot be read; name another column with --time, or keep the rows' order with "
            "--time none"
        )
    return readings


def _as_numbers(array: pa.Array) -> Floats:
    if pa.types.is_temporal(array.type):
        array = array.view(pa.int32() if array.type.bit_width == 32 else pa.int64())
    return array.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False)


def _seconds(text: str, day_first: bool) -> float | None:
    if not text or text.upper() in ("NA", "NAT", "NULL"):
        return np.nan
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    if not (found := _DAY_AND_MONTH.fullmatch(text)):
        return _spelled(text)
    day, month = (found[1], found[3]) if day_first else (found[3], found[1])
    year = int(found[4]) + (0 if len(found[4]) == 4 else 2000 if found[4] < "69" else 1900)
    try:
        midnight = datetime.datetime(year, int(month), int(day)) - _EPOCH
    except ValueError:
        return None
    clock = _spelled(found[5]) if found[5] else 0.0
    return None if clock is None else midnight.total_seconds() + clock


@lru_cache(maxsize=2**17)
def _spelled(text: str) -> float | None:
    try:
        moment = datetime.datetime.fromisoformat(text)
    except ValueError:
        from dateutil import parser

        try:
            with warnings.catch_warnings(action="ignore"):  # about the names of time zones
                moment = parser.parse(
                    re.sub(r"^(\d{4})\D(\d\d?)\D(\d\d?)日", r"\1-\2-\3", text[:100]), default=_EPOCH
                )
        except (ValueError, ArithmeticError):
            return None
    try:
        return (
            moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or datetime.timedelta())
        ).total_seconds()
    except ValueError:
        return None
