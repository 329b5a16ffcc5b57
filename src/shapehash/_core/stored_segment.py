"""Derived columns in the file's segments: writing, merging and reading them."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._minhash.bands import Banding, PostingRun
from .._store.blocks import FEATURES, SIGNATURES, UNSIGNED, Demand, packed, read
from .._store.postings import StoredRuns, append_run
from .._store.tables import Span, Store
from .._util.arrays import Bools, Ints, slices
from .item_type import ItemType
from .segment import Items, Part

Columns = Mapping[str, NDArray[Any]]

_ROWS_IN_BLOCK = {FEATURES: 1024, SIGNATURES: 128}  # part of the file format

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
            items = StoredItems(store, kind, last)
            pieces.insert(0, {name: items.whole_column(name) for name in kind.widths})
            row_count, removed = row_count + last.row_count, removed + last.removed_count
            for name in *kind.widths, UNSIGNED:
                store.drop_blocks(last, name)
        self._first_row, self._pieces = self.next_row, []
        segment = store.add_segment(self.next_row - row_count, row_count, removed)
        for name in kind.widths:
            self._write(segment, name, _joined(pieces, name))

    def _write(self, segment: Span, name: str, column: NDArray[Any]) -> None:
        pieces = list(slices(len(column), _ROWS_IN_BLOCK[name]))
        blocks = (packed(name, column[chunk]) for chunk in pieces)
        self._store.add_blocks(segment, name, range(len(pieces)), blocks)
        if name == SIGNATURES:
            unsigned = packed(UNSIGNED, np.flatnonzero(column[:, 0] == 0))
            self._store.add_blocks(segment, UNSIGNED, [0], [unsigned])


def _joined(pieces: Iterable[Columns], name: str) -> NDArray[Any]:
    return np.concatenate([chunk[name] for chunk in pieces])


class StoredItems(Items):
    """One segment's items. `runs` are the postings of all the file's segments."""

    def __init__(
        self, store: Store, kind: ItemType[Any], segment: Span, runs: StoredRuns | None = None
    ) -> None:
        super().__init__(kind, segment.row_count)
        self._store, self._segment, self._runs = store, segment, runs
        self._demand = Demand(store)

    def part(self) -> Part:
        """The items that have not been removed by now."""
        return Part(self, self._segment.first_row, self._live())

    def fetch(self, positions: Ints) -> tuple[Any, Ints]:
        if "items" not in self.memo:
            wanted, places = np.unique(positions, return_inverse=True)
            most = 2 * len(wanted) > self.count
            if not most and not self._demand.better_whole("items", len(wanted), self.count):
                return self.kind.decode(self._blobs(wanted)), places
        return self.memo.get("items", self._whole_batch), positions

    def whole_column(self, name: str) -> NDArray[Any]:
        return self.memo.get(name, lambda: self._rows(name, np.arange(self._block_count(name))))

    def column(self, name: str, positions: Ints) -> tuple[NDArray[Any], Ints]:
        if name not in self.memo:
            size = _ROWS_IN_BLOCK[name]
            numbers, places = np.unique(positions // size, return_inverse=True)
            if not self._demand.better_whole(name, len(numbers), self._block_count(name)):
                return self._rows(name, numbers), places * size + positions % size
        return self.whole_column(name), positions

    def unsigned(self) -> Ints:
        positions = read(self._store, self._segment, UNSIGNED, [0])
        if ((positions < 0) | (positions >= self.count)).any():
            raise self._store.damage_in(self._segment, "unsigned items")
        return positions

    def runs(self, banding: Banding, first_row: int) -> Iterable[PostingRun]:
        stored = self._runs if banding == self.kind.banding else None
        return stored or super().runs(banding, first_row)

    def _live(self) -> Bools | None:
        removed = self._store.removed_rows(self._segment)
        if not len(removed):
            return None
        live = np.ones(self.count, bool)
        live[removed - self._segment.first_row] = False
        return live

    def _blobs(self, positions: Ints) -> list[bytes]:
        return [item.scored for item in self._store.items(self._segment.first_row + positions)]

    def _whole_batch(self) -> Any:
        positions = self.part().positions()
        blobs = np.full(self.count, None)
        blobs[positions] = np.array(self._blobs(positions), object)
        return self.kind.decode(blobs.tolist())

    def _block_count(self, name: str) -> int:
        return -(-self.count // _ROWS_IN_BLOCK[name])

    def _rows(self, name: str, numbers: Ints) -> NDArray[Any]:
        size = _ROWS_IN_BLOCK[name]
        width = self.kind.widths[name]
        rows = np.minimum(size, self.count - numbers * size).sum()
        values = read(self._store, self._segment, name, numbers.tolist())
        if len(values) != rows * width:
            raise self._store.damage_in(self._segment, name)
        return values.reshape(rows, width)
