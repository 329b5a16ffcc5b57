"""The partitions of a Dask DataFrame as the reader's tables, as if they were saved as Parquet."""

from collections.abc import Iterator, Mapping
from typing import Any

import pyarrow as pa
import shapely

from ..._core.arrow import arrow_column
from ..._core.properties import as_list, find_column
from ..._util.crs import crs_name
from ..._util.geometries import Geometries
from ...errors import InputError
from ..column_names import GEOMETRY_NAMES
from .table import Table, TableChunk


def frame_table(head: Any) -> Table:
    """Describe a frame by its first rows, which are all that the table's `chunks` gives."""
    columns = _columns(head)
    shapes = {
        name: {"crs": crs_name(values.array.crs)}
        for name, values in columns.items()
        if str(values.dtype) == "geometry"
    }
    table = Table(list(columns), lambda: frame_chunks(head, 0), "row", labels=_index_names(head))
    if shapes:
        active = getattr(head, "active_geometry_name", None)
        primary = find_column(shapes, str(active), *GEOMETRY_NAMES, *shapes)
        table.geo = {"primary_column": primary, "columns": shapes}
    return table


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
