"""Columns of times, read only to put points in order."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..._util.arrays import Floats
from ..._util.times import seconds_of
from ...errors import InputError
from ..formats.table import encoded, is_text, plain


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
        seconds = [seconds_of(str(text or "").strip(), day_first) for text in spellings]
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
