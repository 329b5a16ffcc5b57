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

LONGEST_EDGE = 0.25  # degrees; longer edges curve when projected
HEMISPHERE = 2**0.5 * RADIUS  # its radius in the plane

_MOST_VERTICES = 2**16  # that a sliver is given, so that its sides do not cross when projected


def lay_flat(geometries: Objects, longest: Floats | float = LONGEST_EDGE) -> tuple[Objects, Floats]:
    """Return the projected polygons and their centres in degrees.

    Gives None for one that loses its area: it wraps the globe, or is a sliver whose sides cross.
    """
    dense = shapely.segmentize(shapely.force_2d(geometries), longest)
    xy, items = shapely.get_coordinates(dense, return_index=True)
    points = in_space(xy)
    sums = [np.bincount(items, axis, len(dense)) for axis in points.T]
    centres = on_surface(np.column_stack(sums))

    def around(centres: Floats) -> Objects:
        return shapely.set_coordinates(dense.copy(), projected(points, items, centres))

    for _ in range(2):  # the mean of the vertices is only a first guess at the centroid
        centres = _backward(centroids(around(centres)), np.arange(len(centres)), centres)
    flat = made_valid(around(centres))
    areas = measure(flatten(geometries), geographic=True).areas
    flat[~(np.abs(shapely.area(flat) - areas) < 0.05 * areas)] = None
    return flat, centres


def lay_slivers_flat(geometries: Objects) -> tuple[Objects, Floats]:
    """Do as `lay_flat`, with edges as short as each polygon's thickness needs."""
    lengths = shapely.length(geometries)
    # An edge of this many degrees bends by a few hundredths of the thickness.
    longest = np.minimum(2 * np.sqrt(shapely.area(geometries) / lengths), LONGEST_EDGE)
    feasible = lengths < _MOST_VERTICES * longest
    flat, centres = np.full(len(geometries), None), np.zeros((len(geometries), 2))
    flat[feasible], centres[feasible] = lay_flat(geometries[feasible], longest[feasible])
    for item in np.flatnonzero(shapely.is_missing(flat)):
        flat[item], centres[item] = _scaled_to_metres(geometries[item])
    return flat, centres


def _scaled_to_metres(polygon: shapely.Geometry) -> tuple[shapely.Geometry | None, Floats]:
    """Scale the degrees as at the centroid, which bends no edge. Gives None if over 180 wide."""
    origin = shapely.get_coordinates(polygon)[0]
    near = shapely.transform(polygon, lambda xy: xy - origin - 360 * np.rint((xy - origin) / 360))
    # A band's sides collapse here, as its ends are a full turn apart.
    if near.bounds[2] - near.bounds[0] > 180 or near.length < 0.99 * polygon.length:
        return None, origin
    centre = origin + centroids(np.array([near]))[0]
    nudges = 5e-4 * np.eye(2)
    scales = 1e3 * np.linalg.norm(in_space(centre + nudges) - in_space(centre - nudges), axis=1)
    centre[0] -= 360 * np.rint(centre[0] / 360)
    return made_valid(shapely.transform([near], lambda xy: xy * scales))[0], centre


def put_back(flat: Objects, centres: Floats, reach: float = HEMISPHERE) -> Objects:
    """Unproject to degrees, uncut at the antimeridian. Gives None for one beyond `reach`."""
    dense = shapely.segmentize(flat, 25_000)
    xy, items = shapely.get_coordinates(dense, return_index=True)
    dense[items[np.hypot(*xy.T) > reach]] = None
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


def projected(points: Floats, items: Ints, centres: Floats) -> Floats:
    """Project points in space, each around the centre of its item."""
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
        aim = aim + flat - projected(in_space(degrees), items, centres)
    return degrees
