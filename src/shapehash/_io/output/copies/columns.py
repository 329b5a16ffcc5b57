"""CSV with a column for each record, such as a BIOM table. Every other cell stays as it was."""

import codecs
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...files import File
from ...formats.csv import ColumnsOrigin
from ...formats.text import lines_of, open_text
from . import Copy, MismatchError
from .converted import extras

__all__ = ["copier", "extras"]


def copier(files: Sequence[File], path: Path) -> Copy:
    if len(files) > 1:
        raise MismatchError("each file has its own rows of keys")
    origin: ColumnsOrigin = files[0].origin
    delimiter = origin.csv.spelling[0]

    def copy(chosen: Sequence[Bools]) -> list[str]:
        dropped = {n for n, kept in zip(origin.items, chosen[0], strict=True) if not kept}
        with whole_or_nothing(path) as target, open_text(files[0], origin.csv.encoding) as text:
            writer, titles = codecs.getwriter(origin.csv.encoding)(target), origin.csv.skipped
            for cells, end in _spelled_rows(lines_of(text), delimiter):
                if titles:
                    titles -= any(cell.strip('" \t') for cell in cells)
                else:
                    cells = [cell for n, cell in enumerate(cells) if n not in dropped]
                writer.write(delimiter.join(cells) + end)
        return []

    return copy


def _spelled_rows(lines: Iterator[str], delimiter: str) -> Iterator[tuple[list[str], str]]:
    """Yield each row's cells with their quotes, and its line end."""
    mark = re.escape(delimiter)
    cell = re.compile(rf'("(?:[^"]++|"")*+(?:"|\Z)|[^{mark}]*+){mark}?')
    row = ""
    for line in lines:
        row += line
        body = row.rstrip("\r\n")
        cells = cell.findall(body + delimiter)[:-1]
        if cells[-1].endswith(delimiter):  # a quote is still open, so the cell goes on
            continue
        yield cells, row[len(body) :]
        row = ""
