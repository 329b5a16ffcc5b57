"""Selection by random sampling, as in Agarwal's lecture notes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import fraction, whole_number
from ..errors import InputError


def quantile(values: ArrayLike, q: float = 0.5, *, seed: int = 0) -> float:
    """Select an exact quantile by random sampling.

    A sample brackets the wanted rank, so that only the values between the brackets need ordering.

    Parameters
    ----------
    values : array_like
        Integers or floats, of any shape.
    q : float, default 0.5
        The quantile, in [0, 1].
    seed : int, default 0
        Seeds the sample; at least 0. It changes only the time taken.

    Returns
    -------
    int or float
        The value of rank floor(q * (n - 1)) among the n values, counting from 0.

    Raises
    ------
    InputError
        If the values are empty, not numbers or include NaN, or an option is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.points.quantile([9, 1, 5, 7, 3])
    5
    """
    numbers = np.ravel(values)
    if numbers.dtype.kind not in "iuf" or not len(numbers) or np.isnan(numbers).any():
        raise InputError("values must be one or more numbers, none of them NaN")
    rank = math.floor(fraction("q", q, zero=True, one=True) * (len(numbers) - 1))
    rng, size = np.random.default_rng(whole_number("seed", seed, 0)), math.isqrt(len(numbers))
    # Agarwal's fixed margin of 5 ranks would miss the target more and more often as n grows.
    margin = 2 * math.isqrt(size) + 5
    while True:
        sample, middle = np.sort(rng.choice(numbers, size)), rank * size // len(numbers)
        low = sample[middle - margin] if middle >= margin else numbers.min()
        high = sample[middle + margin] if middle + margin < size else numbers.max()
        below = numbers < low
        between, skipped = numbers[~below & (numbers <= high)], np.count_nonzero(below)
        if skipped <= rank < skipped + len(between):
            return np.partition(between, rank - skipped)[rank - skipped].item()
