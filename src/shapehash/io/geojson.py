"""Reading and writing GeoJSON. Nothing that a file names, such as a linked CRS, is ever opened."""

import json
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO

import shapely

from .._arrays import Ints
from .._errors import InputError
from ..polygons._crs import same_crs
from ..polygons._given import GivenPolygons
from ..search.records import to_json
from .dataset import Dataset, Reading, find_column, id_column, ids_from
from .geometry import GEOMETRY_TYPES, file_crs, geometries_from_json, polygons_in_file
from .text import json_document

DEFAULT_CRS = "OGC:CRS84"

Feature = dict[str, Any]


def read_geojson(path: Path, reading: Reading) -> Dataset:
    document = json_document(path)
    features = _features(document)
    properties = [_properties(feature, row) for row, feature in enumerate(features)]
    geometries = geometries_from_json([feature.get("geometry") for feature in features])
    crs = _declared_crs(document["crs"]) if "crs" in document else DEFAULT_CRS

    def copy(positions: Ints, file: BinaryIO) -> None:
        members = document if document["type"] == "FeatureCollection" else _crs_member(crs)
        header = {k: v for k, v in members.items() if k not in ("type", "features", "bbox")}
        _write(header, (features[position] for position in positions.tolist()), file)

    return Dataset(
        path,
        "polygons",
        polygons_in_file(geometries, crs),
        ids_from(_id_values(features, properties, reading), reading),
        lambda: properties,
        crs_declared="crs" in document and crs is not None,
        copiers={"geojson": copy},
    )


def write_geojson(dataset: Dataset, positions: Ints, file: BinaryIO) -> None:
    given: GivenPolygons = dataset.items
    attributes, texts = dataset.attributes(), shapely.to_geojson(given.values[positions])

    def features() -> Iterator[Feature]:
        for position, text in zip(positions.tolist(), texts, strict=True):
            yield {
                "type": "Feature",
                "id": dataset.ids[position],
                "properties": attributes[position],
                "geometry": text and json.loads(text),
            }

    _write(_crs_member(given.crs), features(), file)


def _write(header: dict[str, Any], features: Iterable[Feature], file: BinaryIO) -> None:
    opening = to_json({"type": "FeatureCollection", **header, "features": []})
    file.write(opening.removesuffix("]}").encode())
    for number, feature in enumerate(features):
        file.write(f"{',' if number else ''}\n{to_json(feature)}".encode())
    file.write(b"\n]}\n")


def _features(document: dict[str, Any]) -> list[Feature]:
    match document.get("type"):
        case "FeatureCollection":
            features = document.get("features")
        case "Feature":
            features = [document]
        case str(name) if name in GEOMETRY_TYPES:
            features = [{"type": "Feature", "properties": None, "geometry": document}]
        case other:
            raise InputError(f"it is JSON but not GeoJSON, as its 'type' is {other!r:.80}")
    if not isinstance(features, list):
        raise InputError("its 'features' must be a list")
    for row, feature in enumerate(features):
        if not isinstance(feature, dict) or not (
            "geometry" in feature or feature.get("type") == "Feature"
        ):
            raise InputError(f"feature {row} is {to_json(feature):.60}, not a GeoJSON feature")
    return features


def _properties(feature: Feature, row: int) -> dict[str, Any]:
    properties = feature.get("properties") or {}  # PHP writes an empty object as []
    if not isinstance(properties, dict):
        raise InputError(f"the properties of feature {row} must be an object")
    return properties


def _id_values(features: list[Feature], properties: list[Any], reading: Reading) -> list[Any]:
    own = [feature.get("id") for feature in features]
    has_own = not reading.row_ids and any(id_ is not None for id_ in own)
    names = dict.fromkeys(name for row in properties for name in row)
    wants_own = reading.id_column is None or (
        reading.id_column == "id" and not find_column(names, "id")
    )
    if (has_own and wants_own) or not features:
        return own
    column = id_column(names, reading)
    return [row.get(column) for row in properties]


def _declared_crs(member: Any) -> str | None:
    """The `crs` member of the 2008 specification, where null means that there is none."""
    match member:
        case None:
            return None
        case {"properties": {"name": str(name)}} | str(name):
            return file_crs(name)
        case {"type": "EPSG", "properties": {"code": int(code) | str(code)}}:
            return file_crs(f"EPSG:{code}")
    raise InputError(f"its 'crs' must name a CRS, such as EPSG:4326, not {to_json(member):.100}")


def _crs_member(crs: str | None) -> dict[str, Any]:
    if same_crs(crs, DEFAULT_CRS):
        return {}
    name = crs and re.sub(r"^(\w+):(\w+)$", r"urn:ogc:def:crs:\1::\2", crs)
    return {"crs": name and {"type": "name", "properties": {"name": name}}}
