"""Storing items a chunk at a time, within one transaction."""

from collections.abc import Iterable, Sequence
from typing import Any

from .._store.segments import SegmentWriter
from .._store.tables import Id
from .._util.workers import in_chunks
from ..errors import InputError
from .inputs import Records, Report, checked_ids, include, repeated, some_of
from .item_type import Unchecked
from .properties import properties_text
from .stored import StoredCollection


def add(stored: StoredCollection, chunks: Iterable[Records], replace: bool) -> Report:
    adder = _Adder(stored, replace)
    for records in chunks:
        adder.add(records)
        adder.report.notes += [note for note in records.notes if note not in adder.report.notes]
    adder.writer.flush()
    stored.store.set_settings({"next_id": adder.next_id})
    stored.refresh()
    return adder.report


class _Adder:
    def __init__(self, stored: StoredCollection, replace: bool) -> None:
        self._stored, self._store, self._replace = stored, stored.store, replace
        self.writer = self._new_writer()
        self._first_row = self.writer.next_row
        self.next_id: int = stored.settings["next_id"]
        self.report = Report()

    def add(self, records: Records) -> None:
        given = self._stored.item_type.collect(records.items)
        ids = self._ids(records.ids, len(given))
        if self.writer.next_row == 0:
            settings = self._stored.item_type.settled_by([(given, records.labeller(ids))])
            self._store.set_settings(settings)
            self._stored.refresh()
            self.writer = self._new_writer()
        self._insert(records, given, ids, self._to_replace(records, ids))
        numbers = (id_ + 1 for id_ in ids if isinstance(id_, int))
        self.next_id = max(self.next_id, max(numbers, default=0))

    def _new_writer(self) -> SegmentWriter:
        item_type = self._stored.item_type
        return SegmentWriter(self._store, item_type.widths, item_type.banding)

    def _ids(self, ids: Any, count: int) -> Sequence[Id]:
        if ids is None:
            return range(self.next_id, self.next_id + count)
        names = checked_ids(ids)
        if len(names) != count:
            raise InputError(f"there are {count} items but {len(names)} ids")
        return names

    def _to_replace(self, records: Records, ids: Sequence[Id]) -> dict[Id, int]:
        """Return the row of each of these ids that is stored. Raises if it may not be replaced."""
        stored = self._store.rows_of(ids, prove_absence=False)
        earlier_chunks = [id_ for id_, row in stored.items() if row >= self._first_row]
        if twice := repeated(ids) or earlier_chunks:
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
        item_type, workers = self._stored.item_type, self._stored.workers
        properties = records.properties.rows() if records.properties else [None] * len(given)
        if len(properties) != len(given):
            raise InputError(f"there are {len(given)} items but properties for {len(properties)}")

        def prepare(chunk: slice) -> tuple[Any, ...]:
            prepared = records.prepare(item_type, given, ids, chunk)
            kept = prepared.kept(chunk.stop - chunk.start)
            columns = {
                name: column[kept] for name, column in item_type.derive_all(prepared.batch).items()
            }
            return chunk, prepared, (chunk.start + kept).tolist(), prepared.encode(kept), columns

        most = item_type.chunk_rows
        chunks = in_chunks(prepare, len(given), workers=workers, label="Adding", most=most)
        for chunk, prepared, kept, encoded, columns in chunks:
            include(self.report, prepared, ids[chunk])
            names = [ids[position] for position in kept]
            if stored:
                self._store.remove_rows([stored[id_] for id_ in names if id_ in stored])
            texts = [properties_text(properties[position], ids[position]) for position in kept]
            self._store.insert_items(self.writer.next_row, names, encoded, texts)
            self.writer.append(columns)
