"""Tables, whatever their format: Arrow columns a piece at a time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..._core.properties import Properties, column_for
from ..._util.arrays import Bools, Ints
from ...errors import InputError
from ..chunks import typed


class TableChunk(NamedTuple):
    table: pa.Table
    numbers: Sequence[int]  # where in the file each row is
    short_row: int | None = None  # the number of one that had too few cells, and was filled up


class RowGroups(NamedTuple):
    """The runs of a table's rows that can be read without the others."""

    starts: list[int]  # the first row of each, and the end
    sizes: list[int]  # in bytes
    read: Callable[[range], Iterator[TableChunk]]  # those with these numbers


@dataclass
class Table:
    names: list[str]
    chunks: Callable[[], Iterator[TableChunk]]
    unit: str
    delimiter: str | None = None  # if it is CSV, whose cells are all text
    geo: dict[str, Any] = field(default_factory=dict)  # if it is GeoParquet
    integer_column: str | None = None  # of text that all spells integers
    # The columns that only the names of its folders hold, and whether each is of integers.
    partitions: dict[str, bool] = field(default_factory=dict)
    labels: list[str] = field(default_factory=list)  # that are never keys, such as a pandas index
    row_groups: RowGroups | None = None
    headless: bool = False  # its columns are named by their numbers
    ignored: list[str] = field(default_factory=list)  # the columns that --ignore names
    by_column: bool = False  # its format has a column for each histogram, as BIOM has

    def is_untyped(self, name: str) -> bool:
        """Say whether only a column's cells can tell if it holds integers."""
        return self.delimiter is not None and self.partitions.get(name, True)

    def measured(self) -> list[str]:
        """Return the columns that may be taken for coordinates or weights with no option."""
        others = {*self.partitions, *self.ignored}
        return [name for name in self.names if name not in others]

    def measure(self, given: str | None, *usual: str) -> str | None:
        """Find the column of coordinates or weights that the user named, or else a usual one."""
        return column_for(self.measured() if given is None else self.names, given, *usual)

    def first(self) -> pa.Table:
        """Return the first rows, at which many rules look."""
        return self._first

    @cached_property
    def _first(self) -> pa.Table:
        empty = pa.table({name: pa.array([], pa.string()) for name in self.names})
        return next((chunk.table for chunk in self.chunks() if len(chunk.table)), empty)

    def chosen(self, mask: Bools) -> Iterator[pa.Table]:
        """Yield the chosen rows, in one table at least."""
        done = 0
        for table, _, _ in self.chunks():
            yield chosen_rows(table, mask[done : done + len(table)])
            done += len(table)
        if not done:
            yield self.first()


def chosen_rows(table: pa.Table, mask: Bools) -> pa.Table:
    if mask.all():
        return table
    columns = [_chosen_cells(column, mask) for column in table.columns]
    return pa.table(columns, schema=table.schema)


def _chosen_cells(column: pa.ChunkedArray, mask: Bools) -> Any:
    try:
        return column.filter(mask)
    except pa.ArrowNotImplementedError:  # Arrow filters no views, but it slices and joins them
        edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).reshape(-1, 2)
        whole = pa.concat_arrays(column.chunks)
        return pa.concat_arrays([whole[:0], *(whole[start:stop] for start, stop in edges)])


class ArrowProperties(Properties):
    def __init__(self, table: pa.Table, count: int, integer_column: str | None = None) -> None:
        self._table, self._count, self._integer_column = table, count, integer_column

    def names(self) -> list[str]:
        return list(self._table.column_names)

    def values(self, name: str) -> list[Any]:
        values = python_values(self._table[name])
        return list(map(int, values)) if name == self._integer_column else values

    def rows(self) -> list[dict[str, Any]]:
        columns = {name: self.values(name) for name in self.names()}
        return [
            {name: column[row] for name, column in columns.items()} for row in range(self._count)
        ]


def python_values(column: Any) -> list[Any]:
    try:
        return column.to_pylist()
    except (ValueError, OverflowError, KeyError, pa.ArrowException):  # nanoseconds, or the year 0
        try:
            return column.cast(pa.string()).to_pylist()
        except pa.ArrowException as error:
            raise InputError(f"a column of type {column.type} cannot be read: {error}") from None


def common_schema(tables: Sequence[Table]) -> pa.Schema:
    """Return types that hold every chunk's values. In JSON they may change from one to the next."""
    seen: dict[str, set[pa.DataType]] = {name: set() for name in tables[0].names}
    for chunk in (chunk.table for table in tables for chunk in table.chunks()):
        for name, types in seen.items():
            types.update([chunk[name].type] if chunk[name].null_count < len(chunk) else [])
    numbers = {pa.int64(), pa.float64()}
    return pa.schema(
        (
            name,
            pa.float64() if types == numbers else types.pop() if len(types) == 1 else pa.string(),
        )
        for name, types in seen.items()
    )


def readable(table: pa.Table) -> pa.Table:
    """Return the table with nanoseconds as text, which Python's own types cannot hold."""
    columns = (
        c.cast(pa.string()) if getattr(c.type, "unit", "") == "ns" else c for c in table.columns
    )
    return pa.table(list(columns), table.column_names)


def plain(column: Any) -> pa.Array:
    """One array, without dictionaries, views or extensions."""
    array = column.combine_chunks() if isinstance(column, pa.ChunkedArray) else column
    if isinstance(array.type, pa.BaseExtensionType):
        array = array.storage
    if pa.types.is_dictionary(array.type):
        array = array.dictionary_decode()
    return array.cast(pa.large_string()) if is_text(array) else array


def is_text(column: Any) -> bool:
    return str(column.type) in ("string", "large_string", "string_view")


def encoded(columns: Sequence[Any], from_text: bool) -> tuple[list[Any], Ints]:
    """The distinct values in order of appearance, and each row's place among them."""
    arrays = list(map(plain, columns))
    if len({array.type for array in arrays}) > 1:
        arrays = [array.cast(pa.large_string()) for array in arrays]
    try:
        coded = pc.dictionary_encode(pa.concat_arrays(arrays), null_encoding="encode")
    except pa.ArrowException:
        raise InputError(f"values of type {arrays[0].type} cannot be ids or keys") from None
    values = python_values(coded.dictionary)
    return typed(values) if from_text else values, coded.indices.to_numpy().astype(np.int64)


def first_rows(
    chunks: Sequence[TableChunk], rows: Ints, without: Sequence[str | None]
) -> Properties:
    """The other columns of these ascending rows, as the attributes of their items."""
    kept, done = [], 0
    for table, _, _ in chunks:
        here = rows[(rows >= done) & (rows < done + len(table))] - done
        others = table.select([name for name in table.column_names if name not in without])
        kept += ArrowProperties(
            chosen_rows(others, np.isin(np.arange(len(table)), here)), len(here)
        ).rows()
        done += len(table)
    return Properties(kept)
