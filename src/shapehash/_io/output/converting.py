"""Writing kept records in a format other than their own, with notes on all that it cannot hold."""

from collections import Counter
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path, PurePath
from typing import Any

import numpy as np

from ..._core.arrow import table_of
from ..._core.collection import Collection
from ..._core.properties import find_column, unused
from ..._kinds import KINDS
from ..._util.arrays import Ints, Objects
from ..._util.crs import same_crs
from ..._util.geometries import Geometries
from ..formats.esri import ELLIPTIC
from ..formats.gml_geometry import LINKED, SPLINE
from ..formats.labelme import BITMAP
from ..registry import (
    FEATURE_EXTENSIONS,
    TABLE_EXTENSIONS,
    copying_module,
    save_features,
    save_table,
)
from ..source import FileSource
from .choosing import chosen_records, told_apart_by_file
from .features import shapefile_type
from .losses import ValueLosses, geometry_losses, layer_losses, varying_columns
from .notes import left_out, named
from .tables import save_csv, write_json_lines

Rows = list[dict[str, Any]]
Convert = Callable[[Ints], list[str]]


def converts_to(items: Collection) -> list[str]:
    return FEATURE_EXTENSIONS if KINDS[items.item_type.name].dimension else TABLE_EXTENSIONS


def converter(items: Collection, source: FileSource | None, path: Path) -> Convert:
    """Return a function that writes some rows in a form that `read` takes again."""
    opened = [opened for _, opened in source.files] if source else []
    write: Convert
    if source and _stays_a_table(source, path):
        write = partial(_write_rows, source, path)
    elif source and all(one.points for one in opened) and not source.options.row_ids:
        write = partial(_write_points, source, path)
    else:
        write = partial(_write_items, items, source, path)
        if path.suffix.lower() == ".shp":
            shapefile_type(items.exported(items.records()), path)  # refuses before the work

    def convert(kept: Ints) -> list[str]:
        lost = list(_left_behind(source)) if source else []
        return left_out(path, lost) + write(kept)

    return convert


def _left_behind(source: FileSource) -> Iterator[str]:
    """Name what the files hold that their readers do not give."""
    for file, _ in source.files:
        yield from copying_module(file.origin.format).extras(file, source.options)
    counts = Counter(source.records.unreadable.values())
    for reason in filter(counts.get, (ELLIPTIC, BITMAP, LINKED, SPLINE)):
        whose = f"{counts[reason]:,} records" if counts[reason] > 1 else "1 record"
        yield f"the {reason} of {whose}, written with no geometry"
    redrawn = (pair for _, _, chunk in source.all_chunks for pair in chunk.redrawn.values())
    for what, form in dict.fromkeys(redrawn):
        yield f"the form of the {what}, written as {form}"
    if others := [
        f.name for f, one in source.files if one.kind and not same_crs(one.crs, source.crs)
    ]:
        (which,) = named("file", others)
        yield f"the original coordinates of {which}, reprojected to {source.crs!s:.60}"


def _stays_a_table(source: FileSource, path: Path) -> bool:
    """Say whether the files are tables of points or weights whose rows fit into one table."""
    tables = [opened.table for _, opened in source.files]
    if path.suffix.lower() not in TABLE_EXTENSIONS or not all(tables):
        return False
    if len(tables) == 1:
        return True
    schemas = [(one.table.first().schema, one.crs) for _, one in source.files]
    return all(schema == schemas[0] for schema in schemas) and not source.options.row_ids


