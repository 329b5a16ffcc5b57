"""Tracks from tables with a row for each point."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely

from ..._core.arrow import table_of
from ..._core.properties import column_for, find_column, listing
from ..._util.arrays import Floats, Ints, starts_of
from ...errors import InputError
from ...trajectories._inputs import LATITUDES, LONGITUDES, XS, YS, lines_of
from ..chunks import DEGREES, Chunk, OpenedFile, ReadOptions
from ..column_names import TIMES, TRACK_IDS
from ..files import File
from ..formats.table import Table, TableChunk, encoded, plain
from .grouped import GroupedTable, Rows
from .numbers import NumberReader
from .times import possible_times


def fits(table: Table, options: ReadOptions) -> bool:
    # In a wide table of letter or word counts, x and y may be keys.
    names = table.measured()
    usual = find_column(names, *(YS if len(names) < 24 else LATITUDES)) and find_column(names, *XS)
    asked = options.x or options.y or options.kind == "trajectories"
    return bool(asked or (usual and options.kind is None and not options.key))


def coordinate_columns(table: Table, options: ReadOptions) -> list[str]:
    x, y = table.measure(options.x, *XS), table.measure(options.y, *YS)
    if x is None or y is None:
        raise InputError(
            f"name the columns of the coordinates with --x and --y; {listing(table.names)}"
        )
    return [x, y, *filter(None, [column_for(table.names, options.z)])]


def open_points(file: File, table: Table, options: ReadOptions) -> OpenedFile:
    axes = coordinate_columns(table, options)
    time = None if options.time == "none" else column_for(table.names, options.time, *TIMES)
    part = column_for(table.names, options.part, "part")
    in_degrees = find_column(axes[:1], *LONGITUDES) and find_column(axes[1:2], *LATITUDES)

    grouped = GroupedTable(file, table, options, "track", *TRACK_IDS)

    def read(batches: Iterator[Rows]) -> Iterator[Chunk]:
        numbers = NumberReader(table, options.decimal)
        for rows in batches:
            points = rows.values(numbers, axes)
            if len(bad := np.flatnonzero(~np.isfinite(points).all(axis=1))):
                raise InputError(
                    f"{table.unit} {rows.numbers[bad[0]]} has a coordinate that is NaN or infinite"
                )
            order = _in_order(rows, table, time, options)
            items = rows.items[order]
            parts = encoded(rows.column(part), False)[1][order] if part else items
            firsts = np.flatnonzero(np.diff(items, prepend=-1) | np.diff(parts, prepend=-1))
            lines = lines_of(
                points[order], np.append(firsts, len(items)), starts_of(np.bincount(items[firsts]))
            )
            yield rows.chunk(lines, [*axes, part])

    crs = DEGREES if in_degrees else None
    return OpenedFile(
        grouped.chunks(read),
        table.unit,
        "trajectories",
        crs,
        True,
        table=table,
        item_of_record=grouped.item_of_record,
    )


def from_point_features(file: File, opened: OpenedFile, options: ReadOptions) -> OpenedFile:
    """Point features, such as a GPS logger's shapefile, are a table of points too."""
    names = next(opened.chunks()).properties.names()

    def chunks() -> Iterator[TableChunk]:
        for chunk in opened.chunks():
            rows = zip(chunk.properties.rows(), *_coordinates(chunk), strict=True)
            placed = [row | {" x": x, " y": y} for row, x, y in rows]
            yield TableChunk(table_of(placed, [*names, " x", " y"]), chunk.numbers)

    table = Table([*names, " x", " y"], chunks, opened.unit)
    tracks = open_points(file, table, dataclasses.replace(options, x=" x", y=" y"))
    return dataclasses.replace(
        tracks, crs=opened.crs, crs_assumed=opened.crs_assumed, points=opened.chunks
    )


def _coordinates(chunk: Chunk) -> list[list[float]]:
    points = np.where(shapely.is_empty(chunk.items), None, chunk.items)
    return [shapely.get_x(points).tolist(), shapely.get_y(points).tolist()]


def _in_order(rows: Rows, table: Table, time: str | None, options: ReadOptions) -> Ints:
    """The rows by track, and then by time. One with no time stays after the row before it."""
    by_track = np.argsort(rows.items, kind="stable")
    if time is None or not len(by_track):
        return by_track
    columns, date = rows.column(time), find_column(table.names, "date")
    if date and date != time and _is_clock(plain(columns[0])):
        days = (plain(day).cast(pa.large_string()) for day in rows.column(date))
        clocks = (plain(clock).cast(pa.large_string()) for clock in columns)
        space = pa.scalar(" ", pa.large_string())
        columns = [
            pc.binary_join_element_wise(*pair, space) for pair in zip(days, clocks, strict=True)
        ]

    def by_time(times: Floats) -> Ints:
        times, items = times[by_track], rows.items[by_track]
        known = ~np.isnan(times) | (np.diff(items, prepend=-1) != 0)
        filled = times[np.maximum.accumulate(np.arange(len(times)) * known)]
        return by_track[np.lexsort((np.nan_to_num(filled, nan=-np.inf), items))]

    readings = possible_times(columns, rows.numbers.tolist(), table.unit, options.date_order)
    first, *others = map(by_time, readings)
    if others and (differing := np.flatnonzero(first != others[0])).size:
        raise InputError(
            f"the order of the points near {table.unit} {rows.numbers[first[differing[0]]]} "
            "depends on "
            f"whether {time!r} has the day or the month first; give --date-order dmy or mdy"
        )
    return first


def _is_clock(column: pa.Array) -> bool:
    """Does it hold times of day alone?"""
    first = str(next(iter(column.drop_null()[:1].to_pylist()), "")).strip()
    return first[1:2] == ":" or first[2:3] == ":"
