"""The two things that a command compares: the items of files, and those of an index."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.ids import id_array, some_of
from .._core.index import Index
from .._core.inputs import prepare_all
from .._core.item_type import ItemType, Report
from .._core.metric import Metric
from .._core.properties import column_for
from .._core.segment import MemorySegment, Segment
from .._io.chunks import spells_integer
from .._io.dataset import Dataset, Skipped
from .._io.output.keeping import check_keeping, write_items
from .._io.output.results import save_results
from .._store.tables import Id
from .._util.arrays import Ints
from .._util.geometries import Geometries
from .console import say
from .options import Options


class Side(ABC):
    """Items are known by their rows."""

    name: str
    kind: ItemType[Any]
    parts: Sequence[Segment]
    metric: Metric
    crs: str | None  # of `items`

    @abstractmethod
    def rows(self) -> Ints:
        """Of all the records, skipped ones included."""

    @abstractmethod
    def ids(self, rows: Ints) -> NDArray[Any]: ...

    @abstractmethod
    def items(self, rows: Ints) -> list[Any]: ...

    @abstractmethod
    def properties(self, rows: Ints) -> list[dict[str, Any]]: ...

    @abstractmethod
    def labelled(self, column: str) -> tuple[Segment, list[Any]]:
        """One part for all the rows, and each row's value in a column."""

    def check_keep(self, path: Path) -> None:
        check_keeping(self.kind.name, path)

    def keep(self, rows: Ints, path: Path) -> None:
        items, ids = self.items(rows), self.ids(rows).tolist()
        write_items(self.kind.name, items, ids, self.properties(rows), self.crs, path)

    def geometries(self, rows: Ints, crs: str | None) -> NDArray[Any]:
        given = Geometries(np.fromiter(self.items(rows), object, len(rows)), self.crs)
        return given.in_crs(crs, lambda position: f"item {self.ids(rows)[position]!r}")


class FileSide(Side):
    def __init__(self, dataset: Dataset, kind: ItemType[Any], workers: int) -> None:
        self.dataset, self.kind, self.crs = dataset, kind, dataset.crs
        first, *others = dataset._paths
        self.name = first.name + (f" and {len(others):,} more" if others else "")
        self._records = dataset._whole()
        part, self.report = prepare_all(kind, self._records, workers)
        self.parts, self._ids = [part], id_array(dataset.ids)

    def rows(self) -> Ints:
        return np.arange(len(self._ids))

    def ids(self, rows: Ints) -> NDArray[Any]:
        return self._ids[rows]

    def items(self, rows: Ints) -> list[Any]:
        if self.kind.name == "histograms":
            return list(map(self._records.items.mapping, rows.tolist()))
        return list(self._originals[rows])

    def properties(self, rows: Ints) -> list[dict[str, Any]]:
        return self.dataset._properties_at(rows)

    def labelled(self, column: str) -> tuple[Segment, list[Any]]:
        return self.parts[0], self.dataset._column(column)

    def check_keep(self, path: Path) -> None:
        if not self._copier(path):
            super().check_keep(path)

    def keep(self, rows: Ints, path: Path) -> None:
        if copier := self._copier(path):
            copier(np.isin(self.rows(), rows), path)
        else:
            super().keep(rows, path)

    @cached_property
    def _originals(self) -> NDArray[Any]:
        return self.dataset._originals().values

    def _copier(self, path: Path) -> Any:
        (_, contents), *others = self.dataset._files
        return None if others else contents.copiers.get(path.suffix.lower())


class IndexSide(Side):
    """Use within a transaction."""

    def __init__(self, index: Index) -> None:
        self._index, self._store, self.name = index, index._store, Path(index._store.name).name
        self.kind, self.parts = index._contents.kind, index._contents.parts()
        self.crs = index._contents.settings.get("crs")
        self._all_ids: NDArray[Any] | None = None

    def rows(self) -> Ints:
        return self._store.item_rows()

    def load_ids(self) -> None:
        """Then every batch of ids has the same type."""
        rows = self.rows()
        stored = self._index._ids(rows)
        self._all_ids = np.zeros(sum(part.count for part in self.parts), stored.dtype)
        self._all_ids[rows] = stored

    def ids(self, rows: Ints) -> NDArray[Any]:
        return self._index._ids(rows) if self._all_ids is None else self._all_ids[rows]

    def items(self, rows: Ints) -> list[Any]:
        distinct, places = np.unique(rows, return_inverse=True)
        items = [self.kind.original(item.data) for item in self._store.items(distinct)]
        if self.kind.name == "trajectories":
            from ..trajectories._inputs import as_geometries

            items = list(as_geometries(Geometries(np.fromiter(items, object)), None, str))
        return [items[place] for place in places.tolist()]

    def properties(self, rows: Ints) -> list[dict[str, Any]]:
        distinct, places = np.unique(rows, return_inverse=True)
        properties = self._store.properties(distinct)
        return [properties[place] for place in places.tolist()]

    def labelled(self, column: str) -> tuple[Segment, list[Any]]:
        rows, count = self.rows(), sum(part.count for part in self.parts)
        blobs, values = np.full(count, None), np.full(count, None)
        blobs[rows] = np.array([item.scored for item in self._store.items(rows)], object)
        properties = self.properties(rows)
        name = column_for(dict.fromkeys(name for row in properties for name in row), column)
        values[rows] = np.fromiter((row.get(name or "") for row in properties), object, len(rows))
        items = MemorySegment(
            self.kind, self.kind.decode(blobs.tolist()), count, self._index._workers
        )
        return items.only(rows), values.tolist()


def stored_ids(index: Index, spellings: Sequence[str]) -> list[Id]:
    """On the command line, 7 is the text "7" if that is stored, and otherwise the number."""
    return [int(text) if spells_integer(text) and text not in index else text for text in spellings]


def account(accounts: Sequence[tuple[Dataset, Report]], options: Options) -> str:
    """Say what was assumed and skipped, and return the counts for the summary."""
    skipped = [
        record for dataset, _ in accounts for record in sorted(dataset.skipped, key=lambda s: s[:2])
    ]
    for dataset, report in accounts:
        for note in [*dataset.notes, *report.notes]:
            say(f"Note: {note}.")
    by_reason = defaultdict(list)
    for record in skipped:
        by_reason[record.file, record.reason].append(record.id)
    for (file, reason), ids in by_reason.items():
        hint = " (--skipped lists all)" if len(ids) > 5 and not options.skipped else ""
        say(f"{file}: skipped for {reason}: {some_of(ids)}{hint}")
    if options.skipped:
        table = {
            name: id_array([record[n] for record in skipped])
            for n, name in enumerate(Skipped._fields)
        }
        save_results([table], options.skipped)
    used, repaired = (
        sum(getattr(report, n) for _, report in accounts) for n in ("added", "repaired")
    )
    return (
        f"{used + len(skipped):,} read, {used:,} used, {repaired:,} repaired, "
        f"{len(skipped):,} skipped"
    )
