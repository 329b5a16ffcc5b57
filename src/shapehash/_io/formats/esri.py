"""Esri JSON: a feature set, as ArcGIS exports it and its REST services return it."""

import contextlib
import itertools
from typing import Any

import numpy as np
import shapely

from ..._core.properties import Properties, find_column, to_json
from ..._util.geometries import MALFORMED
from ...errors import InputError
from ..chunks import Chunk, JsonBatches, OpenedFile
from ..files import File
from .arcs import CURVES, along_arcs, around
from .geometry import file_crs, geometries_from_json

ELLIPTIC = "elliptic arc"

_LISTS = ("curveRings", "rings", "curvePaths", "paths")
_BEZIER = np.linspace(0, 1, 129)[1:-1, None]  # where such a curve gets vertices


def is_esri(first: dict[str, Any], members: dict[str, Any]) -> bool:
    geometry = first.get("geometry")
    if isinstance(geometry, dict):
        spelled = any(name in geometry for name in _LISTS) or "attributes" in first
        return spelled and "type" not in geometry
    return str(members.get("geometryType")).startswith("esri") and "properties" not in first


def open_esri(
    file: File, batches: JsonBatches, first: dict[str, Any], members: dict[str, Any]
) -> OpenedFile:
    if "transform" in members:
        raise InputError("its coordinates are quantized; query without quantizationParameters")
    if members.get("exceededTransferLimit"):
        file.note("the server left out some features, as they passed its transfer limit")
    reference = members.get("spatialReference") or _own_reference(first)
    crs = _crs(reference)
    names = first["attributes"] if isinstance(first.get("attributes"), dict) else {}
    key = find_column(names, str(members.get("objectIdFieldName")), "objectid", "fid")

    def chunk(numbers: range, features: list[Any]) -> Chunk:
        result, outlines = Chunk(None, numbers, Properties()), list[Any]()
        for position, (number, feature) in enumerate(zip(numbers, features, strict=True)):
            if not isinstance(feature, dict) or type(feature.get("attributes") or {}) is not dict:
                raise InputError(f"feature {number} is {to_json(feature):.60}, not an Esri feature")
            if (own := _own_reference(feature)) and own != reference and _crs(own) != crs:
                raise InputError(f"feature {number} has another spatialReference than the first")
            try:
                outlines.append(_geojson(geometry := feature.get("geometry") or {}))
            except NotImplementedError:
                outlines.append(None)
                result.unreadable[position] = ELLIPTIC
            except (*MALFORMED, OverflowError):
                raise InputError(f"feature {number} has a malformed Esri geometry") from None
            if outlines[-1] and ("curveRings" in geometry or "curvePaths" in geometry):
                result.redrawn[position] = CURVES
        result.items = geometries_from_json(outlines, numbers, "feature")
        for position in np.flatnonzero(shapely.get_type_id(result.items) == 6).tolist():
            result.items[position] = _nested(shapely.get_parts(result.items[position]))
        result.properties = Properties([feature.get("attributes") or {} for feature in features])
        if key and not find_column(names, "id"):
            result.ids = result.properties.values(key)
        return result

    return OpenedFile(lambda: itertools.starmap(chunk, batches()), "feature", None, crs)


def _own_reference(feature: dict[str, Any]) -> Any:
    geometry = feature.get("geometry")
    return geometry.get("spatialReference") if isinstance(geometry, dict) else None


def _crs(reference: Any) -> str | None:
    """A code may be EPSG's or Esri's own."""
    if not isinstance(reference, dict):
        return None
    codes = list(filter(None, map(reference.get, ("latestWkid", "wkid"))))
    for code, authority in itertools.product(codes, ("EPSG", "ESRI")):
        with contextlib.suppress(InputError):
            return file_crs(f"{authority}:{3857 if code == 102100 else code}")
    return file_crs(reference.get("wkt2") or reference.get("wkt") or next(iter(codes), None))


def _geojson(geometry: dict[str, Any]) -> dict[str, Any] | None:
    """Each ring becomes a polygon, as only their places can tell which are holes."""
    if name := next(filter(geometry.__contains__, _LISTS), None):
        paths = list(map(_path, geometry[name]))
        if name.lower().endswith("rings"):
            type_, paths = "Polygon", [[path] for path in paths]
        else:
            type_ = "LineString"
        if len(paths) == 1:
            return {"type": type_, "coordinates": paths[0]}
        return {"type": f"Multi{type_}", "coordinates": paths}
    if "points" in geometry:
        return {"type": "MultiPoint", "coordinates": _path(geometry["points"])}
    if geometry.get("xmin") not in (None, "NaN"):
        box = shapely.box(*(geometry[side] for side in ("xmin", "ymin", "xmax", "ymax")))
        return {"type": "Polygon", "coordinates": [shapely.get_coordinates(box).tolist()]}
    if geometry.get("x") not in (None, "NaN"):
        return {"type": "Point", "coordinates": [geometry["x"], geometry["y"]]}
    if geometry.keys() - {"x", "y", "xmin", "ymin", "xmax", "ymax", "spatialReference"}:
        raise ValueError
    return None


def _path(steps: list[Any]) -> list[Any]:
    """Return x and y only, as a third number may be a height or a measure."""
    path: list[Any] = []
    for step in steps:
        match step:
            case [x, y, *_]:
                path.append([x, y])
            case {"c": [end, middle]}:
                path += along_arcs([path[-1], middle[:2], end[:2]])[1:]
            case {"a": [end, centre, _, clockwise, *ellipse]}:
                if ellipse and ellipse[-1] != 1:  # the ratio of its axes
                    raise NotImplementedError
                path += around(centre[:2], path[-1], end[:2], clockwise=bool(clockwise))
            case {"b": [end, first, second]}:
                t, controls = _BEZIER, [path[-1], first[:2], second[:2], end[:2]]
                weights = np.hstack([(1 - t) ** 3, 3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t), t**3])
                path += [*(weights @ np.array(controls, float)).tolist(), end[:2]]
            case _:
                raise ValueError
    return path


def _nested(rings: Any) -> shapely.Geometry:
    """Make holes of the rings that lie in a shell. Winding should tell, but is often wrong."""
    parents = np.full(len(rings), -1)
    with np.errstate(all="ignore"):  # huge coordinates are refused later
        rings = rings[np.argsort(-shapely.area(rings), kind="stable")]
        outer, inner = shapely.STRtree(rings).query(shapely.make_valid(rings), "covers")
    np.maximum.at(parents, inner[outer < inner], outer[outer < inner])  # the smallest around each
    holes: dict[int, list[Any]] = {}
    for ring, parent in enumerate(parents.tolist()):
        if parent in holes:
            holes[parent].append(rings[ring].exterior)
        else:
            holes[ring] = []
    parts = [shapely.Polygon(rings[shell].exterior, own) for shell, own in holes.items()]
    return parts[0] if len(parts) == 1 else shapely.MultiPolygon(parts)
