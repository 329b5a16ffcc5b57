"""Circular arcs as straight segments."""

import math
from collections.abc import Sequence

import numpy as np

from ..._util.geometries import LARGEST_COORDINATE

Point = Sequence[float]

CURVES = "curves", "straight segments"  # for `Chunk.redrawn`

_FEWEST = 16  # segments of an arc. Each turns by at most a degree, which loses 0.005% of a disc.
_FLAT = 1e-7  # the sine of an angle below which the centre has too few good digits


def along_arcs(points: Sequence[Point]) -> list[Point]:
    """Follow arcs that each have a start, a point on the way, and an end that starts the next."""
    if points and (len(points) < 3 or len(points) % 2 == 0):
        raise ValueError("arcs need an odd number of points, and three or more")
    path = list(points[:1])
    for start, middle, end in zip(points[::2], points[1::2], points[2::2], strict=False):
        if list(start) == list(end):  # a whole circle, with `middle` opposite
            centre = [(a + b) / 2 for a, b in zip(start, middle, strict=True)]
            path += around(centre, start, end, clockwise=False)
        elif found := circle_through(start, middle, end):
            path += around(found[0], start, end, clockwise=found[1])
        else:
            path += [middle, end]
    return path


def circle_through(start: Point, middle: Point, end: Point) -> tuple[Point, bool] | None:
    """Return the centre and whether the points go clockwise, or None if they are in line."""
    origin = complex(*start)
    b, c = complex(*middle) - origin, complex(*end) - origin
    cross = (b.conjugate() * c).imag
    if not abs(cross) > _FLAT * abs(b) * abs(c):
        return None
    centre = origin + 1j * (abs(c) ** 2 * b - abs(b) ** 2 * c) / (2 * cross)
    return (centre.real, centre.imag), cross < 0


def around(centre: Point, start: Point, end: Point, *, clockwise: bool) -> list[Point]:
    """Return an arc's vertices after its start. They are at the same angles however it is spelt."""
    if not all(abs(number) <= LARGEST_COORDINATE for number in (*centre, *start, *end)):
        raise ValueError("a coordinate is NaN, infinite or too large")
    sign = -1 if clockwise else 1
    first, last = (
        sign * math.degrees(math.atan2(y - centre[1], x - centre[0])) for x, y in (start, end)
    )
    sweep = (last - first) % 360 or 360
    step = 2.0 ** min(0, math.floor(math.log2(sweep / _FEWEST)))
    steps = np.arange(math.floor(first / step + 1e-6) + 1, (first + sweep) / step - 1e-6)
    angles = np.radians(sign * step * steps % 360)
    xy = math.dist(centre, start) * np.column_stack([np.cos(angles), np.sin(angles)]) + centre
    return [*xy.tolist(), end]
