"""The tasks that read: a first look at each file, then its pieces. All go through `_io`."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._core.inputs import Records
from .._io.chunks import Chunk, OpenedFile, ReadOptions
from .._io.files import File, naming
from .._io.formats.memory import frame_chunks, table_in_memory
from .._io.formats.parquet import open_parquet
from .._io.formats.table import RowGroups, Table
from .._io.numbering import prefixed
from .._io.opening import interpret
from .._io.parts import shares_keys, starts_with_text_keys
from .._io.pieces import open_piece
from .._io.sides import needs_crs
from .._io.source import FileSource
from .._io.tables.features import with_ids
from .._store.blocks import FEATURES
from .._store.tables import Id
from .._util.arrays import Ints
from ._job import BOX, BYTES, TEXT, Job


class Span(NamedTuple):
    rows: range  # of its file
    data: Any  # the numbers of its row groups, or a partition of a DataFrame


class Survey(NamedTuple):
    """What the client needs to know of a file. It holds none of the data."""

    file: File
    opened: OpenedFile  # with its kind and CRS, and no chunks
    needs_crs: bool
    is_long: bool  # an item may have rows in several pieces
    has_text_keys: bool  # of a long table, only its pieces can say
    spans: list[Span]
    first_ids: list[Id] | None


class Piece(NamedTuple):
    file: File
    number: int  # of the file in its input
    first_row: int  # of the file in its input
    rows: range  # of the file
    crs: str | None  # of the file
    input_crs: str | None
    prefix: str | None  # of its ids, if they are row numbers that collide with another file's


class Facts(NamedTuple):
    """What the client learns from reading a piece."""

    notes: list[str]
    extreme_ids: list[Id]  # a column that can hold these can hold all
    lacks_ids: bool
    has_text_keys: bool = False
    has_odd_spellings: bool = False
    noted: Mapping[str, int] = {}  # as in `Prepared`


def survey(file: File, head: Any, options: ReadOptions, most: tuple[int, int]) -> Survey:
    """Open a file, or a DataFrame by its `head`. `most` is the rows and the bytes of a piece."""
    with naming(file.name):
        table = _table(file, head, options)
        opened = interpret(file, table, options)
        is_long = opened.item_of_record is not None
        first = None if is_long else next(with_ids(file, opened, options), None)
    return Survey(
        file,
        OpenedFile(
            _no_chunks,
            opened.unit,
            opened.kind,
            opened.crs,
            opened.crs_assumed,
            layout=opened.layout,
        ),
        options.crs is not None and needs_crs(file, opened),
        is_long,
        shares_keys(file, opened) and not is_long and starts_with_text_keys(file, opened),
        list(_spans(table.row_groups, *most)) if table.row_groups else [],
        first.ids if first else None,
    )


def source_of(piece: Piece, head: Any, data: Any, options: ReadOptions, job: Job) -> FileSource:
    """Open a piece as a source of items, with the kind and the CRS that the client has settled."""
    file = piece.file
    with naming(file.name):
        table = _table(file, head, options)
        if table.row_groups:
            chunks = partial(table.row_groups.read, data)
        else:
            chunks = partial(frame_chunks, data, piece.rows.start)
        opened = open_piece(file, table, options, chunks, piece.rows.start)
    opened.crs = piece.crs
    source = FileSource([file.path], options, [(file, opened)])
    source.crs, source.text_keys = piece.input_crs, job.text_keys
    source.require(job.kind.name)
    return source


def read_items(
    piece: Piece, head: Any, data: Any, options: ReadOptions, job: Job
) -> tuple[Any, Facts]:
    """Read and check a piece in which each row is an item."""
    source = source_of(piece, head, data, options, job)
    records = source.whole()
    if piece.prefix:
        records = replace(records, ids=prefixed(piece.prefix, records.ids or piece.rows))
    noted: dict[str, int] = {}
    table = checked(records, rows_of(piece, source), job, noted)
    return table, facts_of(piece, records)._replace(noted=noted)


def rows_of(piece: Piece, source: FileSource) -> Ints:
    """Return the row of the input at which each item starts."""
    numbers = [np.asarray(chunk.numbers, np.int64) for _, _, chunk in source.all_chunks]
    return piece.first_row + np.concatenate([np.empty(0, np.int64), *numbers])


def facts_of(piece: Piece, records: Records) -> Facts:
    ids = records.ids or []
    text = next((id_ for id_ in ids if isinstance(id_, str)), None)
    extremes: list[Id] = [text] if text else ids and [min(ids), max(ids)]
    return Facts(piece.file.notes, extremes, records.ids is None)


def checked(records: Records, rows: Ints, job: Job, noted: dict[str, int] | None = None) -> Any:
    """Check and encode items. Their ids are spelled out, or null, until their type is known."""
    item_type, count = job.item_type(), len(rows)
    ids: Sequence[Any] = records.ids or [None] * count
    names = [row if id_ is None else id_ for id_, row in zip(ids, rows.tolist(), strict=True)]
    prepared = records.prepare(item_type, item_type.collect(records.items), names, slice(0, count))
    if noted is not None:
        noted.update(prepared.noted)
    kept, blobs = prepared.kept(count), np.full(count, None)
    blobs[kept] = np.array([item.scored for item in prepared.encode(kept)], object)
    table = {
        "row": rows,
        "id": pd.array([None if id_ is None else str(id_) for id_ in ids], TEXT),
        "id_is_text": np.array([isinstance(id_, str) for id_ in ids], bool),
        "blob": pd.array(blobs, BYTES),
        "repaired": np.arange(count) < prepared.repaired,  # only their number matters
        "skipped": ~blobs.astype(bool),
    }
    if job.kind.dimension:
        table |= dict(zip(BOX, item_type.derive(FEATURES, prepared.batch).T, strict=False))
    return pd.DataFrame(table)


def _table(file: File, head: Any, options: ReadOptions) -> Table:
    return open_parquet(file, options) if head is None else table_in_memory(head)


def _no_chunks() -> Iterator[Chunk]:
    return iter(())


def _spans(groups: RowGroups, most_rows: int, most_bytes: int) -> Iterator[Span]:
    """Gather consecutive row groups into pieces."""
    first, size = 0, 0
    for stop, own in enumerate(groups.sizes, 1):
        rows, size = range(groups.starts[first], groups.starts[stop]), size + own
        if rows and (len(rows) >= most_rows or size >= most_bytes or stop == len(groups.sizes)):
            yield Span(rows, range(first, stop))
            first, size = stop, 0
