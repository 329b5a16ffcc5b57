"""From shapely polygons to flat arrays."""

import numpy as np
import shapely

from .._minhash.scanline import Rings
from .._util.arrays import Objects, starts_of


def flatten(geometries: Objects) -> Rings:
    """Flatten polygons and multipolygons. None and empty ones become items with no parts."""
    # `to_ragged_array` copies every ring as a geometry first. Most polygons have one ring, and
    # their number of vertices says all there is to know.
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
