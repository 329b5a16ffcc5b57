"""Projecting each geographic polygon to a plane around its own centroid, and back.

A point keeps its azimuth from the centre, and its distance is the length of the chord to it. On a
sphere that is Lambert's azimuthal equal-area projection. North is up, and the unit is the metre.
"""

from collections.abc import Callable

import numpy as np
import shapely

from .._util.arrays import Floats, Ints, Objects
from .._util.earth import RADIUS, in_space, on_surface, sin_cos
from ._area import measure
from ._batch import flatten
from ._validity import made_valid

_LONGEST_EDGE = 0.25  # degrees; longer edges curve when projected


def lay_flat(geometries: Objects) -> tuple[Objects, Floats]:
    """Return the projected polygons (None if one wraps the globe) and their centres in degrees."""
    dense = shapely.segmentize(shapely.force_2d(geometries), _LONGEST_EDGE)
    xy, items = shapely.get_coordinates(dense, return_index=True)
    points = in_space(xy)
    sums = [np.bincount(items, axis, len(dense)) for axis in points.T]
    centres = on_surface(np.column_stack(sums))

    def around(centres: Floats) -> Objects:
        return shapely.set_coordinates(dense.copy(), _forward(points, items, centres))

    for _ in range(2):  # the mean of the vertices is only a first guess at the centroid
        centres = _backward(centroids(around(centres)), np.arange(len(centres)), centres)
    flat = made_valid(around(centres))
    areas = measure(flatten(geometries), geographic=True).areas
    flat[~(np.abs(shapely.area(flat) - areas) < 0.05 * areas)] = None
    return flat, centres


def put_back(flat: Objects, centres: Floats) -> Objects:
    """Unproject to degrees, uncut at the antimeridian. Gives None beyond a hemisphere."""
    dense = shapely.segmentize(flat, 25_000)
    xy, items = shapely.get_coordinates(dense, return_index=True)
    dense[items[np.hypot(*xy.T) > 2**0.5 * RADIUS]] = None
    return moved(dense, lambda xy, items: _backward(xy, items, centres))


def moved(geometries: Objects, move: Callable[[Floats, Ints], Floats]) -> Objects:
    """Transform all the vertices by `move`, which also gets the position of each one's owner."""
    xy, items = shapely.get_coordinates(geometries, return_index=True)
    return shapely.set_coordinates(geometries.copy(), move(xy, items))


def centroids(geometries: Objects) -> Floats:
    """Return each geometry's centroid, or zeros if it has none."""
    result = np.zeros((len(geometries), 2))
    xy, items = shapely.get_coordinates(shapely.centroid(geometries), return_index=True)
    result[items] = xy
    return result


def _local_axes(centres: Floats) -> tuple[Floats, Floats, Floats]:
    """Return the unit vectors east, north and up at each centre."""
    (sin_lon, cos_lon), (sin_lat, cos_lat) = sin_cos(centres[:, 0]), sin_cos(centres[:, 1])
    return (
        np.column_stack([-sin_lon, cos_lon, np.zeros(len(centres))]),
        np.column_stack([-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat]),
        np.column_stack([cos_lat * cos_lon, cos_lat * sin_lon, sin_lat]),
    )


def _forward(points: Floats, items: Ints, centres: Floats) -> Floats:
    chords = points - in_space(centres)[items]
    east, north, up = (np.einsum("ij,ij->i", chords, axis[items]) for axis in _local_axes(centres))
    horizontal = np.maximum(east * east + north * north, 1e-6)
    return np.column_stack([east, north]) * np.sqrt(1 + up * up / horizontal)[:, None]


def _backward(flat: Floats, items: Ints, centres: Floats) -> Floats:
    east, north, up = (axis[items] for axis in _local_axes(centres))
    origins, aim = in_space(centres)[items], flat
    for _ in range(4):  # as on a sphere, then corrected for the ellipsoid
        drop = (aim * aim).sum(axis=1, keepdims=True) / (2 * RADIUS)
        horizontal = aim * np.sqrt(np.maximum(0, 1 - drop / (2 * RADIUS)))
        degrees = on_surface(
            origins + horizontal[:, :1] * east + horizontal[:, 1:] * north - drop * up
        )
        aim = aim + flat - _forward(in_space(degrees), items, centres)
    return degrees
