"""Reading and writing GeoParquet."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import shapely
from shapely import GeometryType

from .._arrays import Ints, Objects, starts_of
from .._errors import InputError
from ..search.matches import arrow_table
from ..search.records import id_array, to_json
from .dataset import Dataset, Reading, find_column, id_column, ids_from
from .geojson import DEFAULT_CRS
from .geometry import file_crs, geometries_from_wkb, polygons_in_file

_NATIVE = {  # each with its depth of lists
    "point": (GeometryType.POINT, 0),
    "linestring": (GeometryType.LINESTRING, 1),
    "multipoint": (GeometryType.MULTIPOINT, 1),
    "polygon": (GeometryType.POLYGON, 2),
    "multilinestring": (GeometryType.MULTILINESTRING, 2),
    "multipolygon": (GeometryType.MULTIPOLYGON, 3),
}


def read_geoparquet(path: Path, reading: Reading) -> Dataset:
    # An open file, because Arrow would take some names for network addresses.
    with path.open("rb") as file, _plain_errors():
        table = pq.ParquetFile(file).read()
        table.validate(full=True)
        name, columns = _geometry_columns(table)
        geometries = _geometries(table[name], str(columns[name].get("encoding", "WKB")).lower())
        column = id_column(table.column_names, reading)
        ids = None if column is None else ids_from(table[column].to_pylist(), reading)
    declared = columns[name].get("crs")
    crs = declared and file_crs(declared) if "crs" in columns[name] else DEFAULT_CRS

    def attributes() -> list[Any]:
        others = table.drop_columns([other for other in columns if other in table.column_names])
        with _plain_errors():
            return others.to_pylist() if others.num_columns else [None] * len(table)

    def copy(positions: Ints, file: BinaryIO) -> None:
        described = {n: {k: v for k, v in c.items() if k != "bbox"} for n, c in columns.items()}
        _write(table.take(positions), name, described, file)

    return Dataset(
        path,
        "polygons",
        polygons_in_file(geometries, crs or None),
        ids,
        attributes,
        crs_declared=bool(declared),
        copiers={"parquet": copy},
    )


def write_geoparquet(dataset: Dataset, positions: Ints, file: BinaryIO) -> None:
    import pyproj

    attributes, kept = dataset.attributes(), positions.tolist()
    rows = [attributes[position] or {} for position in kept]
    names = dict.fromkeys(name for row in rows for name in row)
    columns = {name: _column([row.get(name) for row in rows]) for name in names}
    ids = [dataset.ids[position] for position in kept]
    if [row.get("id") for row in rows] != ids:
        id_table = arrow_table({"id": id_array(ids)})
        columns = {_unused("id", columns): id_table["id"], **columns}
    name = _unused("geometry", columns)
    wkb = shapely.to_wkb(dataset.items.values[positions], flavor="iso")
    crs = dataset.items.crs and pyproj.CRS(dataset.items.crs).to_json_dict()
    described: dict[str, Any] = {name: {"encoding": "WKB", "geometry_types": [], "crs": crs}}
    _write(pa.table({**columns, name: pa.array(wkb, pa.binary())}), name, described, file)


def _write(table: pa.Table, primary: str, columns: dict[str, Any], file: BinaryIO) -> None:
    geo = {"version": "1.1.0", "primary_column": primary, "columns": columns}
    metadata = {**(table.schema.metadata or {}), b"geo": json.dumps(geo)}
    pq.write_table(table.replace_schema_metadata(metadata), file, compression="zstd")


def _unused(name: str, taken: dict[str, Any]) -> str:
    return _unused(f"{name}_", taken) if name in taken else name


def _column(values: list[Any]) -> pa.Array:
    """Values that are nested or of mixed types become JSON text."""
    types = set(map(type, values)) - {type(None)}
    if not types & {dict, list} and (len(types) < 2 or types == {int, float}):
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError, UnicodeError):
            pass
    return pa.array([None if value is None else to_json(value) for value in values], pa.string())


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError, OverflowError, KeyError) as error:
        raise InputError(f"it cannot be read as Parquet: {' '.join(str(error).split())}") from None


def _geometry_columns(table: pa.Table) -> tuple[str, dict[str, Any]]:
    """The name of the main geometry column, and the description of each."""
    text = (table.schema.metadata or {}).get(b"geo")
    if text is None:
        if name := find_column(table.column_names, "geometry", "geom", "wkb_geometry"):
            return name, {name: {"encoding": "WKB", "geometry_types": [], "crs": None}}
        raise InputError("it has no GeoParquet metadata and no column named 'geometry'")
    match json.loads(text):
        case {"primary_column": str(name), "columns": dict(columns)} if (
            name in table.column_names
            and name in columns
            and all(isinstance(column, dict) for column in columns.values())
        ):
            return name, columns
    raise InputError("its GeoParquet metadata names no geometry column that it has")


def _geometries(column: pa.ChunkedArray, encoding: str) -> Objects:
    if isinstance(column.type, pa.BaseExtensionType):
        column = pa.chunked_array([c.storage for c in column.chunks], column.type.storage_type)
    if encoding in _NATIVE:
        return _native(column.combine_chunks(), *_NATIVE[encoding])
    if encoding != "wkb" or not ("binary" in str(column.type) or column.null_count == len(column)):
        raise InputError(f"its geometries are {encoding!r} in a {column.type} column, not WKB")
    return geometries_from_wkb(np.array(column.to_pylist(), object))


def _native(array: pa.Array, geometry_type: GeometryType, depth: int) -> Objects:
    missing = array.is_null().to_numpy(zero_copy_only=False)
    offsets: list[Ints] = []
    try:
        for _ in range(depth):
            offsets.insert(0, starts_of(array.value_lengths().fill_null(0).to_numpy()))
            array = array.flatten()
        if pa.types.is_struct(array.type):
            axes = [axis for axis in "xyz" if array.type.get_field_index(axis) >= 0]
            xy = np.column_stack([array.field(a).to_numpy(zero_copy_only=False) for a in axes])
        else:
            xy = array.flatten().to_numpy(zero_copy_only=False)
            xy = xy.reshape(-1, array.type.list_size)[:, :3]
        with np.errstate(invalid="ignore"):
            geometries = shapely.from_ragged_array(geometry_type, xy.astype(float), offsets or None)
    except (AttributeError, TypeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"its {geometry_type.name.lower()} column is malformed: {error}") from None
    geometries[missing] = None
    return geometries
