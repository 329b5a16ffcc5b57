"""Tables with many rows to an item. Their rows may be interleaved, so they are read whole."""

import unicodedata
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..._core.properties import column_for, listing
from ..._util.arrays import Floats
from ...errors import InputError
from ..chunks import Chunk, ReadOptions, as_ids, means_file
from ..files import File
from ..formats.table import Table, TableChunk, encoded, first_rows
from .numbers import NumberReader


def note_lookalikes(file: File, noun: str, values: Sequence[Any]) -> None:
    """Rows are joined by exact text, so a stray space would split an item without a word."""
    seen: dict[str, str] = {}
    for value in values:
        if isinstance(value, str):
            first = seen.setdefault(plainly_spelled(value), value)
            if first != value:
                file.note(lookalike_note(first, value, noun))
                return


def plainly_spelled(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def lookalike_note(first: str, second: str, noun: str) -> str:
    return f"{first!a:.60} and {second!a:.60} look alike, but are different {noun}"


class Grouped:
    """`items` numbers each row's item, in order of first appearance."""

    def __init__(
        self, file: File, table: Table, options: ReadOptions, noun: str, *usual_ids: str
    ) -> None:
        self._table, self._options = table, options
        self._chunks = list(table.chunks()) or [TableChunk(table.first(), [])]
        self.numbers = np.concatenate(
            [np.asarray(chunk.numbers, np.int64) for chunk in self._chunks]
        )
        self._ids: list[Any] | None = None
        self._name = None
        if means_file(table.names, options):
            self.items = np.zeros(len(self.numbers), np.int64)
        elif (name := column_for(table.names, options.id, *usual_ids)) is None:
            raise InputError(
                f"name the column that says which {noun} a row belongs to with --id, or give "
                f"--id file if the file is one {noun}; {listing(table.names)}"
            )
        else:
            self._name = name
            self._ids, self.items = encoded(self.column(name), table.is_untyped(name))
            note_lookalikes(file, "ids", self._ids)
        self._firsts = np.unique(self.items, return_index=True)[1]

    def column(self, name: str) -> list[Any]:
        return [chunk.table[name] for chunk in self._chunks]

    def values(self, names: Sequence[str]) -> Floats:
        reader = NumberReader(self._table, self._options.decimal)
        return np.concatenate([reader.read(chunk, names) for chunk in self._chunks])

    def chunk(self, items: Any, used: Sequence[str | None]) -> Chunk:
        """An item's attributes are the other cells of its first row."""
        numbers, properties = (
            self.numbers[self._firsts].tolist(),
            first_rows(self._chunks, self._firsts, used),
        )
        ids = None if self._ids is None else as_ids(self._ids, numbers, self._table.unit)
        if ids is not None and self._name is not None:
            for row, id_ in zip(properties.rows(), ids, strict=True):
                row[self._name] = id_
        return Chunk(items, numbers, properties, ids)
