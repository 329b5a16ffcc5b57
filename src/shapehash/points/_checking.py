"""The largest difference in weight between two point sets, over halfspaces."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._util.arrays import Floats, slices
from .._util.checks import flag, fraction, whole_number
from ..errors import InputError
from ._inputs import checked_points, whitening

MOST_FOR_EXACT = 2500  # distinct points; the exact check takes quadratic time


class Weighted(NamedTuple):
    points: Floats
    weights: Floats


class Errors(NamedTuple):
    """The largest errors of a subset over halfspaces, as `worst_error` returns them.

    Attributes
    ----------
    absolute : float
        The largest difference between the subset's share of a halfspace and the true share.
    relative : float
        The largest such difference divided by max(true share, p).
    exact : bool
        Whether every halfspace was checked. If not, the errors are lower bounds.

    Examples
    --------
    >>> import shapehash as sh
    >>> square = [(0, 0), (1, 0), (0, 1), (1, 1)]
    >>> sh.points.worst_error(square, square[:2]).absolute
    0.5
    """

    absolute: float
    relative: float
    exact: bool


def worst_error(
    points: Any,
    subset: Any,
    *,
    weights: Any = None,
    p: float = 0.01,
    exact: bool | None = None,
    directions: int = 256,
) -> Errors:
    """Measure how far a subset's share of a halfspace can be from that of all the points.

    Parameters
    ----------
    points : array_like of shape (n, d)
        The points, one in each row.
    subset : array_like of shape (m, d)
        The points that approximate them.
    weights : array_like of shape (m,) or None, default None
        Positive weights of the subset, on any scale. By default they are equal.
    p : float, default 0.01
        The least share by which the relative error divides, in (0, 1].
    exact : bool or None, default None
        Whether to check every halfplane, which needs d = 2 and takes quadratic time. By default
        that is done for up to 2,500 distinct points, if neither set has more than 10,000 rows.
    directions : int, default 256
        Otherwise, all halfspaces are checked for this many normals and for the axes.

    Returns
    -------
    Errors
        The largest `absolute` and `relative` errors, and whether they are `exact`.

    Raises
    ------
    InputError
        If the shapes do not agree, a value is out of range, or `exact` is true and d is not 2.

    Examples
    --------
    >>> import shapehash as sh
    >>> square = [(0, 0), (1, 0), (0, 1), (1, 1)]
    >>> sh.points.worst_error(square, [(0, 0), (1, 1)], p=0.5)
    Errors(absolute=0.25, relative=0.5, exact=True)
    """
    whole = checked_points(points)
    some = checked_points(subset, whole.shape[1:], "subset")
    shares = np.ones(len(some)) if weights is None else np.asarray(weights, float)
    if shares.shape != (len(some),) or not ((shares > 0) & np.isfinite(shares)).all():
        raise InputError("weights must be one positive number for each point of the subset")
    first, second = equally_weighted(whole), Weighted(some, shares / shares.sum())
    return compare(first, second, fraction("p", p, one=True), exact, directions)


def discrepancy(
    points: Any, chosen: Any, *, exact: bool | None = None, directions: int = 256
) -> int:
    """Measure the halfspace discrepancy of a two-colouring of points.

    Parameters
    ----------
    points : array_like of shape (n, d)
        The points, one in each row.
    chosen : array_like of bool or int
        The points of one colour, as a mask or as positions.
    exact : bool or None, default None
        Whether to check every halfplane, which needs d = 2 and takes quadratic time. By default
        that is done for up to 2,500 distinct points, if neither set has more than 10,000 rows.
    directions : int, default 256
        Otherwise, all halfspaces are checked for this many normals and for the axes.

    Returns
    -------
    int
        The most by which one colour outnumbers the other in a halfspace. It is a lower bound
        unless every halfplane was checked.

    Raises
    ------
    InputError
        If `chosen` does not index the points, a value is out of range, or `exact` is true and d is
        not 2.

    Examples
    --------
    >>> import shapehash as sh
    >>> square = [(0, 0), (1, 0), (0, 1), (1, 1)]
    >>> sh.points.discrepancy(square, [0, 3]), sh.points.discrepancy(square, [0, 1])
    (1, 2)
    """
    whole, index = checked_points(points), np.asarray(chosen)
    try:
        mask = np.isin(np.arange(len(whole)), np.arange(len(whole))[index if index.size else []])
    except IndexError:
        raise InputError(
            f"chosen must be a mask of {len(whole)} points, or positions among them"
        ) from None
    if mask.all() or not mask.any():
        return len(whole)
    others, own = (Weighted(whole[side], np.ones(side.sum())) for side in (~mask, mask))
    return round(compare(others, own, 1.0, exact, directions).absolute)


def compare(
    true: Weighted, other: Weighted, floor: float, exact: bool | None = None, directions: int = 256
) -> Errors:
    """Find the largest absolute and relative error of `other` over halfspaces.

    The relative error divides by the true weight in the halfspace, or by `floor` if that is more.
    """
    planar = true.points.shape[1] == 2
    if exact is None:
        small = max(len(true.points), len(other.points)) <= 4 * MOST_FOR_EXACT
        exact = planar and small and len(_distinct(true, other)[0]) <= MOST_FOR_EXACT
    elif flag("exact", exact) and not planar:
        raise InputError("the exact check is for points in the plane")
    count = whole_number("directions", directions, 1)
    total, other_total = true.weights.sum(), other.weights.sum()
    absolute = relative = 0.0
    for own, others in (
        _every_halfplane(true, other) if exact else _some_halfspaces(true, other, count)
    ):
        for inside, found in (own, others), (total - own, other_total - others):
            errors = np.abs(found - inside)
            absolute = max(absolute, errors.max())
            relative = max(relative, (errors / np.maximum(inside, floor)).max())
    return Errors(float(absolute), float(relative), exact)


def equally_weighted(points: Floats) -> Weighted:
    return Weighted(points, np.full(len(points), 1 / len(points)))


def _distinct(true: Weighted, other: Weighted) -> tuple[Floats, Floats]:
    """The distinct points, with complex weights: real for `true` and imaginary for `other`."""
    distinct, which = np.unique(
        np.vstack([true.points, other.points]) + 0.0, axis=0, return_inverse=True
    )
    weights = np.zeros(len(distinct), complex)
    np.add.at(weights, which.ravel(), np.append(true.weights, 1j * other.weights))
    return distinct, weights


def _every_halfplane(true: Weighted, other: Weighted) -> Iterator[tuple[Floats, Floats]]:
    """Yield the weights of both sets on one side of every line, by a rotational sweep.

    A line turns about each point in turn. Every linear split of the points occurs between two
    consecutive slopes of some sweep, with the pivot on one side or the other.
    """
    distinct, weights = _distinct(true, other)
    for pivots in slices(len(distinct), max(1, 2**18 // len(distinct))):
        dx, dy = (axis - axis[pivots, None] for axis in distinct.T)
        # The points are sorted by x and then y, so those after a pivot start on its right.
        sides = np.sign(np.arange(len(distinct)) - np.arange(pivots.start, pivots.stop)[:, None])
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            slopes = np.where(dx == 0, np.inf, dy / dx)
        order = np.argsort(slopes)
        slopes = np.take_along_axis(slopes, order, 1)
        right = (weights * (sides > 0)).sum(axis=1, keepdims=True)
        sums = right - np.cumsum(np.take_along_axis(weights * sides, order, 1), axis=1)
        last_of_tie = np.column_stack([slopes[:, 1:] != slopes[:, :-1], np.ones(len(sums), bool)])
        for found in sums[last_of_tie], (sums + weights[pivots, None])[last_of_tie]:
            yield found.real, found.imag


def _some_halfspaces(
    true: Weighted, other: Weighted, count: int
) -> Iterator[tuple[Floats, Floats]]:
    """Yield the weights of both sets in the halfspaces of sampled directions.

    For a fixed normal, the error is largest just before or just after a point of `other`.
    """
    uniform = np.ptp(true.weights) == 0
    below = np.concatenate([[0], np.cumsum(true.weights)])
    for direction in _directions(true.points, other.points, count):
        heights, offsets = _heights(true.points, direction), _heights(other.points, direction)
        if uniform:
            heights.sort()
        else:
            order = np.argsort(heights)
            heights, below[1:] = heights[order], np.cumsum(true.weights[order])
        order = np.argsort(offsets)
        offsets, other_below = offsets[order], np.append(0, np.cumsum(other.weights[order]))
        for side in "left", "right":
            true_inside = below[heights.searchsorted(offsets, side)]
            yield true_inside, other_below[offsets.searchsorted(offsets, side)]


def _heights(points: Floats, direction: Floats) -> Floats:
    """Project on a direction without BLAS, which can round one point differently in two arrays."""
    heights = points[:, 0] * direction[0]
    for axis in range(1, len(direction)):
        heights += points[:, axis] * direction[axis]
    return heights


def _directions(points: Floats, subset: Floats, count: int) -> Floats:
    """The normals to test: the axes, random ones, and those of hyperplanes through `subset`."""
    rng, dimensions = np.random.default_rng(0), points.shape[1]
    normals = rng.normal(size=(count, dimensions)) @ whitening(points).T
    if 1 < dimensions < 8:
        corners = subset[rng.integers(len(subset), size=(count // 3, dimensions))]
        normals[: count // 3] = np.linalg.svd(corners[:, 1:] - corners[:, :1])[2][:, -1]
    return np.vstack([np.eye(dimensions), normals / np.abs(normals).max(axis=1, keepdims=True)])
