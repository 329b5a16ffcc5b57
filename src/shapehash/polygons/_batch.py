"""A batch of polygons: coordinates and offsets, laid out as in GeoArrow, with no shapely object."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from .._minhash.scanline import Rings
from .._util.arrays import Floats, Ints, Objects, gather, joined_starts, owners, starts_of
from ._area import Shapes, measure


class Polygons(NamedTuple):
    """Valid polygons. An item that was skipped or removed has no parts."""

    shapes: Shapes
    poses: Floats  # if they were aligned: x, y, size and angle of each as it was given
    profiles: Floats  # if they were scaled: the area in each sector around the centroid

    @classmethod
    def of(cls, rings: Rings, geographic: bool) -> "Polygons":
        nothing = np.empty((len(rings.item_starts) - 1, 0))
        return cls(measure(rings, geographic), nothing, nothing)

    @classmethod
    def joined(cls, batches: Sequence["Polygons"]) -> "Polygons":
        shapes, *others = zip(*batches, strict=True)
        all_rings, *measured = zip(*shapes, strict=True)
        xy, *offsets = zip(*all_rings, strict=True)
        rings = Rings(np.concatenate(xy), *map(joined_starts, offsets))
        return cls(Shapes(rings, *map(np.concatenate, measured)), *map(np.concatenate, others))

    def take(self, positions: Ints) -> "Polygons":
        rings, signs, boxes, areas = self.shapes
        own_rings, _ = gather(rings.part_starts[rings.item_starts], positions)
        shapes = Shapes(rings.take(positions), signs[own_rings], boxes[positions], areas[positions])
        return Polygons(shapes, self.poses[positions], self.profiles[positions])

    def geometries(self, positions: Ints) -> Objects:
        """Build shapely multipolygons, for GEOS or for drawing. Each item must have a part."""
        distinct, inverse = np.unique(positions, return_inverse=True)
        if not len(distinct):
            return np.empty(0, object)
        return multipolygons(self.shapes.rings.take(distinct))[inverse]


def multipolygons(rings: Rings) -> Objects:
    """Undo `flatten`, for items that each have a part."""
    closed = shapely.linearrings(rings.xy, indices=owners(rings.ring_starts))
    parts = shapely.polygons(closed, indices=owners(rings.part_starts))
    return shapely.multipolygons(parts, indices=owners(rings.item_starts))


def flatten(geometries: Objects) -> Rings:
    """Flatten polygons and multipolygons. None and empty ones become items with no parts."""
    # `to_ragged_array` copies every ring as a geometry first. Most polygons have one ring, and
    # their offsets follow from their number of vertices alone.
    vertices = shapely.get_num_coordinates(geometries)
    single = shapely.get_type_id(geometries) == shapely.GeometryType.POLYGON
    plain = single & (shapely.get_num_interior_rings(geometries) == 0) & (vertices > 0)
    others = np.flatnonzero(~plain & (vertices > 0))

    parts, part_owners = shapely.get_parts(geometries[others], return_index=True)
    filled = ~shapely.is_empty(parts)
    rings, ring_owners = shapely.get_rings(parts[filled], return_index=True)
    ring_vertices = shapely.get_num_coordinates(rings)
    ring_owners, ring_vertices = ring_owners[ring_vertices > 0], ring_vertices[ring_vertices > 0]

    parts_per_item = plain.astype(np.int64)
    parts_per_item[others] = np.bincount(part_owners[filled], minlength=len(others))
    plain_part = np.repeat(plain, parts_per_item)
    rings_per_part = np.ones(len(plain_part), np.int64)
    rings_per_part[~plain_part] = np.bincount(ring_owners)
    plain_ring = np.repeat(plain_part, rings_per_part)
    vertices_per_ring = np.empty(len(plain_ring), np.int64)
    vertices_per_ring[plain_ring] = vertices[plain]
    vertices_per_ring[~plain_ring] = ring_vertices
    return Rings(
        shapely.get_coordinates(geometries),
        starts_of(vertices_per_ring),
        starts_of(rings_per_part),
        starts_of(parts_per_item),
    )
