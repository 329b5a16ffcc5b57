"""The ranges that can be counted. All include their boundary."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Bools, Floats
from .._util.checks import positive
from ..errors import InputError


class Halfspace(NamedTuple):
    """The points x with normal . x <= offset."""

    normal: ArrayLike
    offset: ArrayLike


class Box(NamedTuple):
    """The points between two corners."""

    low: ArrayLike
    high: ArrayLike


class Ball(NamedTuple):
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
