"""Reading one piece of a table by the rules for the whole, as each task on a cluster does.

The piece follows every rule that is settled when the table is opened, from its names and its first
rows. What a rule settles only as it reads, it settles for each piece apart.
"""

import dataclasses
import itertools
from collections.abc import Callable, Iterator

from .chunks import OpenedFile, ReadOptions
from .files import File
from .formats.table import Table, TableChunk
from .opening import interpret


def open_piece(
    file: File,
    table: Table,
    options: ReadOptions,
    piece: Callable[[], Iterator[TableChunk]],
    first_row: int,
) -> OpenedFile:
    """Open the table from its start, and then read only the chunks of `piece`."""
    head = list(itertools.islice(table.chunks(), 1))  # which the rules look at several times
    is_open = False

    def chunks() -> Iterator[TableChunk]:
        if is_open:
            return piece()
        return itertools.chain(head, itertools.islice(table.chunks(), 1, None))

    opened = interpret(file, dataclasses.replace(table, chunks=chunks), options)
    if opened.item_of_record is None and (first := next(opened.chunks(), None)):
        opened.follows = first, first_row
    is_open = True
    return opened
