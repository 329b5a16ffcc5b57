"""`read`: one or more files as a source of items."""

import bisect
import dataclasses
import itertools
import os
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from .._core.ids import repeated
from .._core.inputs import Records, Source
from .._core.properties import column_for
from .._kinds import KINDS, POLYGONS
from .._store.tables import Id
from .._util.arrays import Ints, Objects, starts_of
from .._util.checks import one_of
from .._util.crs import crs_name, degrees_per_unit
from .._util.geometries import Geometries
from .._util.workers import progress
from ..errors import InputError
from .chunks import Chunk, OpenedFile, ReadOptions
from .files import File, expand, naming
from .opening import open_file
from .tables.features import with_ids

PathLike = str | os.PathLike[str]


class Skipped(NamedTuple):
    file: str
    row: int  # the line in CSV and XML; otherwise the record, from 0
    id: Id
    reason: str


class FileChunk(NamedTuple):
    file: File
    opened: OpenedFile
    chunk: Chunk


class Dataset(Source):
    """What `read` returns. Give it to `add`, `search` or any function that takes items.

    `add` reads it a batch at a time, with its ids and properties. `items`, `ids`, `properties` and
    `len` read it whole. `notes` says what was assumed or ignored. `skipped` traces each record that
    its last use left out to its file and row.
    """

    def __init__(self, paths: Sequence[Path], options: ReadOptions) -> None:
        self._paths, self._options = paths, options
        self._files: list[tuple[File, OpenedFile]] = []
        for file in expand(paths):
            with naming(file.name):
                self._files.append((file, open_file(file, options)))
        kinds = {opened.kind: file.name for file, opened in self._files if opened.kind}
        if len(kinds) > 1:
            held = " and ".join(f"{name} holds {kind}" for kind, name in kinds.items())
            raise InputError(f"{held}; give files of one kind, or choose with --kind")
        self._kind = next(iter(kinds), options.kind)
        self.kind = self._kind or POLYGONS.name
        self.skipped: list[Skipped] = []

    def __str__(self) -> str:
        return ", ".join(map(str, self._paths[:3])) + " and more" * (len(self._paths) > 3)

    def __repr__(self) -> str:
        return f"<Dataset of {self.kind}: {self}>"

    def __len__(self) -> int:
        return len(self._records.items)

    @property
    def crs(self) -> str | None:
        """That of `items`, which is the first file's."""
        return next((c.crs for _, c in self._files if c.kind), self._files[0][1].crs)

    @property
    def items(self) -> Any:
        """An array of shapely geometries, or a list of dicts of key to weight."""
        items = self._records.items
        return (
            items.values
            if isinstance(items, Geometries)
            else list(map(items.mapping, range(len(items))))
        )

    @property
    def ids(self) -> list[Id]:
        return list(self._records.ids or range(len(self)))

    @property
    def properties(self) -> list[dict[str, Any]]:
        return self._records.properties()

    @property
    def notes(self) -> list[str]:
        return [f"{file.name}: {note}" for file, _ in self._files for note in file.notes]

    def _require(self, kind: str) -> None:
        if self._kind is None:  # nothing in it says otherwise
            self.kind = kind
        super()._require(kind)

    def _batches(self) -> Iterator[Records]:
        self.skipped.clear()
        return (self._as_records([read]) for read in self._read())

    def _whole(self) -> Records:
        self.skipped.clear()
        return self._records

    def _column(self, name: str) -> list[Any]:
        values = []
        for file, group in itertools.groupby(self._reads, lambda read: read.file):
            properties = [read.chunk.properties for read in group]
            with naming(file.name):
                column = column_for(
                    dict.fromkeys(n for some in properties for n in some.names()), name
                )
                values += [value for some in properties for value in some.values(column or "")]
        return values

    def _properties_at(self, positions: Ints) -> list[dict[str, Any]]:
        """Reads the attributes only of the chunks that hold these."""
        starts = starts_of([len(read.chunk.numbers) for read in self._reads])
        numbers = np.searchsorted(starts, positions, side="right") - 1
        rows = {n: self._reads[n].chunk.properties.rows() for n in set(numbers.tolist())}
        return [
            rows[n][position - starts[n]] for n, position in zip(numbers, positions, strict=True)
        ]

    def _originals(self) -> Any:
        """The items with all their coordinates, and whatever else their records hold."""
        return self._items(self._reads, originals=True)

    @cached_property
    def _reads(self) -> list[FileChunk]:
        return list(self._read())

    @cached_property
    def _records(self) -> Records:
        records = self._as_records(self._reads)
        if records.ids is not None and (twice := repeated(records.ids)):
            raise records.repeated_ids(records.ids, twice)
        return records

    def _read(self) -> Iterator[FileChunk]:
        with progress("Reading", None) as advance:
            for file, opened in self._files:
                with naming(file.name):
                    for chunk in with_ids(file, opened, self._options):
                        if len(chunk.numbers):
                            yield FileChunk(file, opened, chunk)
                            advance(len(chunk.numbers))

    def _as_records(self, reads: Sequence[FileChunk]) -> Records:
        starts = starts_of([len(read.chunk.numbers) for read in reads]).tolist()
        placed = list(zip((read.chunk for read in reads), starts, starts[1:], strict=False))

        def origin(position: int) -> tuple[FileChunk, int]:
            number = bisect.bisect_right(starts, position) - 1
            return reads[number], reads[number].chunk.numbers[position - starts[number]]

        def place(position: int) -> str:
            read, number = origin(position)
            return f"{read.file.name}, {read.opened.unit} {number}"

        def on_skip(position: int, id_: Id, reason: str) -> None:
            read, number = origin(position)
            self.skipped.append(Skipped(read.file.name, number, id_, reason))

        def properties() -> list[dict[str, Any]]:
            return [row for chunk, _, _ in placed for row in chunk.properties.rows()]

        ids = None
        if any(chunk.ids for chunk, _, _ in placed):
            ids = [id_ for chunk, *span in placed for id_ in chunk.ids or range(*span)]
        unreadable = {
            start + n: why for chunk, start, _ in placed for n, why in chunk.unreadable.items()
        }
        return Records(self._items(reads), ids, properties, place, unreadable, on_skip)

    def _items(self, reads: Sequence[FileChunk], originals: bool = False) -> Any:
        if not (dimension := KINDS[self.kind].dimension):
            from ..histograms._inputs import Listed, Weights

            return Weights.joined([read.chunk.items for read in reads] or [Listed([]).flat(str)])
        crs = self.crs
        chunks: list[Objects] = [np.empty(0, object)]
        for file, opened, chunk in reads:
            shapes = chunk.given if originals and chunk.given is not None else chunk.items
            if dimension == 1 and not originals and not self._options.z:
                shapes = shapely.force_2d(shapes)
            with naming(file.name):
                chunks.append(Geometries(shapes, opened.crs).in_crs(crs, _label(opened, chunk)))
        return Geometries(np.concatenate(chunks), crs)


