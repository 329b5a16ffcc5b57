"""CSV as spreadsheets and databases really save it."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TextIO

import pyarrow as pa

from ..._core.properties import find_column
from ...errors import InputError
from ..chunks import LARGEST_RECORD, ReadOptions, batched
from ..column_names import USUAL_NAMES
from ..files import File, Origin
from .geometry import spells_geometry
from .table import Table, TableChunk
from .text import encoding_of, open_text

_DELIMITERS = "\t;,|"
_TOTALS = ("total", "totals", "grand total")
_LOOKED_AT = 60  # rows, to find the delimiter and the header
_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")


class CsvDialect(NamedTuple):
    fit: tuple[bool, float, int]  # how well it explains the first rows
    delimiter: str
    skipped: int  # rows before the header
    header: list[str]


@dataclass
class CsvOrigin(Origin):
    encoding: str
    names: list[str]
    spelling: tuple[str, bool]  # the delimiter, and whether cells have spaces round them
    has_title: bool
    first_lines: Callable[[], Iterator[int]]  # of the records
    totals_line: int | None = None  # known once the file has been read


def open_csv(file: File, options: ReadOptions) -> Table:
    if file.name.lower().endswith(("json", "jsonl")):
        start = file.head(99).decode(errors="replace").lstrip("\ufeff \t\r\n")
        raise InputError(f"it is not JSON, as it starts with {start[:20]!r}")
    encoding = encoding_of(file, options.encoding)
    csv.field_size_limit(max(csv.field_size_limit(), LARGEST_RECORD))  # WKT passes the default
    with open_text(file, encoding) as text:
        lines = list(itertools.islice(filter(str.strip, _lines(text)), 5 * _LOOKED_AT))
    if any("\0" in line for line in lines):
        raise InputError(
            "it is not in a format that shapehash reads, or it is text with a NUL byte"
        )
    dialects = [dialect for d in _DELIMITERS if (dialect := _dialect(lines, d, options))]
    if not dialects:
        raise InputError("it has no rows")
    _, delimiter, skipped, header = max(dialects, key=lambda dialect: dialect.fit)
    headless = options.no_header or _is_data(header)
    if headless and not options.no_header:
        file.note("it has no header, so its columns are numbered from 0")
    numbers = range(options.no_header, len(header) + options.no_header)
    names = list(map(str, numbers)) if headless else [name.strip() for name in header]
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(f"two columns are both named {twice[0]!r}")
    # Where the header has spaces round its names, the cells have them too.
    padded = sum(name != name.strip() for name in header) * 2 >= len(header) > 1
    # A chunk has a cost for each column, so a wider table gets larger chunks, and not more of them.
    scale = 1 + len(names) // 8192

    def chunks() -> Iterator[TableChunk]:
        with open_text(file, encoding) as text:
            rows = itertools.islice(_rows(text, delimiter, padded), skipped + (not headless), None)
            sized = ((row, sum(map(len, row[1])) // scale) for row in _without_total(rows, file))
            for batch in batched(sized, 65536):
                yield _chunk([row for row in batch if headless or row[1] != names], names)

    def first_lines() -> Iterator[int]:
        return (line for chunk in chunks() for line in chunk.numbers)

    format_ = "tsv" if delimiter == "\t" else "csv"
    file.origin = CsvOrigin(format_, encoding, names, (delimiter, padded), skipped > 0, first_lines)
    return Table(names, chunks, "line", delimiter)


def _lines(text: TextIO) -> Iterator[str]:
    while line := text.readline(LARGEST_RECORD + 1):
        if len(line) > LARGEST_RECORD:
            raise InputError(f"a line passes the limit of {LARGEST_RECORD:,} characters")
        yield line.removeprefix("\ufeff").removesuffix("\x1a")


def _rows(text: TextIO, delimiter: str, padded: bool) -> Iterator[tuple[int, list[str]]]:
    """The rows that are not empty, each with the line on which it starts."""
    reader = csv.reader(
        _lines(text), delimiter=delimiter, skipinitialspace=padded, strict=not padded
    )
    line = 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)):
                yield line, [cell.strip() for cell in cells] if padded else cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"the CSV is broken at line {line}, by a stray or missing quote: {error}"
        ) from None


def _without_total(
    rows: Iterator[tuple[int, list[str]]], file: File
) -> Iterator[tuple[int, list[str]]]:
    """Leave out a spreadsheet's last row of totals, unless the row before it has the same name."""
    before, last = None, next(rows, None)
    for row in rows:
        if last:
            yield last
        before, last = last, row
    if last and before and last[1][0] != before[1][0] and last[1][0].strip().lower() in _TOTALS:
        file.note(f"line {last[0]} is taken for a row of totals, and is left out")
        file.origin.totals_line = last[0]
    elif last:
        yield last


def _dialect(lines: list[str], delimiter: str, options: ReadOptions) -> CsvDialect | None:
    """The header is the first row with a known name, or else the first as wide as the rest."""
    try:
        rows = [row for row in csv.reader(lines, delimiter=delimiter) if any(map(str.strip, row))]
    except csv.Error:
        return None
    if not (rows := rows[:_LOOKED_AT]):
        return None
    filled = [
        len(row) - next(n for n, cell in enumerate(reversed(row)) if cell.strip()) for row in rows
    ]
    asked = [name for name in (options.id, options.geometry, options.key, options.x) if name]
    usual_width = Counter(reversed(filled)).most_common(1)[0][0]
    wide = [n for n in range(len(rows)) if filled[n] >= usual_width]
    known = [
        n for n in wide[:5] if find_column(rows[n], *asked, *USUAL_NAMES) and not _is_data(rows[n])
    ]
    # A known name among the cells, such as the key "id", does not make a header of a row of data.
    known = [n for n in known if n == wide[0] or not any(map(_is_value, rows[n]))]
    known = [] if options.no_header else known
    first = (known or wide)[0]
    width = filled[first]
    agreeing = sum(
        len(row) >= width >= n for row, n in zip(rows[first:], filled[first:], strict=True)
    )
    fit = (
        bool(known),
        agreeing / len(rows) if width > 1 or known or _is_data(rows[first]) else 0.0,
        width,
    )
    if _is_data(rows[first]) and any(cell.count("(") != cell.count(")") for cell in rows[first]):
        fit = False, -1.0, 0  # this delimiter cuts WKT apart
    return CsvDialect(fit, delimiter, first, rows[first][:width])


def _is_value(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell)) or spells_geometry(cell)


def _is_data(row: list[str]) -> bool:
    """Ascending numbers, such as bins or wavelengths, are a header; other numbers are not."""
    if any(map(spells_geometry, row)):
        return True
    if not all(_NUMBER.fullmatch(cell) for cell in row):
        return False
    values = [float(cell.replace(",", ".")) for cell in row]
    steps = {round(b - a, 9) for a, b in itertools.pairwise(values)}
    return not (steps and min(steps) > 0 and (len(steps) == 1 or len(values) > 12))


def _chunk(rows: list[tuple[int, list[str]]], names: list[str]) -> TableChunk:
    width, short = len(names), None
    for line, cells in rows:
        if len(cells) < width:
            short = short or line
            cells += [""] * (width - len(cells))
        elif len(cells) > width and any(map(str.strip, cells[width:])):
            raise InputError(
                f"line {line} has {len(cells)} cells but the header has {width}; text that holds "
                "the delimiter must be in quotes"
            )
    columns = {
        name: pa.array([cells[n] for _, cells in rows], pa.string()) for n, name in enumerate(names)
    }
    return TableChunk(pa.table(columns), [line for line, _ in rows], short)
