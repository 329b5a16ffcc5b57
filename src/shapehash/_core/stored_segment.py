"""Derived columns in the file's segments: writing, merging and reading them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._minhash.bands import Banding, PostingRun
from .._store.blocks import (
    FEATURES,
    ROWS_IN_BLOCK,
    SIGNATURES,
    UNSIGNED,
    Demand,
    packed,
    read_column,
    read_unsigned,
)
from .._store.postings import StoredRuns, append_run
from .._store.tables import Span, Store
from .._util.arrays import Ints, slices
from .item_type import ItemType
from .segment import Segment

Columns = Mapping[str, NDArray[Any]]


_MOST_ROWS = 2**18  # in a segment; this bounds the memory of a merge
_FEW_ROWS = 256  # a segment with fewer always takes in the next, as each costs every search time
_GROWTH = 8  # a segment has at least this many times the rows of the next, or they merge


def derive(kind: ItemType[Any], batch: Any) -> Columns:
    return {name: kind.derive(name, batch) for name in kind.widths}


class SegmentWriter:
    """Collects the columns of new rows, and writes them as few segments. Use in a transaction."""

    def __init__(self, store: Store, kind: ItemType[Any]) -> None:
        self._store, self._kind = store, kind
        self._first_row = sum(segment.row_count for segment in store.segments())
        self.next_row = self._first_row
        self._pieces: list[Columns] = []

    def append(self, columns: Columns) -> None:
        if self.next_row + len(columns[FEATURES]) - self._first_row > _MOST_ROWS:
            self.flush()
        self._pieces.append(columns)
        self.next_row += len(columns[FEATURES])

    def flush(self) -> None:
        pieces, row_count, removed = self._pieces, self.next_row - self._first_row, 0
        if not row_count:
            return
        store, kind = self._store, self._kind
        if SIGNATURES in kind.widths:
            append_run(store, kind.banding, self._first_row, _joined(pieces, SIGNATURES))
        for last in reversed(store.segments()):
            large = last.row_count >= max(_FEW_ROWS, _GROWTH * row_count)
            if large or last.row_count + row_count > _MOST_ROWS:
                break
            pieces.insert(0, {n: read_column(store, last, n, w) for n, w in kind.widths.items()})
            row_count, removed = row_count + last.row_count, removed + last.removed_count
            for name in *kind.widths, UNSIGNED:
                store.drop_blocks(last, name)
        self._first_row, self._pieces = self.next_row, []
        segment = store.add_segment(self.next_row - row_count, row_count, removed)
        for name in kind.widths:
            self._write(segment, name, _joined(pieces, name))

    def _write(self, segment: Span, name: str, column: NDArray[Any]) -> None:
        pieces = list(slices(len(column), ROWS_IN_BLOCK[name]))
        blocks = (packed(name, column[chunk]) for chunk in pieces)
        self._store.add_blocks(segment, name, range(len(pieces)), blocks)
        if name == SIGNATURES:
            unsigned = packed(UNSIGNED, np.flatnonzero(column[:, 0] == 0))
            self._store.add_blocks(segment, UNSIGNED, [0], [unsigned])


def _joined(pieces: Iterable[Columns], name: str) -> NDArray[Any]:
    return np.concatenate([chunk[name] for chunk in pieces])


class StoredSegment(Segment):
    """A segment in the file. `runs` are the stored postings of all the segments."""

    def __init__(
        self, store: Store, item_type: ItemType[Any], span: Span, runs: StoredRuns | None = None
    ) -> None:
        super().__init__(item_type, span.first_row, span.row_count)
        self._store, self._span, self._runs = store, span, runs
        self._demand = Demand(store)
        self.mask_removed()

    def mask_removed(self) -> None:
        if len(removed := self._store.removed_rows(self._span)):
            self.mask_out(removed)

    def fetch(self, rows: Ints) -> tuple[Any, Ints]:
        if "items" not in self._loaded:
            wanted, positions = np.unique(rows, return_inverse=True)
            most = 2 * len(wanted) > self.count
            if not most and not self._demand.better_whole("items", len(wanted), self.count):
                blobs = [item.scored for item in self._store.items(wanted)]
                return self.item_type.decode(blobs), positions
        return self._loaded.get("items", self._whole_batch), rows - self.first_row

    def whole_column(self, name: str) -> NDArray[Any]:
        width = self.item_type.widths[name]
        return self._loaded.get(name, lambda: read_column(self._store, self._span, name, width))

    def column(self, name: str, rows: Ints) -> tuple[NDArray[Any], Ints]:
        offsets = rows - self.first_row
        if name not in self._loaded:
            size, width = ROWS_IN_BLOCK[name], self.item_type.widths[name]
            blocks, inverse = np.unique(offsets // size, return_inverse=True)
            if not self._demand.better_whole(name, len(blocks), -(-self.count // size)):
                column = read_column(self._store, self._span, name, width, blocks)
                return column, inverse * size + offsets % size
        return self.whole_column(name), offsets

    def has_signatures(self) -> bool:
        return True

    def unsigned_rows(self) -> Ints:
        if self._is_subset:
            return super().unsigned_rows()
        offsets = read_unsigned(self._store, self._span)
        return self.first_row + (offsets if self.live is None else offsets[self.live[offsets]])

    def runs(self, banding: Banding) -> Iterable[PostingRun]:
        if self._runs and banding == self.item_type.banding and not self._is_subset:
            return self._runs
        return super().runs(banding)

    def _whole_batch(self) -> Any:
        rows = self.first_row + np.arange(self.count)
        rows = np.setdiff1d(rows, self._store.removed_rows(self._span), assume_unique=True)
        blobs = np.full(self.count, None)
        blobs[rows - self.first_row] = np.array([i.scored for i in self._store.items(rows)], object)
        return self.item_type.decode(blobs.tolist())
