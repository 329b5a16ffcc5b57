"""Tables and text for a terminal."""

import unicodedata
from collections.abc import Iterable
from typing import TextIO

from ..._core.arrow import Columns


def print_aligned(chunks: Iterable[Columns], terminal: TextIO, most: int) -> None:
    """Print at most so many rows, with text to the left of its column and numbers to the right."""
    from rich.cells import cell_len

    tables, columns = list(chunks), []
    for name in tables[0]:
        values = [value for table in tables for value in table[name][:most].tolist()][:most]
        cells = [_encodable(_cell(value), terminal.encoding) for value in [name, *values]]
        width = max(map(cell_len, cells))
        gaps = [" " * (width - cell_len(cell)) for cell in cells]
        sides = (cells, gaps) if any(isinstance(v, str) for v in values) else (gaps, cells)
        columns.append(map("".join, zip(*sides, strict=True)))
    terminal.writelines("  ".join(row).rstrip() + "\n" for row in zip(*columns, strict=True))


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.6f}"
    return "" if value is None else printable(str(value))


def _encodable(text: str, encoding: str) -> str:
    """Spell out the characters that the terminal lacks, before the columns are measured."""
    return text.encode(encoding, "backslashreplace").decode(encoding)


def printable(text: str) -> str:
    """Spell out control characters, so that users' text cannot steer the terminal."""
    if text.isprintable():
        return text
    return "".join(
        c if c.isprintable() or unicodedata.category(c) == "Zs" else ascii(c)[1:-1] for c in text
    )
