"""Writing derived columns as segments, which merge as in an LSM tree."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._minhash.bands import Banding
from .._util.arrays import slices
from .blocks import FEATURES, ROWS_IN_BLOCK, SIGNATURES, UNSIGNED, packed, read_column
from .postings import append_run
from .tables import Span, Store, spans_to_merge

Columns = Mapping[str, NDArray[Any]]


_MOST_ROWS = 2**18  # in a segment; this bounds the memory of a merge
_FEW_ROWS = 256  # a smaller segment always merges with the next: each one slows every search
_GROWTH = 8  # a segment has at least this many times the rows of the next, or they merge


class SegmentWriter:
    """Collects the columns of new rows, and writes them as few segments. Use in a transaction."""

    def __init__(self, store: Store, widths: Mapping[str, int], banding: Banding) -> None:
        self._store, self._widths, self._banding = store, widths, banding
        self._first_row = sum(segment.row_count for segment in store.segments())
        self.next_row = self._first_row
        self._chunks: list[Columns] = []

    def append(self, columns: Columns) -> None:
        if self.next_row + len(columns[FEATURES]) - self._first_row > _MOST_ROWS:
            self.flush()
        self._chunks.append(columns)
        self.next_row += len(columns[FEATURES])

    def flush(self) -> None:
        chunks, row_count, removed = self._chunks, self.next_row - self._first_row, 0
        if not row_count:
            return
        store, widths = self._store, self._widths
        if SIGNATURES in widths:
            append_run(store, self._banding, self._first_row, _joined(chunks, SIGNATURES))
        for last in spans_to_merge(store.segments(), row_count, _FEW_ROWS, _GROWTH, _MOST_ROWS):
            chunks.insert(0, {n: read_column(store, last, n, w) for n, w in widths.items()})
            row_count, removed = row_count + last.row_count, removed + last.removed_count
            for name in *widths, UNSIGNED:
                store.drop_blocks(last, name)
        self._first_row, self._chunks = self.next_row, []
        segment = store.add_segment(self.next_row - row_count, row_count, removed)
        for name in widths:
            self._write(segment, name, _joined(chunks, name))

    def _write(self, segment: Span, name: str, column: NDArray[Any]) -> None:
        chunks = list(slices(len(column), ROWS_IN_BLOCK[name]))
        blocks = (packed(name, column[chunk]) for chunk in chunks)
        self._store.add_blocks(segment, name, range(len(chunks)), blocks)
        if name == SIGNATURES:
            unsigned = packed(UNSIGNED, np.flatnonzero(column[:, 0] == 0))
            self._store.add_blocks(segment, UNSIGNED, [0], [unsigned])


def _joined(chunks: Iterable[Columns], name: str) -> NDArray[Any]:
    return np.concatenate([chunk[name] for chunk in chunks])
