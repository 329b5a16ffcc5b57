"""Making a geometry a valid polygon or multipolygon."""

from typing import Any

import numpy as np
import shapely
from shapely import GeometryType

from .._arrays import Objects


def repair(geometries: Any) -> Any:
    # The default method drops the overlap of two parts, and buffer(0) half of a bow-tie.
    return shapely.make_valid(geometries, method="structure", keep_collapsed=False)


def polygons_in(geometries: Any) -> Objects:
    """The non-empty polygons in a geometry or several, however deep in collections."""
    parts = shapely.get_parts(geometries)
    while (shapely.get_type_id(parts) > GeometryType.POLYGON).any():
        parts = shapely.get_parts(parts)
    wanted = (shapely.get_type_id(parts) == GeometryType.POLYGON) & ~shapely.is_empty(parts)
    return parts[np.flatnonzero(wanted)]


def polygonal(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """The polygons in a geometry as one multipolygon, which is empty if there are none."""
    return shapely.MultiPolygon(list(polygons_in(geometry)))
