"""Writers of tables that come in one chunk or more. Every file appears whole or not at all.

A chunk is an Arrow table, or a mapping of names to NumPy or Arrow arrays.
"""

import csv
import io
import itertools
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from ..._core.arrow import Columns, arrow_table
from ..._core.properties import to_json
from ..._util.arrays import slices
from ..._util.files import whole_or_nothing
from ...errors import InputError

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"[-+](\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")


def save_csv(
    chunks: Iterable[Any], path: Path, delimiter: str = ",", *, guarded: bool = True
) -> None:
    with whole_or_nothing(path) as file:
        print_csv(chunks, file, delimiter, guarded=guarded)


def save_json_lines(chunks: Iterable[Any], path: Path) -> None:
    write_json_lines((record for chunk in chunks for record in records(chunk)), path)


def save_parquet(chunks: Iterable[Any], path: Path, geo: Mapping[str, Any] | None = None) -> None:
    import pyarrow.parquet

    tables = (arrow_table(chunk) if isinstance(chunk, Mapping) else chunk for chunk in chunks)
    first, metadata = next(tables), {}
    if geo:
        metadata["geo"] = json.dumps(geo)
    schema = first.schema.with_metadata(metadata)
    with (
        whole_or_nothing(path) as file,
        pyarrow.parquet.ParquetWriter(file, schema, compression="zstd") as writer,
    ):
        for table in filter(len, itertools.chain([first], tables)):
            try:
                writer.write_table(table.cast(schema))
            except pyarrow.ArrowException as error:
                raise InputError(
                    f"{path}: a column changes its type, so write CSV instead: {error}"
                ) from None


def print_csv(
    chunks: Iterable[Any], file: BinaryIO, delimiter: str = ",", *, guarded: bool = True
) -> None:
    """Without `guarded`, every cell must be text, and is written as it is."""
    for number, columns in enumerate(map(_columns, chunks)):
        header = [] if number else [[[name] for name in columns]]
        for lists in itertools.chain(header, as_lists(columns)):
            rows = list(zip(*(map(_cells, lists) if guarded else lists), strict=True))
            for quoting in csv.QUOTE_MINIMAL, csv.QUOTE_NONNUMERIC:
                text = io.StringIO()
                writer = csv.writer(text, delimiter=delimiter, lineterminator="\n", quoting=quoting)
                writer.writerows(rows)
                if "\r" not in text.getvalue():  # before Python 3.13, csv would leave that unquoted
                    break
            file.write(text.getvalue().encode(errors="backslashreplace"))


def write_json_lines(records: Iterable[Any], path: Path) -> None:
    with whole_or_nothing(path) as file:
        file.writelines(f"{to_json(record)}\n".encode() for record in records)


def records(chunk: Any) -> Iterator[dict[str, Any]]:
    columns = _columns(chunk)
    rows = (row for lists in as_lists(columns) for row in zip(*lists, strict=True))
    return (dict(zip(columns, row, strict=True)) for row in rows)


def as_lists(columns: Columns) -> Iterator[list[list[Any]]]:
    """Yield the columns as Python values, some thousands of rows at a time."""
    for chunk in slices(len(next(iter(columns.values()))), 16384):
        arrays = (values[chunk] for values in columns.values())
        yield [a.to_pylist() if hasattr(a, "to_pylist") else a.tolist() for a in arrays]


def _columns(chunk: Any) -> Columns:
    return chunk if isinstance(chunk, Mapping) else {n: chunk[n] for n in chunk.column_names}


def _cells(values: Sequence[Any]) -> Sequence[Any]:
    types = set(map(type, values))
    if types <= {int, float} or (types == {str} and not any(map(_FORMULA.match, set(values)))):
        return values
    return list(map(_cell, values))


def needs_guard(value: Any) -> bool:
    return isinstance(value, str) and bool(_FORMULA.match(value)) and not _NUMBER.fullmatch(value)


def _cell(value: Any) -> Any:
    """A spreadsheet would run some text as a formula. After an apostrophe it shows it."""
    if isinstance(value, str):
        return f"'{value}" if needs_guard(value) else value
    return to_json(value).strip('"') if isinstance(value, dict | list | bytes) else value
