"""Tables and text for a terminal."""

import unicodedata
from collections.abc import Iterable
from typing import TextIO

import numpy as np

from ..._core.arrow import Columns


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
