"""Geometries and coordinate systems as files spell them."""

import itertools
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from .._arrays import Floats, Objects, slices
from .._errors import InputError
from .._workers import progress
from ..polygons._crs import crs_name
from ..polygons._given import GivenPolygons

GEOMETRY_TYPES = {
    *("Point", "LineString", "Polygon"),
    *("MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"),
}
_MALFORMED = (shapely.errors.ShapelyError, LookupError, TypeError, ValueError, OverflowError)
_DEEPEST_COLLECTION = 32


def file_crs(definition: str | dict[str, Any]) -> str | None:
    # A PROJ string can name other files to load.
    if re.search(r"\b(init|nadgrids|geoidgrids)\s*=", str(definition), re.IGNORECASE):
        raise InputError("its CRS refers to another file; give a code such as EPSG:4326 instead")
    return crs_name(definition)


def polygons_in_file(geometries: Objects, crs: str | None) -> GivenPolygons:
    """Lines and points among polygons are skipped later, but a file of them alone is a mistake."""
    present = geometries[~shapely.is_missing(geometries)]
    if len(present) and shapely.get_dimensions(present).max() < 2:
        raise InputError(f"it holds no polygons; the first geometry is a {present[0].geom_type}")
    return GivenPolygons(geometries, crs)


def geometries_from_wkb(blobs: Objects) -> Objects:
    def parse(some: Objects) -> Objects:
        try:
            with np.errstate(invalid="ignore"):
                return shapely.from_wkb(some, on_invalid="fix")
        except (NotImplementedError, shapely.errors.ShapelyError):  # curves
            return (
                np.full(1, None) if len(some) == 1 else np.hstack([parse(b) for b in some[:, None]])
            )

    geometries = parse(blobs) if len(blobs) else blobs
    for row in np.flatnonzero(shapely.is_missing(geometries)).tolist():
        if blobs[row]:
            raise InputError(f"the geometry in row {row} is broken WKB, or is curved")
    return geometries


def geometries_from_json(objects: Sequence[Any]) -> Objects:
    """Builds polygons a batch at a time, which is several times faster than one by one."""
    geometries = np.full(len(objects), None)
    with progress("Reading", len(objects)) as advance:
        for piece in slices(len(objects), 4096):
            rows = range(piece.start, piece.stop)
            try:
                usual = [row for row in rows if _is_polygonal(objects[row])]
                geometries[usual] = _polygons([objects[row] for row in usual])
            except _MALFORMED:
                pass  # one by one, the odd ones are read or named
            for row in rows:
                if geometries[row] is None and objects[row] is not None:
                    geometries[row] = _named(objects[row], row)
            advance(len(rows))
    return geometries


def _is_polygonal(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") in ("Polygon", "MultiPolygon")


def _named(value: Any, row: int) -> shapely.Geometry:
    try:
        return _geometry(value, 0)
    except InputError as error:
        raise InputError(f"feature {row} {error}") from None
    except _MALFORMED:
        raise InputError(
            f"feature {row} has coordinates that do not fit a {value['type']}"
        ) from None


def _geometry(value: Any, depth: int) -> shapely.Geometry:
    name = value.get("type") if isinstance(value, dict) else None
    if not isinstance(name, str) or name not in GEOMETRY_TYPES:
        raise InputError(f"has a geometry of no known type: {value!r:.60}")
    if name == "GeometryCollection":
        if depth == _DEEPEST_COLLECTION:
            raise InputError(f"has collections nested more than {depth} deep")
        return shapely.GeometryCollection([_geometry(g, depth + 1) for g in value["geometries"]])
    if _is_polygonal(value):
        return _polygons([value], lenient=True)[0]
    with np.errstate(invalid="ignore"):
        return shapely.geometry.shape(value)


def _polygons(values: list[dict[str, Any]], *, lenient: bool = False) -> Objects:
    rings, ring_parts = [], []
    part_items: list[int] = []
    for item, value in enumerate(values):
        coordinates = _listed(value["coordinates"])
        for part in [coordinates] if value["type"] == "Polygon" else coordinates:
            if _listed(part) and _listed(part[0]):
                for ring in filter(None, map(_listed, part)):
                    # Too short a ring is padded, to be skipped later for having no area.
                    rings.append(ring if len(ring) > 3 else ring + ring[:1] * (4 - len(ring)))
                    ring_parts.append(len(part_items))
                part_items.append(item)

    result = np.full(len(values), shapely.Polygon())
    if rings:
        positions = _positions(list(itertools.chain.from_iterable(rings)), lenient)
        ring_numbers = np.repeat(np.arange(len(rings)), list(map(len, rings)))
        closed = shapely.linearrings(positions, indices=ring_numbers)
        parts, items = shapely.polygons(closed, indices=ring_parts), np.array(part_items)
        multi = np.array([value["type"] == "MultiPolygon" for value in values])[items]
        result[items[~multi]] = parts[~multi]
        if multi.any():
            shapely.multipolygons(parts[multi], indices=items[multi], out=result)
    return result


def _listed(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise TypeError
    return value


def _positions(positions: list[Any], lenient: bool) -> Floats:
    """x, y and perhaps z. When `lenient`, heights are dropped unless every position has one."""
    if lenient and not all(
        len(_listed(p)) > 2 and isinstance(p[2], int | float) for p in positions
    ):
        positions = [_listed(position)[:2] for position in positions]
    array = np.array([position[:3] for position in positions] if lenient else positions)
    if array.ndim != 2 or array.shape[1] < 2 or array.dtype.kind not in "fiu":
        raise TypeError
    if not np.isfinite(array[:, :2]).all():
        raise InputError("has a coordinate that is NaN or infinite")
    return array[:, :3].astype(float)
