"""Tracks from tables with a row for each point."""

import dataclasses
from collections.abc import Iterator

import numpy as np
import shapely

from ..._core.arrow import table_of
from ..._core.properties import column_for, find_column
from ..._util.arrays import Floats, Ints, Objects, starts_of
from ..._util.crs import crs_name, degrees_per_unit
from ...errors import InputError
from ...trajectories._inputs import lines_of
from ..chunks import DEGREES, Chunk, OpenedFile, ReadOptions
from ..column_names import TRACK_IDS
from ..files import File
from ..formats.table import Table, TableChunk, encoded
from ..positions import UNPLACED, BadRows, faults_of, fit_the_globe, skipped_rows
from .grouped import GroupedTable, Rows
from .lines import line_column, open_lines
from .numbers import NumberReader
from .times import PointOrder
from .track_columns import (
    coordinate_columns,
    is_latitude,
    is_longitude,
    likely_ids,
    looks_like_times,
    usual_axes,
)

_IDS = (*TRACK_IDS, "shape_id", "mmsi", "icao24")  # the last are those of GTFS, AIS and ADS-B


def fits(table: Table, options: ReadOptions) -> bool:
    if options.x or options.y or options.kind == "trajectories":
        return True
    if options.kind or options.key:
        return False
    return bool(usual_axes(table) or line_column(table, options))


def open_points(file: File, table: Table, options: ReadOptions) -> OpenedFile:
    if (name := line_column(table, options)) is not None and not _has_points(table, options):
        return open_lines(file, table, name, options)
    x, y, *z = axes = coordinate_columns(table, options)
    if is_latitude(x) and is_longitude(y) and options.crs is None:
        raise InputError(f"x must be the longitude: give --x {y!r:.60} --y {x!r:.60}")
    is_guessed = table.headless and not (options.x or options.y)
    if is_guessed:
        file.note(
            f"columns {x} and {y} are taken for longitude and latitude; --x and --y name others"
        )
    if table.headless and options.id is None:
        first = table.first()
        if (name := table.names[0]) not in axes and not looks_like_times(first[name]):
            options = dataclasses.replace(options, id=name)
    crs = DEGREES if is_guessed or (is_longitude(x) and is_latitude(y)) else None
    named = " and ".join(f"{name!r:.60}" for name in axes).replace(" and ", ", ", len(z))
    return _open_rows(file, table, dataclasses.replace(options, x=x, y=y), crs, named)


def _has_points(table: Table, options: ReadOptions) -> bool:
    """Beside a line, coordinates are its start, unless the ids repeat as those of points do."""
    name = find_column(table.names, *([options.id] if options.id else _IDS))
    if options.geometry or name is None or not usual_axes(table):
        return False
    ids, codes = encoded([table.first()[name]], False)
    return 2 * len(ids) <= len(codes)


def _open_rows(
    file: File, table: Table, options: ReadOptions, crs: str | None, source: str
) -> OpenedFile:
    """`source` says where the points come from, for messages."""
    axes, part = coordinate_columns(table, options), column_for(table.names, options.part, "part")
    grouped = GroupedTable(file, table, options, "track", *_IDS)
    others = [name for name in table.measured() if name not in (*axes, part, grouped.id_name)]
    order = PointOrder(file, table, options, others)
    is_ais = find_column(table.names, "mmsi") is not None

    def read(batches: Iterator[Rows]) -> Iterator[Chunk]:
        numbers, bad_rows = NumberReader(table, options.decimal), BadRows(file, table.unit)
        on_globe, tracks, longest = True, 0, 0
        for rows in batches:
            points = rows.values(numbers, axes, np.nan)
            faults = faults_of(points, _is_in_degrees(crs, options), is_ais)
            usable = (in_order := order.of(rows))[faults[in_order] == 0]
            chunk = rows.chunk(_lines(rows, points, usable, part), [*axes, part])
            empty = np.flatnonzero(shapely.is_empty(chunk.items)).tolist()
            chunk.unreadable = dict.fromkeys(empty, UNPLACED)
            chunk.skipped_rows = skipped_rows(faults, rows.numbers, rows.items)
            bad_rows.add(len(usable), chunk.skipped_rows)
            on_globe = on_globe and fit_the_globe(points[usable])
            tracks, longest = tracks + len(rows), np.bincount(rows.items).max(initial=longest)
            yield chunk
        bad_rows.report()
        if tracks and on_globe and crs is None and options.crs is None:
            file.note(
                f"{source} are taken for planar coordinates, so distances are in their unit; if "
                "they are degrees, give --crs EPSG:4326 to measure in metres"
            )
        if tracks > 1 and longest == 1:
            better = likely_ids(table.first(), (name for name in others if name != order.time))
            advice = " or ".join(f"--id {_as_typed(name)}" for name in better[:3]) or "--id file"
            file.note(
                f"each row has its own {grouped.id_name!r:.60}, so every track is one point; to "
                f"join them, try {advice}"
            )

    ids = f"ids from {grouped.id_name!r:.60}" if grouped.id_name is not None else "one track"
    gaps = f", with gaps where {part!r:.60} changes" if part else ""
    return OpenedFile(
        grouped.chunks(read),
        table.unit,
        "trajectories",
        crs,
        True,
        layout=f"{ids}; points from {source}, {order}{gaps}",
        table=table,
        item_of_record=grouped.item_of_record,
    )


def _is_in_degrees(crs: str | None, options: ReadOptions) -> bool:
    if options.crs is not None:
        crs = None if str(options.crs).strip().lower() == "none" else crs_name(options.crs)
    return degrees_per_unit(crs) == 1


def _lines(rows: Rows, points: Floats, order: Ints, part: str | None) -> Objects:
    items = rows.items[order]
    parts = encoded(rows.column(part), False)[1][order] if part else items
    firsts = np.flatnonzero(np.diff(items, prepend=-1) | np.diff(parts, prepend=-1))
    part_counts = np.bincount(items[firsts], minlength=len(rows))
    return lines_of(points[order], np.append(firsts, len(items)), starts_of(part_counts))


def _as_typed(name: str) -> str:
    return name[:60] if name.replace("-", "_").isidentifier() or name.isdigit() else f"{name!r:.60}"


def from_point_features(file: File, opened: OpenedFile, options: ReadOptions) -> OpenedFile:
    """Point features, such as a GPS logger's shapefile, are a table of points too."""
    names = next(opened.chunks()).properties.names()

    def chunks() -> Iterator[TableChunk]:
        for chunk in opened.chunks():
            rows = zip(chunk.properties.rows(), *_coordinates(chunk), strict=True)
            placed = [row | {" x": x, " y": y} for row, x, y in rows]
            yield TableChunk(table_of(placed, [*names, " x", " y"]), chunk.numbers)

    table = Table([*names, " x", " y"], chunks, opened.unit)
    options = dataclasses.replace(options, x=" x", y=" y")
    tracks = _open_rows(file, table, options, opened.crs, "its geometries")
    return dataclasses.replace(tracks, crs_assumed=opened.crs_assumed, points=opened.chunks)


def _coordinates(chunk: Chunk) -> list[list[float]]:
    points = np.where(shapely.is_empty(chunk.items), None, chunk.items)
    return [shapely.get_x(points).tolist(), shapely.get_y(points).tolist()]
