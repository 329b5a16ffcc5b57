"""A table with a geometry in each row."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import shapely

from ..._core.properties import column_for, find_column
from ..._util.crs import degrees_per_unit
from ..._util.edges import along_geodesics
from ...errors import InputError
from ..chunks import Chunk, OpenedFile, ReadOptions
from ..column_names import GEOMETRY_NAMES
from ..formats.geoarrow import native_geometries
from ..formats.geometry import file_crs, geometries_from_cells, geometry_layout, spells_geometry
from ..formats.table import ArrowProperties, Table, plain, python_values
from .ids import with_integer_ids


def geometry_column(table: Table, options: ReadOptions) -> str | None:
    if options.kind == "histograms":
        return None
    if named := options.geometry or table.geo.get("primary_column"):
        return column_for(table.names, named)
    first = table.first()
    holding = list(table.geo.get("columns", ())) or [
        name for name in table.names if _holds_geometries(first[name])
    ]
    if len(holding) > 1:
        raise InputError(
            f"{' and '.join(map(repr, holding))} each hold geometries; choose one with --geometry"
        )
    return holding[0] if holding else find_column(table.names, *GEOMETRY_NAMES)


def _holds_geometries(column: Any) -> bool:
    column = plain(column)
    spelled = "string" in str(column.type) or "binary" in str(column.type)
    return spelled and any(map(spells_geometry, column[:256].to_pylist()))


def open_geometries(table: Table, name: str, options: ReadOptions) -> OpenedFile:
    from ..formats import parquet

    table, described = with_integer_ids(table, options), table.geo.get("columns", {})
    encoding = str(described.get(name, {}).get("encoding", "WKB")).lower()
    edges = str(described.get(name, {}).get("edges") or "planar").lower()
    srids: set[int] = set()

    def geometries(column: pa.ChunkedArray, numbers: Any) -> tuple[Any, dict[int, str]]:
        if encoding not in ("wkb", "wkt"):
            return native_geometries(plain(column), encoding), {}
        shapes, unreadable = geometries_from_cells(
            python_values(plain(column)), numbers, table.unit
        )
        srids.update(srid for srid in set(shapely.get_srid(shapes).tolist()) if srid > 0)
        if len(srids) > 1:
            raise InputError(
                f"its geometries have different SRIDs, {sorted(srids)}; export them in one"
            )
        return shapes, unreadable

    def chunks() -> Iterator[Chunk]:
        for rows, numbers, _ in table.chunks():
            shapes, unreadable = geometries(rows[name], numbers)
            others = rows.select(
                [other for other in table.names if other not in (name, *described)]
            )
            properties = ArrowProperties(others, len(rows), table.integer_column)
            chunk = Chunk(shapes, numbers, properties, None, unreadable)
            if edges != "planar":
                chunk.given = shapes
                chunk.items = along_geodesics(shapes, crs, sphere=edges == "spherical")
            yield chunk

    if name in described:
        crs, assumed = parquet.crs_of(described[name])
        if edges != "planar" and crs and degrees_per_unit(crs) != 1:
            raise InputError(f"its edges are {edges!r:.40}, but its CRS is not in degrees")
    else:
        next(chunks(), None)
        crs, assumed = file_crs(f"EPSG:{min(srids)}") if srids else None, False
    layout = geometry_layout(table.names, name, options)
    if edges != "planar":
        layout += f", with edges along {'great circles' if edges == 'spherical' else 'geodesics'}"
    return OpenedFile(
        chunks, table.unit, None, crs, assumed, layout=layout, geodesic=edges != "planar"
    )
