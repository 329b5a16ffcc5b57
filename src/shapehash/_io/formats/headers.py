"""Finding the header among the first rows of a CSV file or a sheet, or that there is none."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from ..._core.properties import find_column
from ..._util.numbers import MISSING
from ..chunks import ReadOptions
from ..column_names import USUAL_NAMES
from .geometry import spells_geometry

Row = list[str]

LOOKED_AT = 60  # rows, to find the delimiter and the header
_NUMBER = re.compile(r"\s*[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?\s*")
_DATE = re.compile(r"\s*(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4})([T ]\d\d?:\d\d.*)?\s*")
_BIOM_CORNER = re.compile(r"\s*#\s*(OTU|ASV|Feature)([ _]?(ID|Num))?\s*", re.IGNORECASE)


class Header(NamedTuple):
    skipped: int  # rows before the header, or before the data if there is no header
    names: Row
    headless: bool = False
    by_column: bool = False  # it is a BIOM table
    note: str = ""  # on a guess that may be wrong


class Candidate(NamedTuple):
    fit: tuple[bool, float, int]  # how well the rows, as a delimiter splits them, make a table
    first: int  # the header, or the first full row of data
    width: int


def candidate(rows: Sequence[Row], options: ReadOptions) -> Candidate:
    """The header is the first row with a known name, or else the first as wide as the rest."""
    filled = list(map(_filled, rows))
    usual_width = Counter(reversed(filled)).most_common(1)[0][0]
    wide = [n for n in range(len(rows)) if filled[n] >= usual_width]
    known = [n for n in wide[:5] if _has_name(rows[n], options, *USUAL_NAMES)]
    known = [n for n in known if not _is_data(rows[n])]
    # A known name among the cells, such as the key "id", does not make a header of a row of data.
    known = [n for n in known if n == wide[0] or not any(map(_is_value, rows[n]))]
    known = [] if options.no_header else known
    first = (known or wide)[0]
    width = filled[first]
    agreeing = sum(
        len(row) >= width >= n for row, n in zip(rows[first:], filled[first:], strict=True)
    )
    is_table = width > 1 or known or (_is_data(rows[first]) and _is_data(rows[-1]))
    fit = bool(known), agreeing / len(rows) if is_table else 0.0, width
    if _is_data(rows[first]) and any(cell.count("(") != cell.count(")") for cell in rows[first]):
        fit = False, -1.0, 0  # this delimiter cuts WKT apart
    return Candidate(fit, first, width)


def find_header(rows: Sequence[Row], delimiter: str, options: ReadOptions) -> Header:
    comments = 0
    if delimiter == " " or options.no_header:
        comments = len(list(itertools.takewhile(_is_comment, rows[:-1])))
    _, first, width = candidate(rows[comments:], options)
    first += comments
    row, above = rows[first][:width], rows[first - 1] if first else []
    if options.no_header:
        return _numbered(rows, first, 1, any)
    if delimiter in " \t" and any(map(is_number, row[1:])) and not _BIOM_CORNER.fullmatch(row[0]):
        names = above[: _filled(above)] if above else []
        if names[:1] == ["#"] and len(names) == width + 1:  # as NumPy writes it
            return Header(first - 1, names[1:])
        is_header = not (_is_comment(names) or any(map(_is_value, names)))
        if is_header and len(above) == len(names) == width - 1 > 1 and _is_of_r(row, options):
            return Header(first - 1, ["", *names])
    if _is_data(row):
        return _numbered(rows, first, 0, all)
    is_biom = bool(_BIOM_CORNER.fullmatch(row[0])) or (
        bool(above) and above[0].startswith("# Constructed from biom file")
    )
    below = rows[first + 1 : first + 2]
    if not is_biom and (_is_key_and_count(row, options) or _is_like_next(row, below, options)):
        return _numbered(rows, first, 1, all)
    return Header(first, row, False, is_biom, "" if is_biom else _doubt(row, options))


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _numbered(
    rows: Sequence[Row], first: int, start: int, enough: Callable[[Iterable[bool]], bool]
) -> Header:
    """Name columns by number. A short row at the top is no title if enough cells are numbers."""
    while first and len(above := rows[first - 1]) > 1 and not _is_comment(above):
        if not enough(is_number(cell) for cell in above if cell.strip()):
            break
        first -= 1
    width = max(map(_filled, rows[first:]))
    return Header(first, list(map(str, range(start, start + width))), True)


def _filled(row: Row) -> int:
    return len(row) - next(n for n, cell in enumerate(reversed(row)) if cell.strip())


def _has_name(row: Row, options: ReadOptions, *usual: str) -> bool:
    asked = [name for name in (options.id, options.geometry, options.key, options.x) if name]
    return find_column(row, *asked, *usual) is not None


def _is_comment(row: Row) -> bool:
    return bool(row) and row[0].startswith("#") and not (len(row) == 2 and is_number(row[1]))


def _is_value(cell: str) -> bool:
    return is_number(cell) or spells_geometry(cell)


def _numbers(row: Row) -> list[float]:
    return [float(cell.replace(",", ".")) for cell in row if is_number(cell)]


def _is_data(row: Row) -> bool:
    """Ascending numbers, such as bins or wavelengths, are a header; other numbers are not."""
    if any(map(spells_geometry, row)):
        return True
    values = _numbers(row)
    if len(values) < len(row):  # a blank first cell is the corner above a column of ids
        others = {cell.strip().lower() for cell in row if not is_number(cell)}
        return bool(values and row[0].strip()) and others <= MISSING and not _are_bins(values, 3)
    return not _are_bins(values, 2)


def _are_bins(values: list[float], fewest: int) -> bool:
    steps = {round(b - a, 9) for a, b in itertools.pairwise(values)}
    return len(values) >= fewest and min(steps) > 0 and (len(steps) == 1 or len(values) > 12)


def _is_key_and_count(row: Row, options: ReadOptions) -> bool:
    """In a file that is one item, any key may come first, such as "id" or a smaller number."""
    if options.id != "file" or len(row) != 2 or not row[0].strip() or _numbers(row) == [0, 1]:
        return False
    return is_number(row[1]) or row[1].strip().lower() in MISSING


def _is_of_r(row: Row, options: ReadOptions) -> bool:
    """R writes no name above its row names. But a title may be above a header of years."""
    values = _numbers(row)
    are_years = _are_bins(values, 2) and values[0] > 1800 and values[-1] < 2200
    return bool(row[0].strip()) and not (are_years or _has_name(row, options, "id"))


def _is_like_next(row: Row, below: Sequence[Row], options: ReadOptions) -> bool:
    """Say whether a row of text and numbers is data, such as a key and its count."""
    pairs = list(zip(row, below[0] if below else row, strict=False))
    if any(_DATE.fullmatch(cell) and _DATE.fullmatch(under) for cell, under in pairs):
        return bool(below)
    values = _numbers(row)
    if not values or not row[0].strip() or _has_name(row, options, "id"):
        return False
    if any(is_number(cell) != is_number(under) for cell, under in pairs):
        return False
    is_short = len(row) == 2 or (len(row) == 3 and not is_number(row[1]))
    return len(values) < len(row) and (is_short or len(set(values)) < len(values))


def _doubt(row: Row, options: ReadOptions) -> str:
    """Numbers may name columns, such as years or bins, but they may be a row of data as well."""
    values = _numbers(row)
    if len(values) < max(2, len(row) - 1) or not row[0].strip() or _has_name(row, options, "id"):
        return ""
    if values == list(range(len(row))) or (len(values) < len(row) and _are_bins(values, 4)):
        return ""
    return "its first row is taken for the header though it has numbers; if not, give --no-header"
