"""Making a geometry a valid polygon or multipolygon."""

from typing import Any

import shapely
from shapely import GeometryType

from .._util.arrays import Objects
from .._util.geometries import simple_parts
from ._validity import are_valid


def repair(geometries: Any) -> Any:
    # The default method drops the overlap of two parts, and buffer(0) half of a bow-tie.
    return shapely.make_valid(geometries, method="structure", keep_collapsed=False)


def mended(geometries: Objects) -> Objects:
    """A copy in which the invalid ones are repaired."""
    result, invalid = geometries.copy(), ~are_valid(geometries)
    result[invalid] = repair(result[invalid])
    return result


def polygons_in(geometries: Any) -> Objects:
    """The non-empty polygons in a geometry or several, however deep in collections."""
    parts, _ = simple_parts(geometries)
    return parts[shapely.get_type_id(parts) == GeometryType.POLYGON]


def polygonal(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """The polygons in a geometry as one multipolygon, which is empty if there are none."""
    return shapely.MultiPolygon(list(polygons_in(geometry)))
