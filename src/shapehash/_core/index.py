"""The behaviour of an index, for every kind of item."""

import dataclasses
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .._store.database import FORMAT_VERSION
from .._store.tables import Id, Store
from .._util.arrays import Ints
from .._util.workers import worker_count
from ..errors import InputError, UnknownIdError
from . import adding, upkeep
from .engine import ScoredPairs, find
from .grouping import find_groups
from .ids import checked_id, checked_ids, id_array, some_of
from .inputs import Records, Source, by_position, prepare_all
from .item_type import ItemType, Report
from .matches import Matches, columns_of
from .metric import Metric, SearchParams
from .segment import Segment
from .stored import COUNTERS, Contents, set_up

PathLike = str | os.PathLike[str]


class Index:
    """Each method is one transaction, and an index may be shared between threads."""

    _kind_class: ClassVar[type[ItemType[Any]]]
    _metric: ClassVar[Callable[..., Metric]]

    def __init__(
        self, path: PathLike | None, settings: Mapping[str, Any], workers: int | None
    ) -> None:
        """Open or create the file. A setting that is None was not given."""
        given = {name: value for name, value in settings.items() if value is not None}
        worker_count(workers)  # refuse bad options before a file is made
        item_type = self._kind_class.with_settings(**given)
        given = {name: item_type.settings[name] for name in given}
        file = None if path is None or path == ":memory:" else Path(path)
        store = Store(file, create=True, readonly=False)
        with store.closed_on_error():
            store.create_if_blank(lambda: set_up(store, item_type))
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

        What `read` returns brings its own ids and properties, and is added a batch at a time.
        """
        batches: Iterable[Records] = [Records(items, ids, lambda: properties)]
        if isinstance(items, Source):
            items._require(self._kind_class.name)
            batches = items._batches()
            if ids is not None or properties is not None:
                whole = items._whole()
                own = whole.properties if properties is None else lambda: properties
                batches = [
                    dataclasses.replace(
                        whole, ids=whole.ids if ids is None else ids, properties=own
                    )
                ]
        with self._writing() as contents:
            first_row = sum(segment.row_count for segment in self._store.segments())
            report = adding.add(self._store, contents, batches, replace, self._workers)
            self._review(report, first_row)
        return report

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
                **{
                    name: value for name, value in contents.settings.items() if name not in COUNTERS
                },
                "segments": len(segments),
                "removed": sum(segment.removed_count for segment in segments),
                "bytes": self._store.size(),
                "format": FORMAT_VERSION,
            }

    def check(self) -> None:
        """Read the whole file and derive everything again. Raises ShapehashError at any damage."""
        with self._reading() as contents:
            upkeep.check(self._store, contents.kind, self._workers)

    def compact(self) -> None:
        """Give back the space of removed items. This also mends all that is derived from items."""
        with self._writing() as contents:
            upkeep.rebuild(self._store, contents.kind, self._workers)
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

    def __iter__(self) -> Iterator[Id]:
        """The ids that are stored now, in the order added."""
        with self._store.reading():
            return iter(self._store.ids_of(self._store.item_rows()))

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

    def _review(self, report: Report, first_row: int) -> None:
        """A kind's chance to react to the rows from `first_row` on, before they are committed."""

    def _search(
        self, queries: Any, limit: float | None, k: int | None, method: str, **choice: str
    ) -> Matches:
        queries = by_position(queries, self._kind_class.name, "query {}")
        with self._reading() as contents:
            params = SearchParams.for_search(
                type(self)._metric(contents.kind, **choice), limit, k, method
            )
            given = contents.kind.collect(queries.items)
            kind = contents.kind_for(given, queries.labeller(range(len(given))))
            part, report = prepare_all(
                kind, dataclasses.replace(queries, items=given), self._workers
            )
            found, route = self._find([part], params)
            columns = columns_of(params.metric, found.left, self._ids(found.right), found.values)
            return Matches(columns, route, (report,))

    def _pairs(self, limit: float | None, method: str, **choice: str) -> Matches:
        with self._reading() as contents:
            params = SearchParams.for_pairs(
                type(self)._metric(contents.kind, **choice), limit, method
            )
            params = params._replace(self_join=True)
            found, route = self._find(contents.parts(), params)
            left, right = self._ids(found.left), self._ids(found.right)
            return Matches(columns_of(params.metric, left, right, found.values), route, ())

    def _groups(self, limit: float | None, **choice: str) -> list[list[Id]]:
        with self._reading() as contents:
            params = SearchParams.for_pairs(
                type(self)._metric(contents.kind, **choice), limit, "auto"
            )
            params = params._replace(self_join=True)
            groups, _ = find_groups(contents.parts(), params, self._workers)
            rows, numbers = groups.members()
            ids = np.split(self._ids(rows), np.flatnonzero(np.diff(numbers)) + 1)
            return [group.tolist() for group in ids if len(group)]

    def _find(self, queries: Sequence[Segment], params: SearchParams) -> tuple[ScoredPairs, str]:
        route = self._contents.route(params)
        pieces = list(find(route, queries, params, self._workers))
        return ScoredPairs.joined(params.metric, pieces), route.name

    def _rows(self, ids: Sequence[Id]) -> Ints:
        rows = self._store.rows_of(ids)
        if missing := [id_ for id_ in ids if id_ not in rows]:
            raise UnknownIdError(f"{self._store.name} has no item with the id {some_of(missing)}")
        return np.array(sorted(rows.values()), np.int64)

    def _ids(self, rows: Ints) -> NDArray[Any]:
        distinct, places = np.unique(rows, return_inverse=True)
        return id_array(self._store.ids_of(distinct))[places]
