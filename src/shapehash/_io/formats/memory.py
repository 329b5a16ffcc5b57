"""Tables in memory as the reader's tables, as if they were saved as Parquet."""

import itertools
import json
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import shapely

from ..._core.arrow import arrow_column
from ..._core.properties import as_list
from ..._util.crs import crs_name
from ..._util.geometries import Geometries
from ...errors import InputError
from ..chunks import CHUNK_RECORDS, FIRST_CHUNK
from .geoarrow import geo_of, geoarrow_columns
from .table import Table, TableChunk


def materialized(frame: Any) -> Any:
    """Return a pandas DataFrame, or else an Arrow table, as a stream may be read only once."""
    if hasattr(type(frame), "iloc"):
        return frame
    try:
        stream = frame if hasattr(frame, "__arrow_c_stream__") else frame.collect()
        return _without_views(pa.RecordBatchReader.from_stream(stream).read_all())
    except (pa.ArrowException, OSError) as error:
        raise InputError(f"it cannot be read as a table: {error!s:.300}") from None


def _without_views(table: pa.Table) -> pa.Table:
    """Arrow cannot decode a dictionary of views, which is how Polars gives its categories."""
    for number, field in enumerate(table.schema):
        if pa.types.is_dictionary(field.type) and str(field.type.value_type) == "string_view":
            type_ = pa.dictionary(field.type.index_type, pa.large_string(), field.type.ordered)
            table = table.set_column(number, field.with_type(type_), table[number].cast(type_))
    return table


def table_in_memory(frame: Any, *, with_index: bool = True) -> Table:
    """Describe what `materialized` returns. The named levels of a pandas index are columns."""
    if isinstance(frame, pa.Table):
        rows, index, geo = frame, [], _arrow_geo(frame.schema)
    else:
        frame = frame if with_index else frame.reset_index(drop=True)
        rows, index, geo = (
            next(frame_chunks(frame, 0)).table,
            _index_names(frame),
            _pandas_geo(frame),
        )
    if len(set(rows.column_names)) < rows.num_columns:
        raise InputError("two of its columns have the same name")

    def chunks() -> Iterator[TableChunk]:
        starts = [0, *range(FIRST_CHUNK, len(rows), CHUNK_RECORDS), len(rows)]
        for start, stop in itertools.pairwise(starts):
            yield TableChunk(rows.slice(start, stop - start), range(start, stop))

    return Table(rows.column_names, chunks, "row", geo=geo, labels=index)


def _arrow_geo(schema: pa.Schema) -> dict[str, Any]:
    """Describe the geometries by their types, and by what a GeoParquet file said of them."""
    typed = geoarrow_columns(schema)
    try:
        geo = json.loads((schema.metadata or {}).get(b"geo", b'{"columns": {}}'))
        columns = {n: typed.get(n, {}) | c for n, c in geo["columns"].items() if n in schema.names}
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        raise InputError("its GeoParquet metadata is broken") from None
    return _with_primary(typed | columns, geo.get("primary_column"))


def _pandas_geo(frame: Any) -> dict[str, Any]:
    columns = {
        str(name): {"crs": crs_name(frame[name].array.crs)}
        for name, dtype in frame.dtypes.items()
        if dtype.kind == "O" and str(dtype) == "geometry"
    }
    return _with_primary(columns, getattr(frame, "active_geometry_name", None))


def _with_primary(columns: dict[str, Any], name: Any) -> dict[str, Any]:
    return geo_of(columns) | ({"primary_column": str(name)} if str(name) in columns else {})


def frame_chunks(frame: Any, first_row: int) -> Iterator[TableChunk]:
    numbers = range(first_row, first_row + len(frame))
    columns = {name: _as_arrow(values, numbers) for name, values in _columns(frame).items()}
    yield TableChunk(pa.table(columns), numbers)


def _index_names(frame: Any) -> list[str]:
    """A level of the index is a column if it has a name of its own."""
    return [str(n) for n in frame.index.names if n is not None and n not in frame.columns]


def _columns(frame: Any) -> dict[str, Any]:
    columns = {str(name): values for name, values in frame.items()}
    if len(columns) < len(frame.columns):
        raise InputError("two of its columns have the same name")
    levels = list(map(str, frame.index.names))
    for name in _index_names(frame):
        columns[name] = frame.index.get_level_values(levels.index(name)).to_series()
    return columns


def _as_arrow(values: Any, numbers: range) -> Any:
    if isinstance(values.dtype, np.dtype) and values.dtype.kind in "biuf":
        return pa.array(values.to_numpy(), from_pandas=True)  # quickly, as there may be thousands
    if str(values.dtype) in ("object", "geometry"):
        cells = values.to_numpy(object)
        if str(values.dtype) == "geometry" or any(map(_is_geometry, cells)):
            shapes = Geometries(cells).in_crs(None, lambda position: f"row {numbers[position]}")
            return pa.array(shapely.to_wkb(shapes), pa.large_binary())
    try:
        return pa.array(
            values.to_numpy() if "Sparse" in str(values.dtype) else values, from_pandas=True
        )
    except (pa.ArrowException, OverflowError):
        return arrow_column(as_list(values))


def _is_geometry(cell: Any) -> bool:
    if isinstance(cell, Mapping):
        return "type" in cell and ("coordinates" in cell or "geometries" in cell)
    return isinstance(cell, shapely.Geometry) or hasattr(cell, "__geo_interface__")
