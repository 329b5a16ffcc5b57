"""LSH postings in the file. As in an LSM tree they merge into few runs, so look-ups stay quick."""

from collections.abc import Iterator, Sequence

import numpy as np

from .._minhash.bands import Banding, Keys, Postings, postings_of
from .._util.arrays import Signatures, Words
from .._util.workers import Memo
from .blocks import Demand, packed, read
from .tables import POSTINGS, Span, Store, spans_to_merge

_POSTINGS_IN_BLOCK = 2048  # on average, at most; part of the file format

_MOST_ROWS = 2**22  # in a run; this bounds the time of a merge
_FEW_ROWS = 256  # a run with fewer rows always merges with the next
_GROWTH = 2  # a run has at least this many times the rows of the next, or they merge
_SLICE_BITS = 10  # a merge holds 2^_SLICE_BITS blocks in memory at a time


class StoredRun:
    def __init__(self, store: Store, banding: Banding, span: Span) -> None:
        self.first_row, self.row_count = span.first_row, span.row_count
        self._store, self._span = store, span
        self._bits = _key_bits(span.row_count, banding)
        self._demand, self._memo = Demand(store), Memo()

    def postings(self, keys: Keys) -> Postings:
        total = 2**self._bits
        if POSTINGS not in self._memo:
            numbers = np.unique(keys >> (32 - self._bits))
            if not self._demand.better_whole(POSTINGS, len(numbers), total):
                return Postings.over(self._read(numbers.tolist()))
        return self._memo.get(POSTINGS, lambda: Postings.over(self._read(range(total))))

    def slices(self, bits: int, *, consume: bool = False) -> Iterator[Words]:
        """Yield the entries for each value of the keys' top `bits`."""
        for top in range(2**bits):
            start, stop = top << self._bits, (top + 1) << self._bits
            entries = self._read(range(start >> bits, ((stop - 1) >> bits) + 1))
            if consume:  # so that the merged run reuses this one's pages
                self._store.drop_blocks(self._span, POSTINGS, stop >> bits)
            yield entries if bits <= self._bits else entries[entries >> np.uint64(64 - bits) == top]

    def fingerprint(self) -> int:
        slices = self.slices(max(0, self._bits - _SLICE_BITS))
        return sum(fingerprint(entries, self.first_row) for entries in slices)

    def _read(self, numbers: Sequence[int]) -> Words:
        return read(self._store, self._span, POSTINGS, numbers)


class StoredRuns:
    """The file's runs. Unchanged ones keep their cached postings between searches."""

    def __init__(self, store: Store, banding: Banding) -> None:
        self._store, self._banding = store, banding
        self._runs: dict[Span, StoredRun] = {}

    def __iter__(self) -> Iterator[StoredRun]:
        row_count = sum(segment.row_count for segment in self._store.segments())
        self._runs = {
            span: self._runs.get(span) or StoredRun(self._store, self._banding, span)
            for span in _runs_covering(self._store, row_count)
        }
        return iter(self._runs.values())


def append_run(store: Store, banding: Banding, first_row: int, signatures: Signatures) -> None:
    """Write the postings of new rows, merged with the previous runs that are not much larger."""
    earlier = _runs_covering(store, first_row)
    merged = spans_to_merge(earlier, len(signatures), _FEW_ROWS, _GROWTH, _MOST_ROWS)
    row_count = len(signatures) + sum(old.row_count for old in merged)
    run = store.add_run(first_row + len(signatures) - row_count, row_count)

    bits = _key_bits(row_count, banding)
    slice_bits = max(0, bits - _SLICE_BITS)
    fresh = postings_of(signatures, banding)
    fresh_slices = _split(fresh, range(2**slice_bits), slice_bits)
    sources = [StoredRun(store, banding, old).slices(slice_bits, consume=True) for old in merged]
    offsets = [
        np.uint64(row - run.first_row) for row in [first_row, *(m.first_row for m in merged)]
    ]
    for top, chunks in enumerate(zip(fresh_slices, *sources, strict=True)):
        entries = np.concatenate([chunk + n for chunk, n in zip(chunks, offsets, strict=True)])
        if merged:
            entries.sort()
        numbers = range(top << (bits - slice_bits), (top + 1) << (bits - slice_bits))
        blocks = (packed(POSTINGS, block) for block in _split(entries, numbers, bits))
        store.add_blocks(run, POSTINGS, numbers, blocks)


def fingerprint(entries: Words, first_row: int) -> int:
    """Return a checksum that is the same, modulo 2^64, however postings are split into runs."""
    mixed = (entries + np.uint64(first_row)) * np.uint64(0xBF58476D1CE4E5B9)
    return int(np.sum(mixed ^ (mixed >> np.uint64(29))))


def _split(entries: Words, tops: range, bits: int) -> list[Words]:
    """Split sorted entries into one array for each of these values of the top `bits`."""
    lowest = np.array([top << (64 - bits) for top in tops[1:]], np.uint64)
    return np.split(entries, np.searchsorted(entries, lowest))


def _runs_covering(store: Store, row_count: int) -> list[Span]:
    runs = store.runs()
    if sum(run.row_count for run in runs) != row_count:
        raise store.damage("its list of runs")
    return runs


def _key_bits(row_count: int, banding: Banding) -> int:
    """Return how many top bits of a band key give the number of its block."""
    return max(1, (row_count * banding.bands // _POSTINGS_IN_BLOCK).bit_length())
