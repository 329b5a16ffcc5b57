"""Writing tables of results, and the records that survive deduplication."""

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import numpy as np
from numpy.typing import NDArray

from .._arrays import Ints, slices
from ..search.matches import arrow_table
from ..search.records import to_json
from .dataset import Dataset
from .files import whole_or_nothing

Table = Mapping[str, NDArray[Any]]

TABLE_FORMATS = {".csv": "csv", ".jsonl": "jsonl", ".parquet": "parquet"}
RECORD_FORMATS = {
    **dict.fromkeys([".geojson", ".json"], "geojson"),
    **dict.fromkeys([".parquet", ".geoparquet"], "parquet"),
}

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def save_tables(tables: Iterable[Table], path: Path) -> None:
    """Write one table that comes in pieces, of which there is at least one."""
    write = {"csv": write_csv, "jsonl": _write_json_lines, "parquet": _write_parquet}
    with whole_or_nothing(path) as file:
        write[TABLE_FORMATS[path.suffix.lower()]](tables, file)


def save_records(dataset: Dataset, positions: Ints, path: Path) -> None:
    format_ = RECORD_FORMATS[path.suffix.lower()]
    with whole_or_nothing(path) as file:
        if format_ in dataset.copiers:
            dataset.copiers[format_](positions, file)
        elif format_ == "geojson":
            from .geojson import write_geojson

            write_geojson(dataset, positions, file)
        else:
            from .geoparquet import write_geoparquet

            write_geoparquet(dataset, positions, file)


def write_csv(tables: Iterable[Table], file: BinaryIO) -> None:
    for number, table in enumerate(tables):
        if number == 0:
            file.write(f"{','.join(table)}\n".encode())
        for rows in _batches(table, as_text=_not_a_formula):
            text = _csv_text(rows, csv.QUOTE_MINIMAL)
            if "\r" in text:  # before Python 3.13, csv would leave that unquoted
                text = _csv_text(rows, csv.QUOTE_NONNUMERIC)
            file.write(text.encode(errors="backslashreplace"))


def write_aligned(tables: Iterable[Table], terminal: TextIO) -> None:
    """Lays out the columns by hand: rich's tables take a second for each few thousand rows."""
    from rich.cells import cell_len

    pieces, columns = list(tables), []
    for name in pieces[0]:
        values = np.concatenate([piece[name] for piece in pieces])
        show = "{:.6f}".format if values.dtype.kind == "f" else lambda cell: printable(str(cell))
        cells = [name, *map(show, values.tolist())]
        width = max(map(cell_len, cells))
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        sides = (cells, gaps) if values.dtype == object else (gaps, cells)
        columns.append(map("".join, zip(*sides, strict=True)))
    terminal.writelines("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text
    )


def _write_json_lines(tables: Iterable[Table], file: BinaryIO) -> None:
    for table in tables:
        for rows in _batches(table):
            lines = (to_json(dict(zip(table, row, strict=True))) + "\n" for row in rows)
            file.write("".join(lines).encode())


def _write_parquet(tables: Iterable[Table], file: BinaryIO) -> None:
    import pyarrow.parquet

    pieces = map(arrow_table, tables)
    first = next(pieces)
    with pyarrow.parquet.ParquetWriter(file, first.schema, compression="zstd") as writer:
        for piece in itertools.chain([first], pieces):
            if len(piece):
                writer.write_table(piece)


def _csv_text(rows: list[tuple[Any, ...]], quoting: Any) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", quoting=quoting).writerows(rows)
    return text.getvalue()


def _not_a_formula(text: str) -> str:
    """Spreadsheets would run such a cell. After an apostrophe they show it."""
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _batches(table: Table, as_text: Any = str) -> Iterator[list[tuple[Any, ...]]]:
    def cells(values: NDArray[Any]) -> list[Any]:
        if values.dtype != object:
            return values.tolist()
        return [as_text(cell) if isinstance(cell, str) else cell for cell in values]

    for piece in slices(len(next(iter(table.values()))), 65536):
        yield list(zip(*(cells(values[piece]) for values in table.values()), strict=True))
