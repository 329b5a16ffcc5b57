"""The behaviour of an index, for every kind of item."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import Ints
from .._errors import InputError, UnknownIdError, whole_number
from .._workers import in_batches, worker_count
from ..sampling._ladder import draw_levels
from ..store.database import FORMAT_VERSION
from ..store.tables import Id, Store
from . import upkeep
from .contents import Contents, first_settings
from .direct import columns_of
from .engine import Found, Question, find
from .grouping import find_groups
from .kind import HASHING_DEFAULTS, Given, Kind, Label, Report, checked_setting
from .matches import Matches
from .parts import Part, prepare_all
from .planner import checked_method
from .records import (
    checked_id,
    checked_ids,
    id_array,
    properties_text,
    property_rows,
    repeated,
    some_of,
)
from .segments import SegmentWriter, derive

PathLike = str | os.PathLike[str]


class Index:
    """Each method is one transaction, and an index may be shared between threads."""

    _kind_class: ClassVar[type[Kind[Any]]]

    def __init__(
        self, path: PathLike | None, settings: Mapping[str, Any], workers: int | None
    ) -> None:
        """Open or create the file. A setting that is None was not given."""
        given = {
            name: checked_setting(name, value) if name in HASHING_DEFAULTS else value
            for name, value in settings.items()
            if value is not None
        }
        worker_count(workers)  # refuse a bad one before a file is made
        file = None if path is None or path == ":memory:" else Path(path)
        store = Store(file, create=True, readonly=False)

        def fill() -> None:
            first = first_settings(self._kind_class, given)
            store.set_settings(first)
            store.set_levels(draw_levels(first["seed"]))

        with store.closed_on_error():
            store.create_if_blank(fill)
            self._attach(store, workers)
            self._contents.require(given)

    def _attach(self, store: Store, workers: int | None) -> None:
        self._store, self._workers = store, worker_count(workers)
        with store.reading():
            store.check_format()
            self._contents = Contents(store, self._kind_class)

    def add(
        self, items: Any, *, ids: Any = None, properties: Any = None, replace: bool = False
    ) -> Report:
        """Store one item or many. After an error, none of them is stored.

        `ids` are strings or integers; without them, numbering starts at 0 and goes on after the
        highest integer id used so far. An id that is already stored is an error unless `replace`.
        `properties` are a mapping for each item, or a DataFrame. The report has the numbers `added`
        and `repaired`, and `skipped`, which maps the id of each unusable item to the reason.
        """
        with self._writing() as contents:
            given = contents.kind.collect(items)
            names = self._new_ids(ids, len(given))
            attributes = property_rows(properties, len(given))
            contents.settle(given)
            report = self._insert(given, names, attributes, replace)
            numbers = (id_ + 1 for id_ in names if isinstance(id_, int))
            next_id = max(contents.settings["next_id"], max(numbers, default=0))
            self._store.set_settings({"next_id": next_id})
        return report

    def search(
        self,
        queries: Any,
        *,
        k: int | None = None,
        threshold: float | None = None,
        method: str = "auto",
    ) -> Matches:
        """For each query, the `k` best stored items, or all that reach `threshold`, or both.

        With neither, `k` is 10. `left` is the query's position and `right` the stored id. Items
        that score zero never match. `method` is "auto", "exact" or "lsh".
        """
        return self._search(queries, k, threshold, method, lambda position: f"query {position}")

    def pairs(self, *, threshold: float | None = None, method: str = "auto") -> Matches:
        """The stored pairs that reach `threshold`, the index's own by default.

        Each pair comes once, with the id that was added first on the left.
        """
        with self._reading() as contents:
            question = Question(self._threshold(threshold), within=True)
            found, route = self._find(contents.parts(), question, checked_method(method))
            left, right = self._ids(found.left), self._ids(found.right)
            return Matches(columns_of(contents.kind, left, right, found.values), route, ())

    def groups(self, *, threshold: float | None = None) -> list[list[Id]]:
        """The ids of each connected group of two or more near-duplicates, in the order added."""
        with self._reading() as contents:
            kind, parts, lowest = contents.kind, contents.parts(), self._threshold(threshold)
            groups, _ = find_groups(kind, parts, lowest, "auto", self._workers, contents.layout)
            rows, numbers = groups.members()
            ids = np.split(self._ids(rows), np.flatnonzero(np.diff(numbers)) + 1)
            return [group.tolist() for group in ids if len(group)]

    def get(self, id: Id) -> Any:
        """The item with this id as it was given, before any repair."""
        with self._reading() as contents:
            return contents.kind.original(self._store.items(self._rows([checked_id(id)]))[0].data)

    def properties(self, id: Id) -> dict[str, Any]:
        """The properties that were stored with this id."""
        with self._reading():
            return self._store.properties(self._rows([checked_id(id)]))[0]

    def remove(self, ids: Any) -> int:
        """Remove one id or many, and return how many. If one is not stored, none is removed."""
        with self._writing():
            rows = self._rows(checked_ids(ids))
            self._store.remove_rows(rows.tolist())
        return len(rows)

    def info(self) -> dict[str, Any]:
        """The index's settings and size."""
        with self._reading() as contents:
            segments = self._store.segments()
            return {
                "path": None if self._store.path is None else str(self._store.path),
                "kind": contents.kind.name,
                "items": len(self),
                **{name: value for name, value in contents.settings.items() if name != "next_id"},
                "segments": len(segments),
                "removed": sum(segment.removed_count for segment in segments),
                "bytes": self._store.size(),
                "format": FORMAT_VERSION,
            }

    def check(self) -> None:
        """Read the whole file and derive everything again. Raises ShapehashError at any damage."""
        with self._reading() as contents:
            upkeep.check(self._store, contents.kind, contents.layout, self._workers)

    def compact(self) -> None:
        """Give back the space of removed items. This also mends all that is derived from items."""
        with self._writing() as contents:
            upkeep.rebuild(self._store, contents.kind, contents.layout, self._workers)
        self._store.vacuum()

    def close(self) -> None:
        """Close the file. Everything added is already saved."""
        self._store.close()
        self._contents.forget()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def __len__(self) -> int:
        with self._store.reading():
            return sum(s.row_count - s.removed_count for s in self._store.segments())

    def __contains__(self, id: object) -> bool:
        try:
            wanted = checked_id(id)
        except InputError:
            return False
        with self._store.reading():
            return bool(self._store.rows_of([wanted]))

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._store.name}>"

    @contextmanager
    def _reading(self) -> Iterator[Contents]:
        with self._store.reading():
            yield self._contents.refreshed()

    @contextmanager
    def _writing(self) -> Iterator[Contents]:
        try:
            with self._store.writing():
                yield self._contents.refreshed()
        except BaseException:
            self._contents.forget()  # the numbers of segments that were rolled back come again
            raise

    def _new_ids(self, ids: Any, count: int) -> Sequence[Id]:
        if ids is None:
            first = self._contents.settings["next_id"]
            return range(first, first + count)
        names = checked_ids(ids)
        if len(names) != count:
            raise InputError(f"there are {count} items but {len(names)} ids")
        if twice := repeated(names):
            raise InputError(f"ids must be unique, but these are repeated: {some_of(twice)}")
        return names

    def _insert(
        self, given: Given, ids: Sequence[Id], attributes: Sequence[Any], replace: bool
    ) -> Report:
        kind, store, report = self._contents.kind, self._store, Report()

        def prepare(piece: slice) -> tuple[Any, ...]:
            prepared = kind.prepare(given[piece], lambda n: f"item {ids[piece.start + n]!r}")
            kept = prepared.kept(piece.stop - piece.start)
            columns = {name: column[kept] for name, column in derive(kind, prepared.batch).items()}
            return piece, prepared, (piece.start + kept).tolist(), prepared.encode(kept), columns

        stored = store.rows_of(ids)
        if stored and not replace:
            raise InputError(
                f"these ids are already in the index: {some_of([i for i in ids if i in stored])}; "
                "give other ids, or use replace=True (--replace) to overwrite them"
            )
        writer = SegmentWriter(store, kind, self._contents.layout)
        batches = in_batches(prepare, len(given), workers=self._workers, label="Adding")
        for piece, prepared, kept, encoded, columns in batches:
            report.include(prepared, ids[piece])
            names = [ids[position] for position in kept]
            if stored:
                store.remove_rows([stored[id_] for id_ in names if id_ in stored])
            texts = [properties_text(attributes[position], ids[position]) for position in kept]
            store.insert_items(writer.next_row, names, encoded, texts)
            writer.append(columns)
        writer.flush()
        return report

    def _search(
        self,
        queries: Any,
        k: int | None,
        threshold: float | None,
        method: str,
        label: Label,
        ids: Sequence[Id] | None = None,
    ) -> Matches:
        if k is not None or threshold is None:
            k = 10 if k is None else whole_number("k", k, 1)
        question = Question(0.0 if threshold is None else self._threshold(threshold), k)
        checked_method(method)
        with self._reading() as contents:
            given = contents.kind.collect(queries)
            part, report = prepare_all(contents.kind_for(given), given, label, self._workers, ids)
            found, route = self._find([part], question, method)
            columns = columns_of(contents.kind, found.left, self._ids(found.right), found.values)
            return Matches(columns, route, (report,))

    def _find(self, queries: Sequence[Part], question: Question, method: str) -> tuple[Found, str]:
        route = self._contents.route(question, method)
        pieces = list(find(route, queries, question, self._workers))
        return Found.joined(self._contents.kind, pieces), route.name

    def _threshold(self, threshold: float | None) -> float:
        if threshold is None:
            return self._contents.settings["threshold"]
        return checked_setting("threshold", threshold)

    def _rows(self, ids: Sequence[Id]) -> Ints:
        rows = self._store.rows_of(ids)
        if missing := [id_ for id_ in ids if id_ not in rows]:
            raise UnknownIdError(f"{self._store.name} has no item with the id {some_of(missing)}")
        return np.array(sorted(rows.values()), np.int64)

    def _ids(self, rows: Ints) -> NDArray[Any]:
        distinct, places = np.unique(rows, return_inverse=True)
        return id_array(self._store.ids_of(distinct))[places]
