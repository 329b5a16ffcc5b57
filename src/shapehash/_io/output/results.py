"""Tables of results, which come in pieces, to files and terminals."""

import unicodedata
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, BinaryIO, TextIO

import numpy as np

from ..._core.matches import Columns, arrow_table
from ..._util.arrays import slices
from ..._util.files import whole_or_nothing
from ...errors import InputError
from . import writing

TABLE_FORMATS = (".csv", ".jsonl", ".parquet")
MAP_FORMATS = (".geojson", ".gpkg")


def check_output(path: Path, extensions: Iterable[str], taken: Iterable[Path]) -> None:
    """Call it before the work, to fail early."""
    for other in taken:
        linked = path.exists() and other.exists() and path.samefile(other)
        if linked or path.resolve() == other.resolve():
            raise InputError(f"{path} is already an input or an output; choose another name")
    if path.suffix.lower() not in extensions:
        raise InputError(f"{path}: the name must end with one of {', '.join(extensions)}")
    if not path.resolve().parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file")


def save_results(chunks: Iterable[Columns], path: Path) -> None:
    """There must be at least one piece."""
    if path.suffix.lower() == ".parquet":
        writing.write_rows(map(arrow_table, chunks), path)
    elif path.suffix.lower() == ".jsonl":
        writing.write_json_lines((row for chunk in chunks for row in records(chunk)), path)
    else:
        with whole_or_nothing(path) as file:
            print_csv(chunks, file)


def print_csv(chunks: Iterable[Columns], file: BinaryIO) -> None:
    for number, chunk in enumerate(chunks):
        if not number:
            writing.write_csv([[name] for name in chunk], file)
        for columns in _as_lists(chunk):
            writing.write_csv(columns, file)


def print_aligned(chunks: Iterable[Columns], terminal: TextIO) -> None:
    """Lays out the columns by hand: rich's tables take a second for each few thousand rows."""
    from rich.cells import cell_len

    tables, columns = list(chunks), []
    for name in tables[0]:
        values = np.concatenate([table[name] for table in tables])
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


def records(columns: Columns) -> Iterator[dict[str, Any]]:
    rows = (row for lists in _as_lists(columns) for row in zip(*lists, strict=True))
    return (dict(zip(columns, row, strict=True)) for row in rows)


def _as_lists(columns: Columns) -> Iterator[list[list[Any]]]:
    for chunk in slices(len(next(iter(columns.values()))), 65536):
        yield [values[chunk].tolist() for values in columns.values()]
