"""Checking a file's derived data against its items, and rebuilding it from them."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .._minhash.bands import postings_of
from .._store.blocks import (
    FEATURES,
    SIGNATURES,
    UNSIGNED_FEATURES,
    read_unsigned,
    read_unsigned_features,
)
from .._store.postings import StoredRuns, fingerprint
from .._store.segments import Columns, SegmentWriter
from .._store.tables import Span, Store
from .._util.arrays import Ints
from .._util.workers import Result, in_chunks
from .item_type import ItemType
from .stored import StoredSegment


def check(store: Store, item_type: ItemType[Any], workers: int) -> None:
    """Raise StoreError at the first inconsistency between the items and the derived data."""
    store.check_integrity()
    store.check_rows()
    for segment in store.segments():
        _check_columns(store, item_type, segment, workers)
    if SIGNATURES in item_type.widths:
        store.levels()
        _check_postings(store, item_type)


def _check_columns(store: Store, item_type: ItemType[Any], span: Span, workers: int) -> None:
    segment = StoredSegment(store, item_type, span)
    columns = {name: segment.whole_column(name) for name in item_type.widths}

    def confirm(rows: Ints, batch: Any) -> None:
        store.properties(rows)
        for name, column in columns.items():
            if not item_type.confirms(name, batch, column[rows - span.first_row]):
                raise store.damage_in(span, name)

    list(_each_batch(confirm, store, item_type, segment.rows, workers, "Checking"))
    copied = read_unsigned_features(store, span, item_type.widths[FEATURES])
    if copied and not np.array_equal(columns[FEATURES][copied[0]], copied[1]):
        raise store.damage_in(span, UNSIGNED_FEATURES)


def _check_postings(store: Store, item_type: ItemType[Any]) -> None:
    expected = 0
    for segment in store.segments():
        signatures = StoredSegment(store, item_type, segment).whole_column(SIGNATURES)
        if not np.array_equal(read_unsigned(store, segment), np.flatnonzero(signatures[:, 0] == 0)):
            raise store.damage_in(segment, "unsigned items")
        expected += fingerprint(postings_of(signatures, item_type.banding), segment.first_row)
    runs = StoredRuns(store, item_type.banding)
    if (sum(run.fingerprint() for run in runs) - expected) % 2**64:
        raise store.damage("its postings")


def rebuild(store: Store, item_type: ItemType[Any], workers: int) -> None:
    """Derive everything afresh, without the removed rows."""
    rows = np.arange(store.forget_derived())
    writer = SegmentWriter(store, item_type.widths, item_type.banding)

    def derive(_: Ints, batch: Any) -> Columns:
        return item_type.derive_all(batch)

    for derived in _each_batch(derive, store, item_type, rows, workers, "Rebuilding"):
        writer.append(derived)
    writer.flush()


def _each_batch(
    use: Callable[[Ints, Any], Result],
    store: Store,
    item_type: ItemType[Any],
    rows: Ints,
    workers: int,
    label: str,
) -> Iterator[Result]:
    def work(chunk: slice) -> Result:
        blobs = [item.scored for item in store.items(rows[chunk])]
        return use(rows[chunk], item_type.decode(blobs))

    return in_chunks(work, len(rows), workers=workers, label=label, most=item_type.chunk_rows)
