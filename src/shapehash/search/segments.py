"""Derived columns and band postings in the file's blocks: writing, merging and reading them."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Bools, Ints
from ..store.tables import Segment, Store
from .bands import Layout, Postings, postings_of, starts_by_top_bits
from .kind import OUTLINES, SIGNATURES, Kind
from .parts import Items, Part

Columns = Mapping[str, NDArray[Any]]

# These four are part of the file format.
POSTINGS, UNSIGNED = "postings", "unsigned"
_ROWS_IN_BLOCK = {OUTLINES: 1024, SIGNATURES: 128}
_POSTINGS_IN_BLOCK = 2048  # on average, at most
_TYPES = {OUTLINES: "<f8", SIGNATURES: "<u2", POSTINGS: "<u8", UNSIGNED: "<i8"}

_MOST_ROWS = 2**18  # in a segment; this bounds the memory of a merge
_FEW_ROWS = 256  # a segment with fewer always takes in the next, as each costs every search time
_GROWTH = 8  # a segment has at least this many times the rows of the next, or they merge
_CACHED_FILE_BYTES = 2**30


def derive(kind: Kind[Any], batch: Any) -> Columns:
    return {name: kind.derive(name, batch) for name in kind.widths}


def blocks_of(columns: Columns, layout: Layout) -> Iterator[tuple[str, int, bytes]]:
    """The (name, number, bytes) of all the blocks of a segment."""

    def block(name: str, number: int, values: NDArray[Any]) -> tuple[str, int, bytes]:
        return name, number, values.astype(_TYPES[name], copy=False).tobytes()

    for name in columns:
        size = _ROWS_IN_BLOCK[name]
        for number, start in enumerate(range(0, len(columns[name]), size)):
            yield block(name, number, columns[name][start : start + size])
    if (signatures := columns.get(SIGNATURES)) is None:
        return
    yield block(UNSIGNED, 0, np.flatnonzero(signatures[:, 0] == 0))
    entries = postings_of(signatures, layout)
    starts = starts_by_top_bits(entries, 64 - _key_bits(len(signatures), layout))
    for number in range(len(starts) - 1):
        yield block(POSTINGS, number, entries[starts[number] : starts[number + 1]])


def _key_bits(row_count: int, layout: Layout) -> int:
    """How many top bits of a band key are the number of its block."""
    return max(1, (row_count * layout.bands // _POSTINGS_IN_BLOCK).bit_length())


class SegmentWriter:
    """Collects the columns of new rows, and writes them as few segments. Use in a transaction."""

    def __init__(self, store: Store, kind: Kind[Any]) -> None:
        self._store, self._kind = store, kind
        self._first_row = sum(segment.row_count for segment in store.segments())
        self.next_row = self._first_row
        self._pieces: list[Columns] = []

    def append(self, columns: Columns) -> None:
        if self.next_row + len(columns[OUTLINES]) - self._first_row > _MOST_ROWS:
            self.flush()
        self._pieces.append(columns)
        self.next_row += len(columns[OUTLINES])

    def flush(self) -> None:
        pieces, row_count, removed = self._pieces, self.next_row - self._first_row, 0
        if not row_count:
            return
        for last in reversed(self._store.segments()):
            if (
                last.row_count >= max(_FEW_ROWS, _GROWTH * row_count)
                or last.row_count + row_count > _MOST_ROWS
            ):
                break
            items = StoredItems(self._store, self._kind, last)
            pieces.insert(0, {name: items.whole_column(name) for name in self._kind.widths})
            row_count, removed = row_count + last.row_count, removed + last.removed_count
            self._store.drop_segment(last)
        columns = {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}
        self._first_row, self._pieces = self.next_row, []
        blocks = blocks_of(columns, self._kind.layout)
        self._store.add_segment(self.next_row - row_count, row_count, removed, blocks)


class StoredItems(Items):
    """One segment's items. Read piecemeal, until that has cost as much as reading all would."""

    def __init__(self, store: Store, kind: Kind[Any], segment: Segment) -> None:
        super().__init__(kind, segment.row_count)
        self._store, self._segment = store, segment
        self._read_so_far: Counter[str] = Counter()
        self._may_cache = store.size() <= _CACHED_FILE_BYTES

    def part(self) -> Part:
        """The items that have not been removed by now."""
        return Part(self, self._segment.first_row, self._live())

    def fetch(self, positions: Ints) -> tuple[Any, Ints]:
        if "items" not in self.memo:
            wanted, places = np.unique(positions, return_inverse=True)
            if not self._better_whole("items", len(wanted), self.count):
                return self.kind.decode(self._blobs(wanted)), places
        return self.memo.get("items", self._whole_batch), positions

    def whole_column(self, name: str) -> NDArray[Any]:
        return self.memo.get(name, lambda: self._rows(name, np.arange(self._block_count(name))))

    def column(self, name: str, positions: Ints) -> tuple[NDArray[Any], Ints]:
        if name not in self.memo:
            size = _ROWS_IN_BLOCK[name]
            numbers, places = np.unique(positions // size, return_inverse=True)
            if not self._better_whole(name, len(numbers), self._block_count(name)):
                return self._rows(name, numbers), places * size + positions % size
        return self.whole_column(name), positions

    def unsigned(self) -> Ints:
        positions = self._read(UNSIGNED, [0])
        if ((positions < 0) | (positions >= self.count)).any():
            raise self._store.damage(f"the unsigned rows of segment {self._segment.number}")
        return positions

    def postings(self, layout: Layout, keys: NDArray[np.uint32]) -> Postings:
        if layout != self.kind.layout:
            return super().postings(layout, keys)
        bits = _key_bits(self.count, layout)
        if POSTINGS not in self.memo:
            numbers = np.unique(keys >> (32 - bits))
            if not self._better_whole(POSTINGS, len(numbers), 2**bits):
                return Postings.over(self._read(POSTINGS, numbers.tolist()))
        return self.memo.get(POSTINGS, lambda: Postings.over(self._read(POSTINGS, range(2**bits))))

    def _better_whole(self, name: str, wanted: int, total: int) -> bool:
        self._read_so_far[name] += wanted
        return 2 * wanted > total or (self._may_cache and 2 * self._read_so_far[name] > total)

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
        values = self._read(name, numbers.tolist())
        if len(values) != rows * width:
            raise self._store.damage(f"the {name} of segment {self._segment.number}")
        return values.reshape(rows, width)

    def _read(self, name: str, numbers: Sequence[int]) -> NDArray[Any]:
        # A bytearray, because numba would compile each kernel again for a read-only array.
        data = bytearray().join(self._store.blocks(self._segment, name, numbers))
        stored = np.dtype(_TYPES[name])
        values = np.frombuffer(data, stored, len(data) // stored.itemsize)
        return values.astype(stored.type, copy=False)
