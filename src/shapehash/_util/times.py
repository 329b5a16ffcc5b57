"""Dates and times as people spell them."""

import datetime
import re
import warnings
from functools import lru_cache

import numpy as np

_EPOCH = datetime.datetime(1970, 1, 1)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?(?:[ ,T]+(.*))?")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def seconds_of(text: str, day_first: bool) -> float | None:
    """Read a time as seconds since 1970. A blank is NaN, and what cannot be read is None."""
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
