"""A table from rows of text cells, as CSV files and the sheets of workbooks have."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import pyarrow as pa

from ...errors import InputError
from ..chunks import ReadOptions, batched
from ..files import File, Origin
from .headers import Header, Row
from .table import Table, TableChunk

NumberedRows = Iterator[tuple[int, Row]]  # those that are not empty

_TOTALS = ("total", "totals", "grand total")


@dataclass
class ConvertedOrigin(Origin):
    """The origin of records that cannot be copied in their own format."""

    lost: list[str]  # what a conversion leaves out


def table_of_rows(
    file: File,
    rows: Callable[[], NumberedRows],
    header: Header,
    unit: str,
    delimiter: str,
    options: ReadOptions,
    on_totals: Callable[[int], None],
) -> Table:
    """`on_totals` is told the number of a last row of totals, which is left out."""
    names, headless = [name.strip() for name in header.names], header.headless
    if headless and not options.no_header:
        file.note(f"it has no header, so its columns are numbered from {names[0]}")
    if header.note:
        file.note(header.note)
    if twice := [name for name, count in Counter(names).items() if count > 1]:
        raise InputError(
            f"two columns are both named {twice[0]!r}; if that row is data, give --no-header"
        )
    # A chunk has a cost for each column, so a wider table gets larger chunks, and not more of them.
    scale = 1 + len(names) // 8192

    def leave_out(number: int, label: str) -> bool:
        if headless and len(names) == 2 and label.islower():  # as in a list of words and counts
            file.note(f"{unit} {number} may be a row of totals, but {label!r} is read as a key")
            return False
        file.note(f"{unit} {number} is taken for a row of totals, and is left out")
        on_totals(number)
        return True

    def chunks() -> Iterator[TableChunk]:
        data = _without_total(
            itertools.islice(rows(), header.skipped + (not headless), None), leave_out
        )
        for batch in batched(((row, sum(map(len, row[1])) // scale) for row in data), 65536):
            yield _chunk([row for row in batch if headless or row[1] != names], names, unit)

    return Table(names, chunks, unit, delimiter, headless=headless, by_column=header.by_column)


def _without_total(rows: NumberedRows, leave_out: Callable[[int, str], bool]) -> NumberedRows:
    """Leave out a spreadsheet's last row of totals, unless the row before it has the same name."""
    before, last = None, next(rows, None)
    for row in rows:
        if last:
            yield last
        before, last = last, row
    label = last[1][0] if last and before and last[1][0] != before[1][0] else ""
    if last and not (label.strip().lower() in _TOTALS and leave_out(last[0], label)):
        yield last


def _chunk(rows: list[tuple[int, Row]], names: list[str], unit: str) -> TableChunk:
    width, short = len(names), None
    for line, cells in rows:
        if len(cells) < width:
            short = short or line
            cells += [""] * (width - len(cells))
        elif len(cells) > width and any(map(str.strip, cells[width:])):
            raise InputError(
                f"{unit} {line} has {len(cells)} cells but the header has {width}"
                + "; text that holds the delimiter must be in quotes" * (unit == "line")
            )
    columns = {
        name: pa.array([cells[n] for _, cells in rows], pa.string()) for n, name in enumerate(names)
    }
    return TableChunk(pa.table(columns), [line for line, _ in rows], short)
