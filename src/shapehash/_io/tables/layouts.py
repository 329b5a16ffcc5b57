"""Telling what a table holds: geometries, points along tracks, or histograms long or wide."""

from ..._core.properties import listing
from ...errors import InputError
from ..chunks import OpenedFile, ReadOptions
from ..files import File
from ..formats.table import Table
from . import histograms as histogram_tables
from . import tracks as point_tables
from .geometries import geometry_column, open_geometries
from .ids import with_integer_ids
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
        return open_geometries(table, name, options)
    if point_tables.fits(table, options):
        return point_tables.open_points(file, table, options)
    if options.kind == "polygons":
        raise InputError(
            f"no column holds WKT or WKB; name one with --geometry: {listing(table.names)}"
        )
    if histogram_tables.is_long(table, options):
        return histogram_tables.open_long(file, table, options)
    return histogram_tables.open_wide(file, with_integer_ids(table, options), options)
