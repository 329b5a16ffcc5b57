"""The ranges that can be counted. All include their boundary."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Bools, Floats
from .._util.checks import positive
from ..errors import InputError


class Halfspace(NamedTuple):
    """The closed halfspace of the points x with normal . x <= offset.

    Parameters
    ----------
    normal : array_like of shape (d,)
        The outward normal, of any length. `HalfspaceCounter.count` also takes rows of normals.
    offset : float or array_like
        The bound, which may be infinite. Rows of normals need one each.

    Examples
    --------
    >>> import shapehash as sh
    >>> summary = sh.points.summarize([(0, 0), (1, 0), (0, 1), (1, 1)])
    >>> summary.count(sh.points.Halfspace((1, 1), 1)).value
    3.0
    """

    normal: ArrayLike
    offset: ArrayLike


class Box(NamedTuple):
    """The closed axis-parallel box between two corners.

    Parameters
    ----------
    low, high : array_like of shape (d,)
        The least and the greatest coordinates, which may be infinite.

    Examples
    --------
    >>> import shapehash as sh
    >>> summary = sh.points.summarize([(0, 0), (1, 0), (0, 1), (1, 1)])
    >>> summary.count(sh.points.Box((0, 0), (2, 0.5))).value
    2.0
    """

    low: ArrayLike
    high: ArrayLike


class Ball(NamedTuple):
    """The closed Euclidean ball around a point.

    Parameters
    ----------
    center : array_like of shape (d,)
        The centre.
    radius : float
        The radius, finite and at least 0.

    Examples
    --------
    >>> import shapehash as sh
    >>> summary = sh.points.summarize([(0, 0), (1, 0), (0, 1), (1, 1)])
    >>> summary.count(sh.points.Ball((0, 0), 1)).value
    3.0
    """

    center: ArrayLike
    radius: float


def inside(range_: Any, points: Floats) -> Bools:
    """`range_` is a Halfspace, a Box, a Ball, or a shapely polygon."""

    def numbers(name: str, shape: tuple[int, ...], finite: bool) -> Floats:
        values = np.asarray(getattr(range_, name), float)
        if values.shape != shape or not (np.isfinite(values) if finite else values == values).all():
            wanted = f"{shape[0]} numbers" if shape else "one number"
            raise InputError(
                f"the {name} of a {type(range_).__name__} must be {wanted}, not {values}"
            )
        return values

    vector = points.shape[1:]
    if isinstance(range_, Halfspace):
        return points @ numbers("normal", vector, True) <= numbers("offset", (), False)
    if isinstance(range_, Box):
        low, high = numbers("low", vector, False), numbers("high", vector, False)
        if (low > high).any():
            raise InputError("the low corner of a Box must not be above its high corner")
        return np.logical_and.reduce((points >= low) & (points <= high), axis=1)
    if isinstance(range_, Ball):
        radius = positive("radius", range_.radius, zero=True)
        return np.linalg.norm(points - numbers("center", vector, True), axis=1) <= radius
    import shapely

    if not isinstance(range_, shapely.Polygon | shapely.MultiPolygon) or vector != (2,):
        raise InputError(
            "a range is a Halfspace, a Box, a Ball or, in the plane, a shapely polygon"
        )
    return shapely.intersects_xy(shapely.make_valid(range_, method="structure"), points)
