"""Writers of geometries with their properties. Every file appears whole or not at all."""

import json
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import shapely

from ..._core.arrow import arrow_column
from ..._core.properties import plain, to_json, unused
from ..._util.arrays import Objects
from ..._util.crs import same_crs
from ..._util.files import whole_or_nothing
from ...errors import InputError
from ..chunks import DEGREES
from .layers import write_layer
from .tables import save_csv, save_parquet, write_json_lines

Rows = list[dict[str, Any]]

_GDAL_TYPES = ("bool", "int", "double", "string", "date32")  # how the names of Arrow's types start
_SHAPES = {
    **{name: name for name in ("Point", "MultiPoint", "LineString", "Polygon")},
    **{"MultiLineString": "LineString", "MultiPolygon": "Polygon"},
}


def write_geojson(header: Mapping[str, Any], features: Iterable[Any], path: Path) -> None:
    with whole_or_nothing(path) as file:
        opening = to_json({"type": "FeatureCollection", **header, "features": []})
        file.write(opening.removesuffix("]}").encode())
        for number, feature in enumerate(features):
            file.write(f"{',' if number else ''}\n{to_json(feature)}".encode())
        file.write(b"\n]}\n")


def crs_member(crs: str | None) -> dict[str, Any]:
    if same_crs(crs, DEGREES):
        return {}
    name = crs and re.sub(r"^(\w+):(\w+)$", r"urn:ogc:def:crs:\1::\2", crs)
    return {"crs": name and {"type": "name", "properties": {"name": name}}}


def save_geojson(geometries: Objects, rows: Rows, crs: str | None, path: Path) -> None:
    write_geojson(crs_member(crs), _features(geometries, rows), path)


def save_geojson_lines(geometries: Objects, rows: Rows, crs: str | None, path: Path) -> None:
    write_json_lines((feature | crs_member(crs) for feature in _features(geometries, rows)), path)


def save_wkt_csv(geometries: Objects, rows: Rows, crs: str | None, path: Path) -> None:
    save_csv([_table(shapely.to_wkt(geometries, rounding_precision=40), "string", rows)], path)


def save_geoparquet(geometries: Objects, rows: Rows, crs: str | None, path: Path) -> None:
    import pyproj

    table, projjson = _wkb_table(geometries, rows), crs and pyproj.CRS(crs).to_json_dict()
    name = table.column_names[-1]
    columns: dict[str, Any] = {name: {"encoding": "WKB", "geometry_types": [], "crs": projjson}}
    save_parquet([table], path, {"version": "1.1.0", "primary_column": name, "columns": columns})


def _wkb_table(geometries: Objects, rows: Rows) -> Any:
    return _table(shapely.to_wkb(geometries, flavor="iso", output_dimension=3), "binary", rows)


def _table(cells: Objects, cell_type: str, rows: Rows) -> Any:
    """Make an Arrow table of the rows, with the geometries last."""
    import pyarrow

    names = list(dict.fromkeys(name for row in rows for name in row))
    columns = {name: arrow_column([row.get(name) for row in rows]) for name in names}
    return pyarrow.table(columns | {unused("geometry", names): pyarrow.array(cells, cell_type)})


def _features(geometries: Objects, rows: Rows) -> Iterator[dict[str, Any]]:
    for text, row in zip(shapely.to_geojson(geometries), rows, strict=True):
        yield {"type": "Feature", "properties": row, "geometry": text and json.loads(text)}


def save_geopackage(geometries: Objects, rows: Rows, crs: str | None, path: Path) -> None:
    table = _for_gdal(_wkb_table(geometries, rows), "timestamp", "binary")
    name = table.column_names[-1]
    types = {shape.geom_type for shape in geometries if shape is not None}
    write_layer(
        table,
        path,
        layer=re.sub(r"\W|^gpkg", "_", path.stem),
        geometry_name=name,
        geometry_type=types.pop() if len(types) == 1 else "Unknown",
        crs=crs,
        layer_options={"FID": unused("fid", table.column_names), "GEOMETRY_NAME": name},
    )


def save_shapefile(geometries: Objects, rows: Rows, crs: str | None, path: Path) -> None:
    shape = shapefile_type(geometries, path)
    geometries = geometries.copy()
    geometries[shapely.is_empty(geometries)] = None  # they may be of any type
    table = _for_gdal(_wkb_table(geometries, rows))
    name = table.column_names[-1]
    write_layer(table, path, geometry_name=name, geometry_type=shape, crs=crs, encoding="UTF-8")


def shapefile_type(geometries: Objects, path: Path) -> str:
    """Return the one type of shape that holds all the geometries, which there must be."""
    types = {shape.geom_type for shape in geometries if shape is not None and not shape.is_empty}
    first, *others = {_SHAPES.get(name) for name in types} or {"Polygon"}
    if first is None or others:
        raise InputError(
            f"{path}: a shapefile holds one type of geometry and no collections, but here are "
            f"{', '.join(sorted(types))}; write .gpkg instead"
        )
    return f"{first} Z" if shapely.has_z(geometries).any() else first


def _for_gdal(table: Any, *more_types: str) -> Any:
    """Give the fields names that differ by more than case, and text for types that it lacks."""
    import pyarrow

    columns: dict[str, Any] = {}
    for name in table.column_names:
        column, is_geometry = table[name], len(columns) == table.num_columns - 1
        if not (is_geometry or str(column.type).startswith((*_GDAL_TYPES, *more_types))):
            texts = (plain(value) for value in column.to_pylist())
            column = pyarrow.array([None if t is None else str(t) for t in texts], "string")
        columns[unused(name or "field", columns)] = column
    return pyarrow.table(columns)
