"""One spelling for each polygon, so that equal ones are projected and buffered alike.

GEOS simplifies a ring before it buffers it, starting from the first vertex, and a projection bends
an edge wherever it has a vertex. Either would tell two spellings apart.
"""

import math

import numpy as np
import shapely

from .._minhash.scanline import Rings
from .._util.arrays import Bools, Floats, Ints, Objects, owners, starts_of
from .._util.kernel import kernel, step
from ._batch import Polygons, flatten

_ULPS = 4  # a vertex that was interpolated along an edge is no farther from it


def canonical(geometries: Objects, slack: float) -> Objects:
    """Drop repeated and collinear vertices, and put the rings and parts in GEOS's normal order.

    A vertex is collinear within rounding, plus `slack` times the root of the polygon's area.
    """
    rings, result = flatten(geometries), geometries.copy()
    tolerances = _ULPS * np.spacing(np.abs(shapely.bounds(geometries)).max(axis=1))
    tolerances += slack * np.sqrt(shapely.area(geometries))
    items = owners(rings.part_starts[rings.item_starts])
    kept = np.empty(len(rings.xy), bool)
    _find_corners(rings.xy, rings.ring_starts, tolerances[items], kept)
    counts = np.bincount(owners(rings.ring_starts)[kept], minlength=len(items))
    redundant = np.unique(items[counts < np.diff(rings.ring_starts) - 1])
    if len(redundant):
        corners = _closed(rings, np.flatnonzero(kept), counts)
        rebuilt = Polygons.of(corners, geographic=False).geometries(redundant)
        single = shapely.get_num_geometries(rebuilt) == 1
        result[redundant] = np.where(single, shapely.get_geometry(rebuilt, 0), rebuilt)
    return shapely.normalize(result)


def restarted(geometries: Objects) -> Objects:
    """Start each ring at a vertex that stays the same if the polygon is moved, scaled or turned."""
    rings = flatten(geometries)
    vertices = np.delete(np.arange(len(rings.xy)), rings.ring_starts[1:] - 1)
    counts = np.diff(rings.ring_starts) - 1
    starts = starts_of(counts)
    ring = owners(starts)

    def ahead(steps: Ints | int) -> Ints:
        return starts[ring] + (np.arange(len(ring)) - starts[ring] + steps) % counts[ring]

    points = (rings.xy[vertices] - rings.xy[rings.ring_starts[ring]]) @ np.array([1, 1j])
    points -= (np.add.reduceat(points, starts[:-1]) / counts)[ring]
    # The next vertex counts too, which decides between mirrored ones.
    weights = np.abs(points + 0.37 * points[ahead(1)])
    best = np.flatnonzero(weights == np.maximum.reduceat(weights, starts[:-1])[ring])
    firsts = best[np.searchsorted(best, starts[:-1])] - starts[:-1]
    xy = _closed(rings, vertices[ahead(firsts[ring])], counts).xy
    return shapely.set_coordinates(geometries.copy(), xy)


def _closed(rings: Rings, vertices: Ints, counts: Ints) -> Rings:
    """Make each ring of so many of these vertices, and repeat its first one at its end."""
    starts = starts_of(counts)
    closed = np.insert(vertices, starts[1:], vertices[starts[:-1]])
    return rings._replace(xy=rings.xy[closed], ring_starts=starts_of(counts + 1))


@step
def _offset(ring: Floats, before: int, vertex: int, after: int) -> float:
    """Return a vertex's distance from the line between two others, or inf if it is not between."""
    ax, ay = ring[before, 0] - ring[vertex, 0], ring[before, 1] - ring[vertex, 1]
    bx, by = ring[after, 0] - ring[vertex, 0], ring[after, 1] - ring[vertex, 1]
    length = math.sqrt((ax - bx) ** 2 + (ay - by) ** 2)
    return abs(ax * by - ay * bx) / length if length > 0 and ax * bx + ay * by <= 0 else math.inf


@step
def _same(ring: Floats, vertex: int, other: int) -> bool:
    return (ring[vertex, 0] == ring[other, 0]) & (ring[vertex, 1] == ring[other, 1])


@step
def _mark_corners(ring: Floats, tolerance: float, kept: Bools) -> int:
    """Keep the vertices that are off the line between their neighbours, and count them."""
    count, corners = len(ring) - 1, 0
    for vertex in range(count):
        kept[vertex] = False
        if not _same(ring, vertex, vertex + 1):  # the last of any repeats stands for them
            before = (vertex - 1) % count
            while _same(ring, before, vertex):
                before = (before - 1) % count
            kept[vertex] = _offset(ring, before, vertex, vertex + 1) > tolerance
        corners += kept[vertex]
    return corners


@step
def _restore_curves(ring: Floats, tolerance: float, kept: Bools) -> None:
    """Each vertex of a fine curve is between its neighbours. Douglas-Peucker brings it back."""
    count, start = len(ring) - 1, 0
    while not kept[start]:
        start += 1
    end = start + count
    while start < end:
        stop, farthest, most = start + 1, -1, tolerance
        while not kept[stop % count]:
            stop += 1
        for vertex in range(start + 1, stop):
            offset = _offset(ring, start % count, vertex % count, stop % count)
            if offset > most:
                farthest, most = vertex, offset
        if farthest < 0:
            start = stop
        else:
            kept[farthest % count] = True


@kernel
def _find_corners(xy: Floats, ring_starts: Ints, tolerances: Floats, kept: Bools) -> None:
    for ring in range(len(tolerances)):
        start, stop = ring_starts[ring], ring_starts[ring + 1]
        kept[stop - 1] = False
        if _mark_corners(xy[start:stop], tolerances[ring], kept[start:stop]) < 3:
            kept[start : stop - 1] = True
        else:
            _restore_curves(xy[start:stop], tolerances[ring], kept[start:stop])
