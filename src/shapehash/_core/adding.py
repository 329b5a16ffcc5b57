"""Storing batches of items, within one transaction."""

from collections.abc import Iterable, Sequence
from typing import Any

from .._store.segments import SegmentWriter
from .._store.tables import Id, Store
from .._util.workers import in_chunks
from ..errors import InputError
from .ids import checked_ids, repeated, some_of
from .inputs import Records
from .item_type import Report, Unchecked
from .properties import properties_text, property_rows
from .stored import Contents


def add(
    store: Store, contents: Contents, batches: Iterable[Records], replace: bool, workers: int
) -> Report:
    adder = _Adder(store, contents, replace, workers)
    for records in batches:
        adder.add(records)
    adder.writer.flush()
    store.set_settings({"next_id": adder.next_id})
    return adder.report


class _Adder:
    def __init__(self, store: Store, contents: Contents, replace: bool, workers: int) -> None:
        self._store, self._contents = store, contents
        self._replace, self._workers = replace, workers
        self.writer = SegmentWriter(store, contents.kind.widths, contents.kind.banding)
        self._first_row = self.writer.next_row
        self.next_id: int = contents.settings["next_id"]
        self.report = Report()

    def add(self, records: Records) -> None:
        given = self._contents.kind.collect(records.items)
        ids = self._ids(records.ids, len(given))
        if self.writer.next_row == 0:
            self._contents.settle(given, records.labeller(ids))
            self.writer = SegmentWriter(
                self._store, self._contents.kind.widths, self._contents.kind.banding
            )
        self._insert(records, given, ids, self._to_replace(records, ids))
        numbers = (id_ + 1 for id_ in ids if isinstance(id_, int))
        self.next_id = max(self.next_id, max(numbers, default=0))

    def _ids(self, ids: Any, count: int) -> Sequence[Id]:
        if ids is None:
            return range(self.next_id, self.next_id + count)
        names = checked_ids(ids)
        if len(names) != count:
            raise InputError(f"there are {count} items but {len(names)} ids")
        return names

    def _to_replace(self, records: Records, ids: Sequence[Id]) -> dict[Id, int]:
        """The row of each of these ids that is stored."""
        stored = self._store.rows_of(ids)
        earlier_batches = [id_ for id_, row in stored.items() if row >= self._first_row]
        if twice := repeated(ids) or earlier_batches:
            raise records.repeated_ids(ids, twice)
        if stored and not self._replace:
            taken = [id_ for id_ in ids if id_ in stored]
            raise InputError(
                f"these ids are already in the index: {some_of(taken)}"
                f"{records.whereabouts(ids, taken[0])}; give other ids, or use replace=True "
                "(--replace) to overwrite them"
            )
        return stored

    def _insert(
        self, records: Records, given: Unchecked, ids: Sequence[Id], stored: dict[Id, int]
    ) -> None:
        kind, properties = self._contents.kind, property_rows(records.properties(), len(given))

        def prepare(chunk: slice) -> tuple[Any, ...]:
            prepared = records.prepare(kind, given, ids, chunk)
            kept = prepared.kept(chunk.stop - chunk.start)
            columns = {
                name: column[kept] for name, column in kind.derive_all(prepared.batch).items()
            }
            return chunk, prepared, (chunk.start + kept).tolist(), prepared.encode(kept), columns

        batches = in_chunks(prepare, len(given), workers=self._workers, label="Adding")
        for chunk, prepared, kept, encoded, columns in batches:
            self.report._include(prepared, ids[chunk])
            names = [ids[position] for position in kept]
            if stored:
                self._store.remove_rows([stored[id_] for id_ in names if id_ in stored])
            texts = [properties_text(properties[position], ids[position]) for position in kept]
            self._store.insert_items(self.writer.next_row, names, encoded, texts)
            self.writer.append(columns)
