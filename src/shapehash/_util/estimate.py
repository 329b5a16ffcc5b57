"""A value that is estimated from a sample."""

from typing import NamedTuple


class Estimate(NamedTuple):
    """A value that is estimated from a sample, with a confidence interval.

    Attributes
    ----------
    value : float
        The estimate.
    low, high : float
        The ends of the interval. The function that returns it states the confidence level.

    Examples
    --------
    >>> import shapely
    >>> import shapehash as sh
    >>> summary = sh.polygons.summarize([shapely.box(0, 0, 2, 2), shapely.box(1, 0, 3, 2)])
    >>> area = summary.union_area()
    >>> area.low <= 6 <= area.high
    True
    """

    value: float
    low: float
    high: float
