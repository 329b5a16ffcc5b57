"""Telling what a table holds: geometries, points along tracks, or histograms long or wide."""

from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import shapely

from ..._core.properties import column_for, find_column, listing
from ...errors import InputError
from ..chunks import Chunk, OpenedFile, ReadOptions, spells_integer
from ..column_names import GEOMETRY_NAMES
from ..files import File
from ..formats.geometry import file_crs, geometries_from_cells, spells_geometry
from ..formats.table import ArrowProperties, Table, plain, python_values
from . import histograms as histogram_tables
from . import tracks as point_tables
from .partitions import table_with_partitions


def has_named_layout(table: Table, options: ReadOptions) -> bool:
    return bool(
        geometry_column(table, options)
        or point_tables.fits(table, options)
        or histogram_tables.is_long(table, options)
    )


def open_table(file: File, table: Table, options: ReadOptions) -> OpenedFile:
    table = table_with_partitions(file, table) if file.partitions else table
    named_points = options.x or options.y
    if not named_points and (name := geometry_column(table, options)) is not None:
        return _geometry_table(table, name, options)
    if point_tables.fits(table, options):
        return point_tables.open_points(file, table, options)
    if options.kind == "polygons":
        raise InputError(
            f"no column holds WKT or WKB; name one with --geometry: {listing(table.names)}"
        )
    if histogram_tables.is_long(table, options):
        return histogram_tables.open_long(file, table, options)
    return histogram_tables.open_wide(file, with_integer_ids(table, options), options)


def with_integer_ids(table: Table, options: ReadOptions) -> Table:
    """The table with its id column as integers, if it is text and all of them spell one."""
    name = find_column(table.names, *([options.id] if options.id else ["id", ""]))
    if name is None or not table.is_untyped(name) or options.row_ids:
        return table
    cells = (cell for chunk in table.chunks() for cell in chunk.table[name].to_pylist())
    table.integer_column = name if all(map(spells_integer, cells)) else None
    return table


def geometry_column(table: Table, options: ReadOptions) -> str | None:
    if options.kind == "histograms":
        return None
    if options.geometry or table.geo:
        return column_for(table.names, options.geometry or table.geo["primary_column"])
    first = table.first()
    holding = [name for name in table.names if _holds_geometries(first[name])]
    if len(holding) > 1:
        raise InputError(
            f"{' and '.join(map(repr, holding))} each hold geometries; choose one with --geometry"
        )
    return holding[0] if holding else find_column(table.names, *GEOMETRY_NAMES)


def _holds_geometries(column: Any) -> bool:
    column = plain(column)
    spelled = "string" in str(column.type) or "binary" in str(column.type)
    return spelled and any(map(spells_geometry, column[:256].to_pylist()))


def _geometry_table(table: Table, name: str, options: ReadOptions) -> OpenedFile:
    from ..formats import parquet

    table, described = with_integer_ids(table, options), table.geo.get("columns", {})
    encoding = str(described.get(name, {}).get("encoding", "WKB")).lower()
    srids: set[int] = set()

    def geometries(column: pa.ChunkedArray, numbers: Any) -> tuple[Any, dict[int, str]]:
        if encoding != "wkb":
            return parquet.native_geometries(plain(column), encoding), {}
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
            yield Chunk(
                shapes,
                numbers,
                ArrowProperties(others, len(rows), table.integer_column),
                None,
                unreadable,
            )

    if name in described:
        crs, assumed = parquet.crs_of(described[name])
    else:
        next(chunks(), None)
        crs, assumed = file_crs(f"EPSG:{min(srids)}") if srids else None, False
    return OpenedFile(chunks, table.unit, None, crs, assumed)
