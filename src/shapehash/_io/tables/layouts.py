"""Telling what a table holds: geometries, points along tracks, or histograms long or wide."""

from ..._core.properties import listing
from ..chunks import OpenedFile, ReadOptions
from ..files import File, OtherKindError
from ..formats.table import Table
from . import tracks as point_tables
from .geometries import geometry_column, open_geometries
from .histograms import open_long
from .ids import with_integer_ids
from .keys import among, ignored, note_absent
from .lines import holds_lines
from .long_columns import long_columns
from .partitions import table_with_partitions
from .transposed import open_transposed
from .wide import open_wide


def has_named_layout(table: Table, options: ReadOptions) -> bool:
    return bool(
        geometry_column(table, options)
        or point_tables.fits(table, options)
        or long_columns(table, options)
    )


def open_table(file: File, table: Table, options: ReadOptions) -> OpenedFile:
    table = table_with_partitions(file, table) if file.partitions else table
    table.ignored = among(table.names, ignored(options))
    note_absent(file, table.names, options)
    if options.transpose or table.by_column:
        return open_transposed(file, table, options)
    name = None if options.x or options.y else geometry_column(table, options)
    if name is not None and name not in table.ignored and not holds_lines(table, name, options):
        return open_geometries(table, name, options)
    if point_tables.fits(table, options):
        return point_tables.open_points(file, table, options)
    if options.kind == "polygons":
        raise OtherKindError(
            f"no column holds WKT or WKB; name one with --geometry: {listing(table.names)}"
        )
    if columns := long_columns(table, options):
        return open_long(file, table, columns, options)
    return open_wide(file, with_integer_ids(table, options), options)
