"""Adding vertices to polygons whose edges are not straight in the plane where they are compared."""

from collections.abc import Callable

import numpy as np
import shapely

from .arrays import Bools, Floats, Objects
from .crs import geod
from .earth import RADIUS
from .geometries import simple_parts

# Takes the ends of some edges. Says which must be halved, and gives the midpoints of those.
Halve = Callable[[Floats, Floats], tuple[Bools, Floats]]

_MOST_HALVINGS = 32
_STRAY = 1e-4  # of an edge's length: how far its true midpoint may be from the straight one's
_NEGLIGIBLE = np.degrees(1e-3 / RADIUS)  # a millimetre


def subdivided(geometries: Objects, halve: Halve) -> Objects:
    """Halve edges again and again. Polygons that gain no vertex keep their identity."""
    parts, items = simple_parts(geometries)
    polygonal = shapely.get_dimensions(parts) == 2
    rings, part_of_ring = shapely.get_rings(parts[polygonal], return_index=True)
    filled, items = ~shapely.is_empty(rings), items[polygonal]
    xy, ring = shapely.get_coordinates(rings[filled], return_index=True)
    part_of_ring, finite = part_of_ring[filled], np.isfinite(xy).all(axis=1)
    sound = ~np.isin(items[part_of_ring[ring]], items[part_of_ring[ring[~finite]]])
    edges = np.flatnonzero((ring[1:] == ring[:-1]) & sound[1:])
    grown = np.zeros(len(geometries), bool)
    for _ in range(_MOST_HALVINGS):
        chosen, middles = halve(xy[edges], xy[edges + 1])
        if not len(edges := edges[chosen]):
            break
        grown[items[part_of_ring[ring[edges]]]] = True
        xy, ring = np.insert(xy, edges + 1, middles, 0), np.insert(ring, edges + 1, ring[edges])
        edges = ((edges + np.arange(len(edges)))[:, None] + [0, 1]).ravel()

    result = geometries.copy()
    if grown.any():
        mine = grown[items[part_of_ring[ring]]]
        used_rings, numbers = np.unique(ring[mine], return_inverse=True)
        closed = shapely.linearrings(xy[mine], indices=numbers)
        used_parts, numbers = np.unique(part_of_ring[used_rings], return_inverse=True)
        built, owners = shapely.polygons(closed, indices=numbers), items[used_parts]
        shapely.multipolygons(built, indices=owners, out=result)
        single = shapely.get_type_id(geometries[owners]) == shapely.GeometryType.POLYGON
        result[owners[single]] = built[single]
    return result


def bends(first: Floats, middle: Floats, last: Floats) -> Bools:
    """Say which edges, in degrees, pass too far from where a straight one would."""
    half, whole = middle - first, last - first
    for step in half, whole:
        step[:, 0] -= 360 * np.round(step[:, 0] / 360)
    length, stray = np.hypot(*whole.T), np.hypot(*(half - whole / 2).T)
    # Near a pole, a degree of longitude is next to nothing.
    shrink = np.cos(np.radians([first[:, 1], last[:, 1]])).max(axis=0)
    on_ground = np.hypot(whole[:, 0] * shrink, whole[:, 1])
    curved = stray * on_ground > np.maximum(_STRAY * on_ground, _NEGLIGIBLE) * length
    # A long edge may bend both ways, with its middle in line.
    return curved | ((length > 1) & (on_ground > _NEGLIGIBLE))


def along_geodesics(geometries: Objects, crs: str | None, *, sphere: bool) -> Objects:
    """Make edges in degrees follow great circles, or geodesics on the ellipsoid of the CRS."""
    surface = geod(crs, sphere=sphere)

    def halve(first: Floats, last: Floats) -> tuple[Bools, Floats]:
        azimuth, _, distance = surface.inv(*first.T, *last.T)
        middle = np.column_stack(surface.fwd(first[:, 0], first[:, 1], azimuth, distance / 2)[:2])
        chosen = bends(first, middle, last)
        return chosen, middle[chosen]

    return subdivided(geometries, halve)


def without_jumps(geometries: Objects, half_turn: float) -> Objects:
    """Halve the edges that span over half the globe, so that none seems to go the other way."""

    def halve(first: Floats, last: Floats) -> tuple[Bools, Floats]:
        run = np.abs(last[:, 0] - first[:, 0])
        chosen = (run >= half_turn) & (run <= 6 * half_turn)  # longer ones are off the globe
        return chosen, (first[chosen] + last[chosen]) / 2

    result, boxes = geometries.copy(), shapely.bounds(geometries)
    wide = boxes[:, 2] > boxes[:, 0] + half_turn
    result[wide] = subdivided(geometries[wide], halve)
    return result
