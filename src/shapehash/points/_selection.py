"""Selection by random sampling, as in Agarwal's lecture notes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from .._util.checks import fraction, whole_number
from ..errors import InputError


def quantile(values: ArrayLike, q: float = 0.5, *, seed: int = 0) -> float:
    """The value of rank floor(q * (n - 1)), exactly. The seed changes only the time taken.

    A sample brackets that rank, so that only the values between the brackets need ordering.

    >>> quantile([9, 1, 5, 7, 3])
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
