"""Dates and times as people spell them. The machine's own time zone plays no part."""

import datetime
import re
import zoneinfo
from functools import lru_cache

import numpy as np

_EPOCH = datetime.datetime(1970, 1, 1)
_DAY_AND_MONTH = re.compile(r"(\d\d?)([./-]) ?(\d\d?)\2 ?(\d{4}|\d\d)\.?(?:[ ,T]+(.*))?")
_NUMBER = re.compile(r"[-+]?(\d+[.,]?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)

_NOT_ZONES = "AM|PM|JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC"
_NAME = rf"[A-Z][A-Za-z]+(?:/[\w+-]+){{1,2}}|Z|(?!(?:{_NOT_ZONES})\b)[A-Z]{{2,5}}"
_ZONED = re.compile(
    rf"""(?P<clock>.*?\d:\d\d(?::\d\d(?:[.,]\d+)?)?(?:\s?[AaPp]\.?[Mm]\b\.?)?)
    \s*(?:(?:GMT|UTC?)?\s?(?P<sign>[-+\u2212])(?P<hours>\d\d?)(?::?(?P<minutes>\d\d))?\b)?
    \s*(?:[(\[]?(?P<name>{_NAME}|utc|gmt|z)\b[)\]]?)?
    (?(sign)\s*(?:\([^)]*\)|\[[^]]*\])?)
    (?P<year>\s*\d{{4}})?""",
    re.VERBOSE,
)
# Hours east of Greenwich. Of a name's several meanings, this is the one with summer time beside it.
_ZONES = """
    HST -10, AKST HDT -9, PST AKDT -8, MST PDT -7, CST MDT -6, EST CDT -5, AST EDT -4, NST -3.5,
    ADT BRT -3, NDT -2.5, BRST -2, Z UT UTC GMT WET 0, CET MET MEZ WEST BST WAT 1,
    CEST MEST MESZ EET SAST CAT 2, EEST MSK EAT 3, MSD 4, AWST HKT SGT 8, JST KST 9, ACST 9.5,
    AEST 10, ACDT 10.5, AEDT 11, NZST 12, NZDT 13
"""
_OFFSETS = {"": 0.0} | {
    name: 3600 * float(hours)
    for *names, hours in map(str.split, _ZONES.split(","))
    for name in names
}


def seconds_of(text: str, day_first: bool) -> float | None:
    """Read a time as seconds since 1970. A blank is NaN, and what cannot be read is None.

    A time with no zone, or with one that is not known, is taken for UTC.
    """
    if not text or text.upper() in ("NA", "N/A", "NAT", "NULL"):
        return np.nan
    if _NUMBER.fullmatch(text):
        return float(text.replace(",", "."))
    local, zone = split_zone(text)
    seconds = _local_seconds(local, day_first)
    return None if seconds is None else seconds - (offset_of(zone, seconds) or 0.0)


def split_zone(text: str) -> tuple[str, str | float]:
    """Return a time without its zone, and the zone's offset in seconds or else its name."""
    ends_in_clock = text[-3:-2] == ":" and text[-6:-5] in " :"  # the usual case, quickly
    if (ends_in_clock and text[-5:-4].isdigit()) or not (found := _ZONED.fullmatch(text[:100])):
        return text, ""
    local = found["clock"] + (found["year"] or "")
    if not found["sign"]:
        return local, found["name"] or ""
    # GMT+2 is east of Greenwich, as JavaScript and Java write it; only POSIX has it the other way.
    seconds = 3600.0 * int(found["hours"]) + 60 * int(found["minutes"] or 0)
    return local, seconds if found["sign"] == "+" else -seconds


def offset_of(zone: str | float, local_seconds: float = 0.0) -> float | None:
    """Return the seconds by which a zone is ahead of UTC, or None if it is not known."""
    if not isinstance(zone, str):
        return zone
    if "/" not in zone:
        return _OFFSETS.get(zone.upper())
    try:
        moment = _EPOCH + datetime.timedelta(seconds=local_seconds)
        return (zoneinfo.ZoneInfo(zone).utcoffset(moment) or datetime.timedelta()).total_seconds()
    except (KeyError, ValueError, OSError, OverflowError):
        return None


def _local_seconds(text: str, day_first: bool) -> float | None:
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
            moment = parser.parse(
                re.sub(r"^(\d{4})\D(\d\d?)\D(\d\d?)日", r"\1-\2-\3", text[:100]),
                default=_EPOCH,
                tzinfos=lambda name, offset: offset or int(offset_of(name or "") or 0),
            )
        except (ValueError, ArithmeticError):
            return None
    try:
        return (
            moment.replace(tzinfo=None) - _EPOCH - (moment.utcoffset() or datetime.timedelta())
        ).total_seconds()
    except ValueError:
        return None
