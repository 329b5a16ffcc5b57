"""Histograms from long tables (id, key, weight), wide tables (a row an item) and NumPy files."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from ..._core.properties import Properties, column_for, find_column, listing
from ..._util.arrays import slices, starts_of
from ...errors import InputError
from ...histograms._inputs import Weights, from_dense, from_sparse
from ..chunks import CHUNK_RECORDS, Chunk, OpenedFile, ReadOptions, typed
from ..column_names import KEYS, WEIGHTS
from ..files import File
from ..formats.table import ArrowProperties, Table
from .grouped import GroupedTable, Rows
from .numbers import NumberReader, looks_numeric


def is_long(table: Table, options: ReadOptions) -> bool:
    # In a wide table of word counts, any of the usual names may be a key.
    names = table.measured()
    usual = len(names) <= 8 and find_column(table.names, *KEYS) and find_column(names, *WEIGHTS)
    return bool(options.key or options.weight or usual)


def open_long(file: File, table: Table, options: ReadOptions) -> OpenedFile:
    key, weight = (
        column_for(table.names, options.key, *KEYS),
        table.measure(options.weight, *WEIGHTS),
    )
    if key is None or weight is None:
        raise InputError(f"a long table needs both --key and --weight; {listing(table.names)}")

    grouped = GroupedTable(file, table, options, "histogram", "id", key=key)

    def read(batches: Iterator[Rows]) -> Iterator[Chunk]:
        numbers = NumberReader(table, options.decimal)
        for rows in batches:
            keys, codes = rows.encoded(key)
            if blank := [code for code, key in enumerate(keys) if key in (None, "")]:
                raise InputError(
                    f"{table.unit} {rows.numbers[np.argmax(codes == blank[0])]} has no key"
                )
            keys = [int(k) if isinstance(k, float) and k.is_integer() else k for k in keys]
            order = np.argsort(rows.items, kind="stable")
            weights = rows.values(numbers, [weight])[:, 0]
            histograms = Weights.of(
                keys, codes[order], weights[order], starts_of(np.bincount(rows.items))
            )
            yield rows.chunk(histograms, [key, weight])

    return OpenedFile(
        grouped.chunks(read),
        table.unit,
        "histograms",
        table=table,
        item_of_record=grouped.item_of_record,
    )


def open_wide(file: File, table: Table, options: ReadOptions) -> OpenedFile:
    first, id_name = (
        table.first(),
        find_column(table.names, *([options.id] if options.id else ["id", ""])),
    )
    labels = {id_name, "", "__index_level_0__", *table.labels}
    others = [name for name in table.names if name not in labels]
    numeric = {name for name in others if looks_numeric(first[name])}
    keys = [name for name in others if name in numeric]
    text = [name for name in others if name not in numeric]
    plainly_wide = len(keys) >= (8 if text and id_name is None else 2)
    if not keys and options.kind == "histograms":
        raise InputError(
            f"no column holds numbers, so it has no histograms; {listing(table.names)}"
        )
    if not (plainly_wide or options.kind == "histograms"):
        raise InputError(
            "it is not clear what the table holds. Name a column of WKT with --geometry, those of "
            "points with --x and --y, or those of a long table with --key and --weight; for a "
            f"histogram in each row give --kind histograms. Here {listing(table.names)}"
        )
    if text:
        file.note(
            f"{', '.join(map(repr, text[:5]))} hold no numbers, so they are properties and not keys"
        )

    def chunks() -> Iterator[Chunk]:
        numbers, vocabulary = NumberReader(table, options.decimal), typed(keys)
        rest = [name for name in table.names if name not in numeric]
        for chunk in table.chunks():
            if chunk.short_row:
                raise InputError(f"line {chunk.short_row} has fewer cells than the header")
            histograms = from_dense(numbers.read(chunk, keys, blank=0.0), vocabulary)
            yield Chunk(
                histograms,
                chunk.numbers,
                ArrowProperties(chunk.table.select(rest), len(histograms), table.integer_column),
            )

    return OpenedFile(chunks, table.unit, "histograms", table=table)


def open_matrix(rows: Any) -> OpenedFile:
    sparse = scipy.sparse.issparse(rows)

    def chunks() -> Iterator[Chunk]:
        for chunk in slices(rows.shape[0], CHUNK_RECORDS if sparse else 1 + 2**22 // rows.shape[1]):
            histograms = (from_sparse if sparse else from_dense)(rows[chunk], None)
            yield Chunk(
                histograms, range(chunk.start, chunk.stop), Properties([{}] * len(histograms))
            )

    return OpenedFile(chunks, "row", "histograms")
