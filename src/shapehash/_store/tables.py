"""Reading and writing the tables. Whatever is read has passed its checksum."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np
from xxhash import xxh32_intdigest

from .._minhash.ladder import Level
from .._util.arrays import Ints, slices
from ..errors import StoreError
from .database import Database

Id = str | int


POSTINGS = "postings"
_BLOCKS_AT_ONCE = 256


class Span(NamedTuple):
    """Consecutive rows that own blocks: a segment has their columns, and a run their postings.

    Blocks never change. A segment counts its removed rows.
    """

    number: int
    first_row: int
    row_count: int
    removed_count: int = 0

    @property
    def stop_row(self) -> int:
        return self.first_row + self.row_count


def spans_to_merge(
    spans: Sequence[Span], new_rows: int, few_rows: int, growth: int, most_rows: int
) -> list[Span]:
    """Choose the trailing spans that new rows merge with, last first, as in an LSM tree."""
    merged, row_count = [], new_rows
    for last in reversed(spans):
        large = last.row_count >= max(few_rows, growth * row_count)
        if large or last.row_count + row_count > most_rows:
            break
        merged.append(last)
        row_count += last.row_count
    return merged


class Encoded(NamedTuple):
    """An item as given, and as it is scored if repair or normalisation made that differ."""

    data: bytes
    cleaned: bytes | None

    @property
    def scored(self) -> bytes:
        return self.cleaned or self.data


class Store(Database):
    # Settings

    def settings(self) -> dict[str, Any]:
        texts = dict(self.run("SELECT name, value FROM settings"))
        if texts.pop("checksum", None) != _table_checksum(texts.items()):
            raise self.error("its settings are damaged")
        texts.pop("levels_checksum", None)
        return {name: json.loads(text) for name, text in texts.items()}

    def set_settings(self, settings: Mapping[str, Any]) -> None:
        self._set({name: json.dumps(value) for name, value in settings.items()})

    def levels(self) -> tuple[Level, ...]:
        rows = self.run("SELECT * FROM levels ORDER BY level")
        if self.run("SELECT value FROM settings WHERE name = 'levels_checksum'") != [
            (_table_checksum(rows),)
        ]:
            raise self.error("its levels are damaged")
        return tuple(map(Level._make, rows))

    def set_levels(self, levels: Sequence[Level]) -> None:
        self.run_many("INSERT INTO levels VALUES (?, ?, ?, ?, ?)", levels)
        self._set({"levels_checksum": _table_checksum(levels)})

    def _set(self, texts: Mapping[str, str]) -> None:
        upsert = "INSERT OR REPLACE INTO settings VALUES (?, ?)"
        self.run_many(upsert, texts.items())
        rows = self.run("SELECT name, value FROM settings WHERE name != 'checksum'")
        self.run(upsert, ("checksum", _table_checksum(rows)))

    # Items

    def insert_items(
        self,
        first_row: int,
        ids: Sequence[Id],
        items: Sequence[Encoded],
        properties: Sequence[str | None],
    ) -> None:
        rows = [
            (
                row,
                _id_to_sql(id_),
                _item_checksum(data, cleaned) | _text_checksum(text) << 32,
                data,
                cleaned,
                text,
            )
            for row, (id_, (data, cleaned), text) in enumerate(
                zip(ids, items, properties, strict=True), first_row
            )
        ]
        self.run_many("INSERT INTO items VALUES (?, ?, ?, ?, ?, ?)", rows)

    def rows_of(self, ids: Sequence[Id]) -> dict[Id, int]:
        """Return the row of each of these ids that is stored."""
        found = self.run_in("SELECT id, row FROM items WHERE id IN", list(map(_id_to_sql, ids)))
        return {_id_from_sql(id_): row for id_, row in found}

    def ids_of(self, rows: Ints) -> list[Id]:
        ids = [id_ for _, id_ in self._select("id", rows)]
        return ids if set(map(type, ids)) <= {int, str} else list(map(_id_from_sql, ids))

    def items(self, rows: Ints) -> list[Encoded]:
        items = []
        for _, id_, checksum, data, cleaned in self._select("id, checksum, data, cleaned", rows):
            blobs = isinstance(data, bytes) and isinstance(cleaned, bytes | None)
            if (
                not blobs
                or type(checksum) is not int
                or _item_checksum(data, cleaned) != checksum % 2**32
            ):
                raise self.error(f"item {_id_from_sql(id_)!r} is damaged; remove or replace it")
            items.append(Encoded(data, cleaned))
        return items

    def properties(self, rows: Ints) -> list[dict[str, Any]]:
        properties = []
        for _, id_, checksum, text in self._select("id, checksum, properties", rows):
            if type(checksum) is not int or _text_checksum(text) != checksum >> 32:
                raise self.error(f"the properties of {_id_from_sql(id_)!r} are damaged; replace it")
            properties.append(json.loads(text or "{}"))
        return properties

    def all_properties(self) -> Iterator[dict[str, Any]]:
        select, rows = "SELECT row FROM items WHERE row > ? ORDER BY row LIMIT 64", np.array([-1])
        while len(rows := self._integers(select, (int(rows[-1]),))):
            yield from self.properties(rows)

    def item_rows(self) -> Ints:
        return self._integers("SELECT row FROM items ORDER BY row")

    def remove_rows(self, rows: Sequence[int]) -> None:
        self.run_in("DELETE FROM items WHERE row IN", rows)
        self.run_many("INSERT INTO removed VALUES (?)", [(row,) for row in rows])
        for segment in self.segments():
            count = sum(segment.first_row <= row < segment.stop_row for row in rows)
            self.run(
                "UPDATE segments SET removed_count = removed_count + ? WHERE segment = ?",
                (count, segment.number),
            )

    def removed_rows(self, segment: Span) -> Ints:
        return self._integers(
            "SELECT row FROM removed WHERE row >= ? AND row < ? ORDER BY row",
            (segment.first_row, segment.stop_row),
        )

    def forget_derived(self) -> int:
        """Drop all data that is derived from the items and close the gaps between their rows.

        Returns the number of items.
        """
        rows = self.item_rows().tolist()
        moves = [(new, old) for new, old in enumerate(rows) if new != old]
        self.run_many("UPDATE items SET row = ? WHERE row = ?", moves)
        for table in "blocks", "segments", "runs", "removed":
            self.run(f"DELETE FROM {table}")
        return len(rows)

    # Segments and runs

    def segments(self) -> list[Span]:
        return self._spans("segments")

    def runs(self) -> list[Span]:
        return self._spans("runs")

    def add_segment(self, first_row: int, row_count: int, removed_count: int) -> Span:
        """Insert a segment that replaces those from `first_row` on."""
        self.run("DELETE FROM segments WHERE first_row >= ?", (first_row,))
        insert = "INSERT INTO segments VALUES (NULL, ?, ?, ?) RETURNING *"
        return Span(*self.run(insert, (first_row, row_count, removed_count))[0])

    def add_run(self, first_row: int, row_count: int) -> Span:
        """Insert a run that replaces those from `first_row` on."""
        self.run("DELETE FROM runs WHERE first_row >= ?", (first_row,))
        insert = "INSERT INTO runs VALUES (NULL, ?, ?) RETURNING *"
        return Span(*self.run(insert, (first_row, row_count))[0])

    def add_blocks(
        self, owner: Span, name: str, numbers: Iterable[int], blocks: Iterable[bytes]
    ) -> None:
        rows = (
            (owner.number, name, number, xxh32_intdigest(data), data)
            for number, data in zip(numbers, blocks, strict=True)
        )
        self.run_many("INSERT INTO blocks VALUES (?, ?, ?, ?, ?)", rows)

    def drop_blocks(self, owner: Span, name: str, below: int = 2**62) -> None:
        delete = "DELETE FROM blocks WHERE name = ? AND owner = ? AND number < ?"
        self.run(delete, (name, owner.number, below))

    def blocks(self, owner: Span, name: str, numbers: Sequence[int]) -> Iterator[bytes]:
        """Yield the blocks with these numbers, which must be distinct and ascending."""
        select = "SELECT number, checksum, data FROM blocks WHERE name = ? AND owner = ? AND number"
        for chunk in slices(len(numbers), _BLOCKS_AT_ONCE):
            found = self.run_in(f"{select} IN", numbers[chunk], name, owner.number)
            blocks = [
                data
                for _, checksum, data in sorted(found, key=itemgetter(0))
                if isinstance(data, bytes) and xxh32_intdigest(data) == checksum
            ]
            if len(blocks) != len(numbers[chunk]):
                raise self.damage_in(owner, name)
            yield from blocks

    def damage_in(self, owner: Span, name: str) -> StoreError:
        return self.damage(f"the {name} of rows {owner.first_row:,} to {owner.stop_row - 1:,}")

    def damage(self, what: str) -> StoreError:
        """Return the error for corruption in data that is derived from the items."""
        return self.error(f"there is damage in {what}; compact rebuilds that from the items")

    def _spans(self, table: str) -> list[Span]:
        spans = [Span(*row) for row in self.run(f"SELECT * FROM {table} ORDER BY first_row")]
        next_row = 0
        for span in spans:
            numbers = all(type(number) is int and 0 <= number < 2**48 for number in span)
            if (
                not numbers
                or span.first_row != next_row
                or not span.removed_count <= span.row_count <= 2**24
            ):
                raise self.damage(f"its list of {table}")
            next_row = span.stop_row
        return spans

    def _select(self, columns: str, rows: Ints) -> list[Any]:
        """Select `row` and these columns, for rows that are distinct and ascending."""
        select = f"SELECT row, {columns} FROM items WHERE row"
        if len(rows) and rows[-1] - rows[0] + 1 == len(rows):
            found = self.run(f"{select} BETWEEN ? AND ?", (int(rows[0]), int(rows[-1])))
        else:
            found = self.run_in(f"{select} IN", rows.tolist())
        if len(found) != len(rows):
            raise self.damage("its list of rows")
        return sorted(found, key=itemgetter(0))

    def _integers(self, sql: str, values: Sequence[Any] = ()) -> Ints:
        return np.array([number for (number,) in self.run(sql, values)], np.int64)


def _item_checksum(data: bytes, cleaned: bytes | None) -> int:
    return xxh32_intdigest(data if cleaned is None else data + cleaned)


def _text_checksum(text: object) -> int:
    return 0 if text is None else xxh32_intdigest(str(text).encode()) >> 1


def _table_checksum(rows: Iterable[Sequence[Any]]) -> str:
    return str(xxh32_intdigest("\n".join(sorted(" ".join(map(str, row)) for row in rows)).encode()))


def _id_to_sql(id_: Id) -> Id | bytes:
    """Encode an id beyond SQLite's 64-bit integers as a blob of its digits."""
    return id_ if isinstance(id_, str) or -(2**63) <= id_ < 2**63 else str(id_).encode()


def _id_from_sql(value: Id | bytes) -> Id:
    if not isinstance(value, bytes):
        return value
    return int(value) if value.removeprefix(b"-").isdigit() else repr(value)
