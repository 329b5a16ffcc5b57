"""Finding the values and geometries that a format cannot hold as they are."""

import datetime
import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import shapely

from ..._core.arrow import arrow_column
from ..._core.properties import is_missing
from ..._util.arrays import Objects
from ..._util.crs import same_crs
from ..chunks import OpenedFile, ReadOptions
from ..files import File, Scratch
from ..registry import reader_for
from .notes import left_out, named
from .tables import needs_guard

_JSON = (".json", ".geojson", ".jsonl", ".geojsonl")
_SIMPLE = {str, int, float, bool}
_NESTED = {dict, list}


class ValueLosses:
    """Collects, for each way in which a value can change, the columns where one does."""

    def __init__(self, path: Path, *, guarded: bool = True) -> None:
        self._path, self._suffix, self._guarded = path, path.suffix.lower(), guarded
        self._columns: dict[str, list[str]] = defaultdict(list)

    @classmethod
    def of(cls, rows: list[dict[str, Any]], path: Path) -> list[str]:
        losses = cls(path)
        for name in dict.fromkeys(name for row in rows for name in row):
            losses.look_at({name: [row.get(name) for row in rows]})
        return losses.notes()

    def look_at(self, columns: Mapping[str, list[Any]]) -> None:
        for name, values in columns.items():
            for change in self._changes(name, values):
                self._columns[change].append(name)

    def notes(self) -> list[str]:
        return [
            f"{self._path} has {change} in {columns}"
            for change, names in self._columns.items()
            for columns in named("column", names)
        ]

    def _changes(self, name: str, values: list[Any]) -> Iterator[str]:
        types = set(map(type, values)) - {type(None)}
        is_json, is_csv = self._suffix in _JSON, self._suffix == ".csv"
        if (is_json or is_csv) and types - _SIMPLE - _NESTED:
            yield "text for dates, decimals or bytes"
        if is_json:
            if float in types and any(type(v) is float and not math.isfinite(v) for v in values):
                yield "null for NaN or infinity"
        elif types & _NESTED:
            yield "JSON text for nested values"
        elif len(types) > 1 and types != {int, float}:
            yield "text for values of mixed types"
        elif not is_csv and any(type(v) is int and not -(2**63) <= v < 2**63 for v in values):
            yield "text for integers of over 63 bits"
        if is_csv and self._guarded and any(map(needs_guard, [name, *values])):
            yield "an apostrophe before text that a spreadsheet would run as a formula"


def geometry_losses(geometries: Objects, crs: str | None, path: Path) -> tuple[Objects, list[str]]:
    """Return the geometries as the format holds them, and notes on what they lose."""
    if path.suffix.lower() == ".csv":  # WKT holds all but the CRS
        return geometries, left_out(path, [f"the CRS, {crs:.60}"] if crs else [])
    if shapely.geos_version < (3, 12) or not (measured := shapely.has_m(geometries)).any():
        return geometries, []
    flat, geometries = measured & ~shapely.has_z(geometries), geometries.copy()
    geometries[flat] = shapely.force_2d(geometries[flat])  # the writers drop a fourth axis
    return geometries, left_out(path, ["M values"])


def layer_losses(rows: list[dict[str, Any]], crs: str | None, path: Path) -> list[str]:
    """GDAL shortens names and rounds values by rules of its own, so read back what it wrote."""
    if path.suffix.lower() not in (".gpkg", ".shp"):
        return []
    from ..formats.gdal import open_layer

    file = File(str(path), path, Scratch())
    written = reader_for(file.head())(file, ReadOptions())
    names = list(dict.fromkeys(name for row in rows for name in row))
    fields, changed = list(file.origin.info["fields"]), []
    with open_layer(file.origin) as (_, batches):
        table = batches.read_all()
    for name, field in zip(names, fields, strict=False):
        given = arrow_column([row.get(name) for row in rows]).to_pylist()
        changed += [name] * (not all(map(_is_same, given, table[field].to_pylist())))
    renamed = [f"{a!r:.60} to {b!r}" for a, b in zip(names, fields, strict=False) if a != b]
    notes = [f"{path} renames {', '.join(renamed)}"] * bool(renamed)
    notes += [
        f"{path} has shortened, rounded or retyped values in {c}" for c in named("column", changed)
    ]
    return notes + left_out(path, [] if same_crs(written.crs, crs) else ["details of the CRS"])


def _is_same(given: Any, found: Any) -> bool:
    if isinstance(given, datetime.datetime) and isinstance(found, datetime.datetime):
        found = found if given.tzinfo else found.replace(tzinfo=None)
    # These formats do not tell null from NaN, nor a shapefile from empty text.
    return given == found or (found is None and (is_missing(given) or given == ""))


def varying_columns(opened: OpenedFile) -> list[str]:
    """Name the properties that differ among the rows of an item, which has only its first row's."""
    if opened.item_of_record is None:
        return []
    from ..formats.table import python_values

    names, items = next(opened.chunks()).properties.names(), opened.item_of_record().tolist()
    firsts: dict[str, dict[int, str]] = {name: {} for name in names}
    done = 0
    for table, _, _ in opened.table.chunks():
        for name, first in list(firsts.items()):
            # By their spelling, so that NaN equals NaN.
            cells = zip(
                items[done : done + len(table)], map(repr, python_values(table[name])), strict=True
            )
            if any(first.setdefault(item, cell) != cell for item, cell in cells if item >= 0):
                del firsts[name]
        done += len(table)
    return [name for name in names if name not in firsts]
