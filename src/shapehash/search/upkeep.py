"""Checking a file's derived data against its items, and rebuilding it from them."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._arrays import Ints
from .._workers import in_batches
from ..store.tables import Store
from .kind import SIGNATURES, Kind
from .segments import Columns, SegmentWriter, StoredItems, blocks_of, derive


def check(store: Store, kind: Kind[Any], workers: int) -> None:
    """Raise StoreError at the first thing that is not as the items say it should be."""
    store.check_integrity()
    if SIGNATURES in kind.widths:
        store.levels()
    live_rows = [np.empty(0, np.int64)]
    for segment in store.segments():
        items = StoredItems(store, kind, segment)
        rows = segment.first_row + items.part().positions()
        if len(rows) != segment.row_count - segment.removed_count:
            raise store.damage("its list of removed rows")
        columns = {name: items.whole_column(name) for name in kind.widths}
        for some, derived in _derive_rows(store, kind, rows, workers, "Checking"):
            store.ids_of(some)
            store.properties(some)
            for name, column in columns.items():
                if not np.array_equal(column[some - segment.first_row], derived[name]):
                    raise store.damage(f"the {name} of segment {segment.number}")
        for name, number, data in blocks_of(columns, kind.layout):
            if name not in columns and list(store.blocks(segment, name, [number])) != [data]:
                raise store.damage(f"the {name} of segment {segment.number}")
        live_rows.append(rows)
    if not np.array_equal(np.concatenate(live_rows), store.item_rows()):
        raise store.damage("its list of rows")


def rebuild(store: Store, kind: Kind[Any], workers: int) -> None:
    """Derive everything afresh, without the removed rows."""
    rows = np.arange(store.forget_derived())
    writer = SegmentWriter(store, kind)
    for _, derived in _derive_rows(store, kind, rows, workers, "Rebuilding"):
        writer.append(derived)
    writer.flush()


def _derive_rows(
    store: Store, kind: Kind[Any], rows: Ints, workers: int, label: str
) -> Iterator[tuple[Ints, Columns]]:
    def work(piece: slice) -> tuple[Ints, Columns]:
        blobs = [item.scored for item in store.items(rows[piece])]
        return rows[piece], derive(kind, kind.decode(blobs))

    return in_batches(work, len(rows), workers=workers, label=label)