def read(
    path: PathLike | Iterable[PathLike],
    *,
    kind: str | None = None,
    id: str | None = None,
    row_ids: bool = False,
    crs: Any = None,
    geometry: str | None = None,
    layer: str | None = None,
    key: str | None = None,
    weight: str | None = None,
    x: str | None = None,
    y: str | None = None,
    z: str | None = None,
    time: str | None = None,
    part: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Dataset:
    """Open a file, a folder, several of them, or "-" for standard input.

    The format and the kind of item are told from the contents. The options are those of the
    command, and docs/files.md describes them. Most name a column, and are needed only where it does
    not have a usual name.
    """
    given = dict(locals())
    paths = [path] if isinstance(path, str | os.PathLike) else list(path)
    if hasattr(path, "columns") or not all(isinstance(p, str | os.PathLike) for p in paths):
        raise InputError("read takes the paths of files; what is in memory needs no reading")
    options = ReadOptions(
        **{field.name: given[field.name] for field in dataclasses.fields(ReadOptions)}
    )
    return open_datasets([list(map(Path, paths))], options)[0]


def open_datasets(groups: Sequence[Sequence[Path]], options: ReadOptions) -> list[Dataset]:
    """Datasets that are to be compared, so that either all their files have a CRS or none has."""
    for name, choices in (
        ("kind", tuple(KINDS)),
        ("decimal", (".", ",")),
        ("date_order", ("dmy", "mdy")),
    ):
        if (value := getattr(options, name)) is not None:
            one_of(name, value, choices)
    if options.row_ids and options.id is not None:
        raise InputError("give either --id or --row-ids")
    if not all(groups):
        raise InputError("there is no file to read")
    datasets = [Dataset(paths, options) for paths in groups]
    files = [raw for dataset in datasets for raw in dataset._files]
    if isinstance(options.crs, str) and options.crs.strip().lower() == "none":
        for _, opened in files:
            opened.crs = None
    elif options.crs is not None:
        # The option is meant for files that need it. If none does, it overrides a format's default.
        crs, needy = crs_name(options.crs), [c for file, c in files if _needs_crs(file, c)]
        for opened in needy or [opened for _, opened in files if opened.crs_assumed]:
            opened.crs = crs
    placed = {
        c.crs is not None: file.name for file, c in files if c.kind and KINDS[c.kind].dimension
    }
    if len(placed) > 1:
        raise one_sided_crs(placed[True], placed[False])
    return datasets


def one_sided_crs(has: object, lacks: object) -> InputError:
    return InputError(
        f"{has} has a CRS and {lacks} has none; say what a file's coordinates are in with --crs, "
        "or compare in a plain plane with --crs none"
    )


def _needs_crs(file: File, opened: OpenedFile) -> bool:
    """Has it none, or claims degrees for coordinates that plainly are not?"""
    has_geometry = KINDS[opened.kind or POLYGONS.name].dimension
    if not has_geometry or (opened.crs and degrees_per_unit(opened.crs) is None):
        return False
    with naming(file.name), np.errstate(invalid="ignore"):
        first = next((chunk.items for chunk in opened.chunks()), np.empty(0, object))
        return opened.crs is None or bool((np.abs(shapely.bounds(first)) > [540, 100] * 2).any())


def _label(opened: OpenedFile, chunk: Chunk) -> Any:
    return lambda position: f"{opened.unit} {chunk.numbers[position]}"
