"""The properties of the items in several files."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.properties import NoColumnError, Properties, find_column, listing
from .._util.arrays import Ints
from ..errors import InputError
from .chunks import FileChunk


class FileProperties(Properties):
    """The properties of the chunks of some files, end to end."""

    def __init__(self, chunks: Sequence[FileChunk], starts: list[int]) -> None:
        self._files = [file.name for file, _, _ in chunks]
        self._chunks, self._starts = [chunk.properties for _, _, chunk in chunks], starts

    def rows(self) -> list[dict[str, Any]]:
        return [row for chunk in self._chunks for row in chunk.rows()]

    def at(self, rows: Ints) -> list[dict[str, Any]]:
        """Convert only the chunks that hold these rows."""
        numbers = (np.searchsorted(self._starts, rows, side="right") - 1).tolist()
        converted = {n: self._chunks[n].rows() for n in set(numbers)}
        return [converted[n][row - self._starts[n]] for n, row in zip(numbers, rows, strict=True)]

    def column(self, wanted: str, rows: Ints) -> list[Any]:
        """Each file may spell the name in its own way, but each must have it."""
        names: dict[str, list[str]] = {}
        for file, chunk in zip(self._files, self._chunks, strict=True):
            names[file] = list(dict.fromkeys([*names.get(file, []), *chunk.names()]))
        found = {file: find_column(own, wanted) for file, own in names.items()}
        if lacking := [file for file, name in found.items() if name is None]:
            error = InputError if len(lacking) < len(found) else NoColumnError
            raise error(
                f"{lacking[0]}: there is no column {wanted!r}; {listing(names[lacking[0]])}"
            )
        chunks = zip(self._files, self._chunks, strict=True)
        values = [value for file, chunk in chunks for value in chunk.values(found[file] or "")]
        return [values[row] for row in rows.tolist()]
