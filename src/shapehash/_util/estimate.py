"""A value that is estimated from a sample."""

from typing import NamedTuple


class Estimate(NamedTuple):
    """The truth lies between `low` and `high`, as often as whatever made this promises."""

    value: float
    low: float
    high: float
