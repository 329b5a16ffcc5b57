"""Writing derived columns as segments, which merge as in an LSM tree."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._minhash.bands import Banding
from .._util.arrays import Ints, slices
from .blocks import (
    FEATURES,
    ROWS_IN_BLOCK,
    SIGNATURES,
    UNSIGNED,
    UNSIGNED_FEATURES,
    packed,
    read_column,
)
from .postings import append_run
from .tables import Span, Store, spans_to_merge

Columns = Mapping[str, NDArray[Any]]


_MOST_ROWS = 2**18  # in a segment; this bounds the time of a merge
_MOST_BYTES = 2**24  # of features held in memory; more wait in the file until they are merged
_FEW_ROWS = 256  # a smaller segment always merges with the next: each one slows every search
_FEW_UNSIGNED = 16  # if under one row in this many is unsigned, their features are copied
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
        elif sum(chunk[FEATURES].nbytes for chunk in self._chunks) > _MOST_BYTES:
            self._write_segment([])
        self._chunks.append(columns)
        self.next_row += len(columns[FEATURES])

    def flush(self) -> None:
        if not (row_count := self.next_row - self._first_row):
            return
        spans = self._store.segments()
        earlier = [span for span in spans if span.first_row < self._first_row]
        merged = spans_to_merge(earlier, row_count, _FEW_ROWS, _GROWTH, _MOST_ROWS)
        self._write_segment(spans[len(earlier) - len(merged) :])
        self._first_row = self.next_row

    def _write_segment(self, merged: Sequence[Span]) -> None:
        """Write one segment with the rows of these last ones, and then the rows in memory."""
        store, chunks, self._chunks = self._store, self._chunks, []
        held = sum(len(chunk[FEATURES]) for chunk in chunks)
        if held and SIGNATURES in self._widths:
            signatures = np.concatenate([chunk[SIGNATURES] for chunk in chunks])
            append_run(store, self._banding, self.next_row - held, signatures)
        row_count = held + sum(span.row_count for span in merged)
        removed = sum(span.removed_count for span in merged)
        segment = store.add_segment(self.next_row - row_count, row_count, removed)
        for name in self._widths:
            pieces = chain(self._drained(merged, name), (chunk[name] for chunk in chunks))
            self._write_column(segment, name, pieces)
        for span in merged:
            store.drop_blocks(span, UNSIGNED)
            store.drop_blocks(span, UNSIGNED_FEATURES)

    def _drained(self, spans: Sequence[Span], name: str) -> Iterator[NDArray[Any]]:
        """Yield a column in pieces, deleting each so that the merged segment reuses its pages."""
        size, width = ROWS_IN_BLOCK[name], self._widths[name]
        for span in spans:
            for some in slices(-(-span.row_count // size), ROWS_IN_BLOCK[FEATURES] // size):
                rows = read_column(self._store, span, name, width, np.arange(some.start, some.stop))
                self._store.drop_blocks(span, name, some.stop)
                yield rows

    def _write_column(self, segment: Span, name: str, pieces: Iterable[NDArray[Any]]) -> None:
        size, unsigned, written = ROWS_IN_BLOCK[name], [], 0
        for rows in _in_whole_blocks(pieces, size):
            blocks = [packed(name, rows[block]) for block in slices(len(rows), size)]
            first = written // size
            self._store.add_blocks(segment, name, range(first, first + len(blocks)), blocks)
            if name == SIGNATURES:
                unsigned.append(written + np.flatnonzero(rows[:, 0] == 0))
            written += len(rows)
        if unsigned:
            self._write_unsigned(segment, np.concatenate(unsigned))

    def _write_unsigned(self, segment: Span, offsets: Ints) -> None:
        """Every search needs these items' features, and a few would touch most of the blocks."""
        store, size, width = self._store, ROWS_IN_BLOCK[FEATURES], self._widths[FEATURES]
        store.add_blocks(segment, UNSIGNED, [0], [packed(UNSIGNED, offsets)])
        if segment.row_count > size and 0 < len(offsets) <= segment.row_count // _FEW_UNSIGNED:
            blocks, starts = np.unique(offsets // size, return_index=True)
            features = [
                read_column(store, segment, FEATURES, width, block[None])[own % size]
                for block, own in zip(blocks, np.split(offsets, starts[1:]), strict=True)
            ]
            copy = packed(UNSIGNED_FEATURES, np.concatenate(features))
            store.add_blocks(segment, UNSIGNED_FEATURES, [0], [copy])


def _in_whole_blocks(pieces: Iterable[NDArray[Any]], size: int) -> Iterator[NDArray[Any]]:
    """Yield the same rows in pieces whose lengths, but for the last, are multiples of `size`."""
    rest = None
    for piece in pieces:
        rows = piece if rest is None else np.concatenate([rest, piece])
        whole, rest = np.split(rows, [len(rows) // size * size])
        yield whole
    if rest is not None:
        yield rest