def _write_rows(source: FileSource, path: Path, kept: Ints) -> list[str]:
    import pyarrow

    from ..formats.csv import CsvOrigin
    from ..formats.table import common_schema, readable

    tables = [opened.table for _, opened in source.files]
    by_file, suffix = told_apart_by_file(source), path.suffix.lower()
    from_csv = all(table.delimiter for table in tables)
    # Text that was in a CSV file is as safe as it was, but a workbook kept it from being run.
    guarded = not all(isinstance(file.origin, CsvOrigin) for file, _ in source.files)
    losses = ValueLosses(path, guarded=guarded)
    schema = common_schema(tables) if suffix == ".parquet" and not from_csv else None

    def chunks() -> Iterator[Any]:
        for (file, opened), chosen in zip(source.files, chosen_records(source, kept), strict=True):
            for rows in opened.table.chosen(chosen):
                rows = rows.cast(schema, safe=False) if schema else rows
                if by_file:
                    name = pyarrow.repeat(PurePath(file.name).name, len(rows))
                    rows = rows.add_column(0, "file", name)
                if suffix != ".parquet":
                    rows = readable(rows)
                    losses.look_at(rows.to_pydict())
                yield rows

    if suffix == ".csv":
        delimiter = (tables[0].delimiter or ",").replace(" ", ",")
        save_csv(chunks(), path, delimiter, guarded=guarded)
    else:
        save_table(chunks(), path)
    return _gained(path, "file" if by_file else None) + losses.notes()


def _write_points(source: FileSource, path: Path, kept: Ints) -> list[str]:
    """Point features that were read as tracks stay point features."""
    shapes, rows, by_file = [np.empty(0, object)], [], told_apart_by_file(source)
    for (file, opened), chosen in zip(source.files, chosen_records(source, kept), strict=True):
        added = {"file": PurePath(file.name).name} if by_file else {}
        for chunk in opened.points() if opened.points else ():
            mask, chosen = chosen[: len(chunk.items)], chosen[len(chunk.items) :]
            shapes.append(Geometries(chunk.items[mask], opened.crs).in_crs(source.crs, str))
            rows += [added | row for row in chunk.properties.at(np.flatnonzero(mask))]
    notes = _write_features(np.concatenate(shapes), rows, source.crs, path)
    return _gained(path, "file" if by_file else None) + notes


def _write_items(items: Collection, source: FileSource | None, path: Path, kept: Ints) -> list[str]:
    rows, added = _with_ids(items.ids(kept).tolist(), items.properties.at(kept))
    varying = [name for _, one in source.files for name in varying_columns(one)] if source else []
    notes = _gained(path, added) + [
        f"{path} has only the value in each item's first row for {columns}"
        for columns in named("column", varying)
    ]
    if KINDS[items.item_type.name].dimension:
        return notes + _write_features(items.exported(kept), rows, items.crs, path)
    return notes + _write_histograms(items.exported(kept), rows, path)


def _write_features(geometries: Objects, rows: Rows, crs: str | None, path: Path) -> list[str]:
    geometries, notes = geometry_losses(geometries, crs, path)
    notes += ValueLosses.of(rows, path)
    save_features(geometries, rows, crs, path)
    return notes + layer_losses(rows, crs, path)


def _write_histograms(histograms: Objects, rows: Rows, path: Path) -> list[str]:
    as_lines = path.suffix.lower() == ".jsonl"
    names = list(dict.fromkeys(name for row in rows for name in row))
    own = ["weights"] if as_lines else ["key", "weight"]
    lost = named("column", (name for name in names if name in own))
    pairs = list(zip(rows, histograms, strict=True))
    if as_lines:
        write_json_lines((row | {"weights": weights} for row, weights in pairs), path)
        return left_out(path, lost) + ValueLosses.of(rows, path)
    cells = [{**row, "key": k, "weight": w} for row, weights in pairs for k, w in weights.items()]
    save_table([table_of(cells, list(dict.fromkeys(["id", *own, *names])))], path)
    if empty := sum(not weights for weights in histograms):
        lost.append(f"the histograms with no keys ({empty:,}), as they have no row")
    return left_out(path, lost) + ValueLosses.of(cells, path)


def _with_ids(ids: list[Any], properties: Rows) -> tuple[Rows, str | None]:
    """Return rows that hold the ids, and the name of the column if one had to be added."""
    names = list(dict.fromkeys(name for row in properties for name in row))
    column = find_column(names, "id")
    if not ids or (column is not None and [row.get(column) for row in properties] == ids):
        return properties, None
    name = unused("id", names)
    return [{name: id_, **row} for id_, row in zip(ids, properties, strict=True)], name


def _gained(path: Path, column: str | None) -> list[str]:
    return [f"{path} gains the column {column!r}, which holds the ids"] if column else []
