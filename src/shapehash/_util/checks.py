"""Checks of options, which say what is wrong with a value."""

import math
from numbers import Integral, Real

from ..errors import InputError


def whole_number(name: str, value: object, low: int | None = None, high: int | None = None) -> int:
    """Return `value` as a Python integer, which cannot overflow, or say what is wrong with it."""
    if not isinstance(value, Integral) or isinstance(value, bool):
        raise InputError(f"{name} must be a whole number, not {value!r}")
    number = int(value)
    if low is not None and number < low:
        raise InputError(f"{name} must be at least {low}, not {number}")
    if high is not None and number > high:
        raise InputError(f"{name} must be at most {high}, not {number}")
    return number


def fraction(name: str, value: object, *, zero: bool = False, one: bool = False) -> float:
    """Return `value` as a float between 0 and 1; `zero` and `one` admit the ends."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if 0 < number < 1 or (zero and number == 0) or (one and number == 1):
            return number
    low, high = "at least 0" if zero else "above 0", "at most 1" if one else "below 1"
    raise InputError(f"{name} must be a number {low} and {high}, not {value!r}")


def positive(name: str, value: object, *, zero: bool = False) -> float:
    """Return `value` as a finite float above 0; `zero` admits 0."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if 0 < number < math.inf or (zero and number == 0):
            return number
    raise InputError(f"{name} must be a number {'at least' if zero else 'above'} 0, not {value!r}")


def flag(name: str, value: object) -> bool:
    if value not in (True, False):
        raise InputError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def one_of(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = f"{', '.join(map(repr, choices[:-1]))} or {choices[-1]!r}"
        raise InputError(f"{name} must be {listed}, not {value!r}")
    return value
