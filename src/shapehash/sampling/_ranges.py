"""Small hash values in an interval or a rectangle, found without visiting the range.

h(x) / p is the vertical distance from the line y = (a*x + b) / p down to the nearest integer point,
so the small values lie on the upper hull of the integer points under that line.
"""

import heapq
from collections.abc import Iterator

from .._util.checks import whole_number
from ..errors import InputError
from ._numbers import is_prime

Point = tuple[int, int]


def integer_hull(a: int, b: int, p: int, lo: int, hi: int) -> list[Point]:
    """Find the upper convex hull of the integer points on or under a line.

    Parameters
    ----------
    a, b : int
        The coefficients of the line y = (a*x + b) / p.
    p : int
        The denominator, a prime.
    lo, hi : int
        The least and the greatest x.

    Returns
    -------
    list of (int, int)
        The O(log p) vertices (x, y), from left to right.

    Raises
    ------
    InputError
        If an argument is not an integer, `p` is not prime, or `lo` is above `hi`.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.sampling.integer_hull(3, 1, 7, 0, 10)
    [(0, 0), (2, 1), (9, 4), (10, 4)]
    """
    a, b, p, lo, hi = _checked(a=a, b=b, p=p, lo=lo, hi=hi)
    _require_points(lo, hi)
    from_left = [x for x, _, _ in _descent(a, b, p, lo, hi)]
    from_right = [-x for x, _, _ in _descent(-a, b, p, -hi, -lo)]
    return [(x, (a * x + b) // p) for x in sorted({*from_left, *from_right})]


def interval_min(a: int, b: int, p: int, lo: int, hi: int) -> Point:
    """Find the smallest value of a linear hash over an interval, in O(log p) steps.

    Parameters
    ----------
    a, b : int
        The coefficients of the hash h(x) = (a*x + b) mod p.
    p : int
        The modulus, a prime.
    lo, hi : int
        The ends of the interval, both included.

    Returns
    -------
    (int, int)
        The pair (x, h(x)) with the smallest hash. Ties go to the smaller x.

    Raises
    ------
    InputError
        If an argument is not an integer, `p` is not prime, or `lo` is above `hi`.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.sampling.interval_min(123456789123456789, 987654321, 2**61 - 1, 1, 10**18)
    (957795853191272474, 0)
    """
    a, b, p, lo, hi = _checked(a=a, b=b, p=p, lo=lo, hi=hi)
    _require_points(lo, hi)
    return _minimum(a, b, p, lo, hi)


def bottom_k(a: int, b: int, p: int, lo: int, hi: int, k: int) -> list[Point]:
    """Find the k smallest values of a linear hash over an interval, in O(log p) steps each.

    Parameters
    ----------
    a, b : int
        The coefficients of the hash h(x) = (a*x + b) mod p.
    p : int
        The modulus, a prime.
    lo, hi : int
        The ends of the interval, both included. It is empty if `lo` is above `hi`.
    k : int
        The number of values; at least 0. An interval of fewer integers gives them all.

    Returns
    -------
    list of (int, int)
        The pairs (x, h(x)), smallest hash first. Ties go to the smaller x.

    Raises
    ------
    InputError
        If an argument is not an integer, `p` is not prime, or `k` is negative.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.sampling.bottom_k(37, 11, 101, 0, 50, 3)
    [(27, 0), (38, 3), (8, 4)]
    """
    a, b, p, lo, hi = _checked(a=a, b=b, p=p, lo=lo, hi=hi)
    k = whole_number("k", k, 0)
    smallest = ascending([(a, b, lo, hi)], p)
    return [(x, value) for _, (value, _, x) in zip(range(k), smallest, strict=False)]


def interval_sample(a: int, b: int, p: int, lo: int, hi: int, limit: int) -> list[Point]:
    """Take a consistent sample of an interval: the integers whose hash is below a limit.

    It costs O(log p) steps, and then O(1) for each integer in the sample.

    Parameters
    ----------
    a, b : int
        The coefficients of the hash h(x) = (a*x + b) mod p.
    p : int
        The modulus, a prime.
    lo, hi : int
        The ends of the interval, both included. It is empty if `lo` is above `hi`.
    limit : int
        The exclusive bound on the hash. The sampling rate is limit / p.

    Returns
    -------
    list of (int, int)
        Every (x, h(x)) with h(x) < limit, in order of x.

    Raises
    ------
    InputError
        If an argument is not an integer, or `p` is not prime.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.sampling.interval_sample(37, 11, 101, 0, 50, 10)
    [(8, 4), (19, 7), (27, 0), (38, 3), (49, 6)]
    """
    a, b, p, lo, hi, limit = _checked(a=a, b=b, p=p, lo=lo, hi=hi, limit=limit)
    return list(_hits(a, b, p, lo, hi, limit))


def rectangle_sample(
    a: int, b: int, c: int, p: int, x0: int, x1: int, y0: int, y1: int
) -> list[Point]:
    """Take a consistent sample of the integer points in a rectangle, at rate 1 / p.

    The cost depends on the size of the sample, and not on the rectangle's area.

    Parameters
    ----------
    a, b, c : int
        The coefficients of the hash (a*x + b*y + c) mod p.
    p : int
        The modulus, a prime.
    x0, x1, y0, y1 : int
        The rectangle [x0, x1] by [y0, y1], boundary included. It may be empty.

    Returns
    -------
    list of (int, int)
        Every (x, y) whose hash is 0, in order of x and then y.

    Raises
    ------
    InputError
        If an argument is not an integer, or `p` is not prime.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.sampling.rectangle_sample(37, 11, 5, 101, 0, 19, 0, 19)
    [(2, 2), (3, 17), (9, 6), (16, 10)]
    """
    a, b, c, p, x0, x1, y0, y1 = _checked(a=a, b=b, c=c, p=p, x0=x0, x1=x1, y0=y0, y1=y1)
    if y1 < y0:
        return []
    if b % p == 0:  # y plays no part: whole columns are in or out
        return [(x, y) for x, _ in _hits(a, c, p, x0, x1, 1) for y in range(y0, y1 + 1)]
    # Solved for y, the height above y0 of a column's first point is itself a linear hash of x.
    inverse = pow(-b, -1, p)
    columns = _hits(a * inverse, c * inverse - y0, p, x0, x1, y1 - y0 + 1)
    return [(x, y) for x, height in columns for y in range(y0 + height, y1 + 1, p)]


def ascending(ranges: list[tuple[int, int, int, int]], p: int) -> Iterator[tuple[int, int, int]]:
    """Merge ranges (a, b, lo, hi) into one stream of (h(x), range number, x), smallest first."""
    heap: list[tuple[int, int, int, int, int]] = []

    def push(number: int, lo: int, hi: int) -> None:
        if lo <= hi:
            x, value = _minimum(*ranges[number][:2], p, lo, hi)
            heapq.heappush(heap, (value, number, x, lo, hi))

    for number, (_, _, lo, hi) in enumerate(ranges):
        push(number, lo, hi)
    while heap:
        value, number, x, lo, hi = heapq.heappop(heap)
        yield value, number, x
        push(number, lo, x - 1)
        push(number, x + 1, hi)


def _descent(a: int, b: int, p: int, lo: int, hi: int) -> Iterator[tuple[int, int, Point]]:
    """Walk the hull from `lo` to the first minimum of h.

    Yields each vertex as (x, h(x), (stride, drop)): it was reached by moves of `stride` in x, each
    of which lowered h by `drop`. The strides are the steps of Euclid's algorithm on (a, p).
    """
    x, value = lo, (a * lo + b) % p
    stride, drop = 1, -a % p
    up_stride, rise = 0, p  # the companion move, which raises h by `rise`
    yield x, value, (0, 1)
    while value and drop:
        while drop > value:  # find the shortest stride whose drop does not wrap around
            times, rise = divmod(rise, drop)
            up_stride += times * stride
            if rise == 0:
                return
            times = min(-((value - drop) // rise), (drop - 1) // rise)
            stride, drop = stride + times * up_stride, drop - times * rise
        moves = min(value // drop, (hi - x) // stride)
        if moves == 0:
            return
        x, value = x + moves * stride, value - moves * drop
        yield x, value, (stride, drop)


def _minimum(a: int, b: int, p: int, lo: int, hi: int) -> Point:
    *_, (x, value, _) = _descent(a, b, p, lo, hi)
    return x, value


def _first_hit(a: int, b: int, p: int, lo: int, hi: int, limit: int) -> Point | None:
    """The first (x, h(x)) with h(x) < limit. It is a prefix minimum, so it is on the hull."""
    for x, value, (stride, drop) in _descent(a, b, p, lo, hi):
        if value < limit:
            first = x - (limit - 1 - value) // drop * stride
            return first, (a * first + b) % p
    return None


def _hits(a: int, b: int, p: int, lo: int, hi: int, limit: int) -> Iterator[Point]:
    """Yield each (x, h(x)) with h(x) < limit. By the three-gap theorem, x has three strides."""
    limit = min(limit, p)
    hit = _first_hit(a, b, p, lo, hi, limit) if lo <= hi else None
    if hit is None:
        return
    # The shortest moves that raise h by 0 to limit - 1, and that lower it by 1 to limit - 1.
    # A move of p leaves h unchanged, and is the fallback where no such move exists.
    up, rise = _first_hit(a, 0, p, 1, p, limit) or (p, 0)
    down, _ = _first_hit(-a, -1, p, 1, p, limit - 1) or (p, 0)
    drop = -a * down % p
    x, value = hit
    while x <= hi:
        yield x, value
        if value + rise < limit:
            x, value = x + up, value + rise
        elif value >= drop:
            x, value = x + down, value - drop
        else:
            x, value = x + up + down, value + rise - drop


def _checked(**arguments: int) -> list[int]:
    numbers = {name: whole_number(name, value) for name, value in arguments.items()}
    if not is_prime(numbers["p"]):
        raise InputError(f"p must be prime, not {numbers['p']}")
    return list(numbers.values())


def _require_points(lo: int, hi: int) -> None:
    if hi < lo:
        raise InputError(f"the interval is empty: lo ({lo}) is above hi ({hi})")
