"""Tables in memory, read as the same table in a file is."""

import dataclasses
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from .._core.inputs import Records, Source
from .._core.properties import Properties, find_column, frame_columns
from .._kinds import HISTOGRAMS, KINDS, TRAJECTORIES
from .._util.arrays import Ints
from .._util.geometries import Geometries
from ..errors import InputError
from ..histograms._inputs import Weights
from ..trajectories._inputs import is_one_track
from .chunks import Chunk, FileChunk, OpenedFile, ReadOptions
from .column_names import VOCABULARY
from .files import File, Origin, Scratch, naming
from .formats.memory import materialized, table_in_memory
from .opening import interpret
from .properties import FileProperties
from .sides import check_options, needs_crs, settle_crs
from .source import FileSource
from .tables.keys import check_ignored

NAME = "the table"


class _FrameColumns(FileProperties):
    """Ordered categories of pandas sort by their ranks."""

    frame: Any

    def sortable(self, wanted: str, rows: Ints) -> list[Any]:
        values, dtypes = (
            self.column(wanted, rows),
            {str(n): t for n, t in self.frame.dtypes.items()},
        )
        dtype = dtypes.get(find_column(dtypes, wanted) or "")
        if dtype is None or not getattr(dtype, "ordered", False):
            return values
        return list(map({name: n for n, name in enumerate(dtype.categories)}.get, values))


class TableSource(FileSource):
    def __init__(self, frame: Any, options: ReadOptions, *, with_index: bool = True) -> None:
        check_options(options)
        file = File(NAME, Path(), Scratch(), origin=Origin("table"))
        with naming(NAME):
            self.frame, self._with_index = materialized(frame), with_index
            table = table_in_memory(self.frame, with_index=with_index)
            opened = interpret(file, table, options)
        check_ignored([file], options)
        if opened.kind == HISTOGRAMS.name and not (opened.item_of_record or options.transpose):
            opened = _with_own_keys(opened, frame_columns(self.frame))
        super().__init__([Path(NAME)], options, [(file, opened)])
        settle_crs([self], needs_crs)

    def reopened(self, options: ReadOptions) -> FileSource:
        return type(self)(self.frame, options, with_index=self._with_index)

    def _properties(self, chunks: Sequence[FileChunk], starts: list[int]) -> Properties:
        if not hasattr(type(self.frame), "iloc"):
            return super()._properties(chunks, starts)
        columns = _FrameColumns(chunks, starts)
        columns.frame = self.frame
        return columns


class _Argument(TableSource):
    """A table that was given in place of items. It has no Dataset, so reports carry its notes."""

    def chunks(self) -> Iterator[Records]:
        yield self.whole()

    def whole(self) -> Records:
        with _naming_read():
            return dataclasses.replace(super().whole(), notes=self.notes)

    @cached_property
    def records(self) -> Records:
        """Its ids may be repeated, as most functions go by position, and `add` checks its own."""
        return self._as_records(self.all_chunks)


class _Tracks(Source):
    """Tables that are one track each."""

    def __init__(self, tracks: Geometries) -> None:
        self._tracks = tracks

    def require(self, kind: str) -> None:
        pass

    def chunks(self) -> Iterator[Records]:
        yield self.whole()

    def whole(self) -> Records:
        unit = "x and y, so planar and in their own unit unless a CRS is given"
        if self._tracks.crs:
            unit = f"lon and lat, in degrees; CRS {self._tracks.crs} unless an index has none"
        note = f"read each table as one track: points in the order of the rows, from {unit}"
        return Records(self._tracks, notes=[note])


def source_for(items: Any, kind: str, named: Sequence[str]) -> Source | None:
    """Read a table that was given as items, or a list of tracks, unless it needs no reading."""
    if isinstance(items, list | tuple):
        return _Tracks(KINDS[kind].item_class.collect(items)) if kind == TRAJECTORIES.name else None
    if _needs_no_reading(items, kind):
        return None
    with naming(NAME):
        frame = materialized(items)
    if kind == TRAJECTORIES.name and is_one_track(frame):
        return _Tracks(TRAJECTORIES.item_class.collect(frame))
    options = ReadOptions(kind=kind, named_columns=tuple(named))
    levels = frame.index.names if hasattr(type(frame), "iloc") else ()
    with _naming_read():
        # An index may say which item a row belongs to. If a row is an item, it goes by position.
        if any(name is not None for name in levels):
            indexed = _Argument(frame, options)
            if indexed.files[0][1].item_of_record:
                return indexed
        return _Argument(frame, options, with_index=False)


@contextmanager
def _naming_read() -> Iterator[None]:
    """The reader's errors name options, which the function that got the table does not have."""
    try:
        yield
    except InputError as error:
        if "--" not in str(error):
            raise
        raise InputError(
            f'{error}. Such options go to read, as in read(table, id="name")'
        ) from None


def _needs_no_reading(frame: Any, kind: str) -> bool:
    """A GeoDataFrame of shapes says what it holds, and a matrix has no columns to tell apart."""
    if not hasattr(type(frame), "iloc"):
        return False
    if kind != HISTOGRAMS.name:
        if getattr(frame, "active_geometry_name", None) is None:
            return False
        return kind != TRAJECTORIES.name or set(frame.geom_type.dropna()) != {"Point"}
    names = frame_columns(frame)
    if hasattr(frame, "sparse") or not any(isinstance(name, str) for name in names):
        return True
    is_vocabulary = len(names) >= VOCABULARY and all(t.kind in "biuf" for t in frame.dtypes)
    return is_vocabulary and "id" in names and bool(frame["id"].duplicated().to_numpy().any())


def _with_own_keys(opened: OpenedFile, names: Sequence[Any]) -> OpenedFile:
    """A file cannot say whether the column 7 is text or a number, but a table in memory can."""
    own = {str(name): name for name in names}

    def chunks() -> Iterator[Chunk]:
        for chunk in opened.chunks():
            given = chunk.items
            keys = [own.get(str(key), key) for key in given.vocabulary]
            if keys != list(given.vocabulary):
                chunk.items = Weights.of(keys, given.codes, given.weights, given.starts)
            yield chunk

    return dataclasses.replace(opened, chunks=chunks)
