"""Signing polygons in a plane: by the scanline, or if they are slivers by their integer hulls."""

from typing import NamedTuple

import numpy as np
import shapely

from .._minhash.clumping import Clumping, clumping, perimeters
from .._minhash.guard import clumped
from .._minhash.ladder import Ladder, first_levels
from .._minhash.scanline import Rings
from .._minhash.signatures import sign_rings, sign_triangles
from .._minhash.slivers import IDENTITY, Triangles, rebased
from .._util.arrays import Floats, Ints, Signatures, starts_of
from ._batch import multipolygons

# A polygon smaller than this share of its distance from the origin falls between the doubles of
# the lattices that would sample it. So does much of one that is thinner than the second share.
_FINEST_SIGNED = 2.0**-36
_THINNEST_TRUSTED = 2.0**-44

_MOST_CORNERS = 2000  # of a sliver; GEOS takes quadratic time to triangulate one


class InPlane(NamedTuple):
    """Polygons in a plane that keeps their areas."""

    rings: Rings
    areas: Floats
    reach: Floats  # how far from the origin each extends


def sign(
    polygons: InPlane, ladder: Ladder, hashes: int, *, slivers: bool = True, guard: bool = True
) -> Signatures:
    """Sign each polygon. With `guard`, leave unsigned those that could miss their matches."""
    rings, areas, reach = polygons
    areas, lengths = np.where(areas > (_FINEST_SIGNED * reach) ** 2, areas, 0), perimeters(rings)
    signatures = sign_rings(rings, areas, ladder, hashes)
    signed, resolved = signatures[:, 0] != 0, areas > _THINNEST_TRUSTED * reach * lengths

    def on_rings(items: Ints, affines: Floats, expected: Floats) -> Clumping:
        return clumping(rings, items, affines, expected)

    if guard:
        signatures[~resolved | clumped(on_rings, areas * signed, lengths, ladder, hashes)] = 0
    over_cap = np.flatnonzero(~signed & resolved & (first_levels(areas) >= 0))
    if slivers and len(over_cap):
        triangles = _triangulated(rings.take(over_cap))
        signatures[over_cap] = sign_triangles(triangles, areas[over_cap], ladder, hashes)

        def on_triangles(items: Ints, affines: Floats, expected: Floats) -> Clumping:
            plump, count = rebased(triangles.take(items), affines).rings, len(items)
            return clumping(plump, np.arange(count), IDENTITY.repeat(count, axis=0), expected)

        if guard:
            failed = clumped(on_triangles, areas[over_cap], lengths[over_cap], ladder, hashes)
            signatures[over_cap[failed]] = 0
    return signatures


def _triangulated(rings: Rings) -> Triangles:
    """A polygon that is too large for GEOS, or that it fails on, gets no triangle."""
    corners = [_corners(polygon) for polygon in multipolygons(rings)]
    return Triangles(np.concatenate(corners), starts_of([len(own) for own in corners]))


def _corners(polygon: shapely.Geometry) -> Floats:
    try:
        if shapely.get_num_coordinates(polygon) <= _MOST_CORNERS:
            triangles = shapely.constrained_delaunay_triangles(polygon)
            return shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
    except shapely.errors.GEOSException:
        pass
    return np.empty((0, 3, 2))
