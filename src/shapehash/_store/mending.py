"""Mending a file whose ids or B-trees are damaged, before `compact` rebuilds what is derived."""

import itertools
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ..errors import StoreError
from .checksums import Id, id_checksum, id_from_sql, id_to_sql, item_is_sound
from .connection import code_of
from .database import FORMAT_VERSION, Database
from .notices import notify
from .tables import Store

# A damaged id may be invalid text, which Python would refuse to read.
_ID = "CAST(id AS BLOB), typeof(id)"
_MOST_NOTES = 20


@contextmanager
def mended(store: Store) -> Iterator[None]:
    """Open a write transaction on sound tables. The caller must rebuild the derived ones."""
    # SQLite refuses to write in a transaction that has met damage, so the look comes first.
    if _is_sound(store):
        with store.writing():
            yield
        return
    from . import schema

    mender = _Mender(_stray_ids(store))
    with Database.writing(store):
        version = store.version
        with store.borrowed() as connection:
            columns = f"{_ID}, {'NULL' if version == 1 else 'coalesce(id_checksum, -1)'}"
            schema.replace_tables(connection, columns, mender.items)
        store.version = FORMAT_VERSION
        yield
    store.announce_migration(version)
    notify(store.name, "it was damaged, and its tables have been rebuilt")
    for note in mender.notes[:_MOST_NOTES]:
        notify(store.name, note)
    if len(mender.notes) > _MOST_NOTES:
        notify(store.name, f"and likewise for {len(mender.notes) - _MOST_NOTES:,} more items")


def _is_sound(store: Store) -> bool:
    try:
        with store.reading():
            store.check_integrity()
            store.check_rows()
    except StoreError as error:
        if code_of(error) in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_IOERR):
            raise
        return False
    return True


def _stray_ids(store: Store) -> dict[int, Id]:
    """Return the rows and ids that SQLite's index has and the table has not."""
    with suppress(StoreError), store.reading():
        strays = store.run(
            f"SELECT row, {_ID} FROM items AS i INDEXED BY {store.id_index} WHERE NOT EXISTS "
            "(SELECT 1 FROM items AS t NOT INDEXED WHERE t.row = i.row AND t.id = i.id)"
        )
        return {row: _decoded(spelling, type_) for row, spelling, type_ in strays}
    return {}


class _Mender:
    """Numbers the items afresh, and restores each damaged id from its copy in SQLite's index."""

    def __init__(self, strays: dict[int, Id]) -> None:
        self._strays = strays
        self.notes: list[str] = []

    def items(self, old: Iterable[tuple[Any, ...]]) -> Iterator[tuple[Any, ...]]:
        seen: set[Id] = set()
        for row, spelling, type_, checksum, *item in old:
            id_, stray = _decoded(spelling, type_), self._strays.pop(row, None)
            if checksum is None:  # format 1
                confirmed = stray is None and type_ != "null"
            else:
                confirmed = _covers(checksum, id_)
            if not confirmed and stray is not None and _covers(checksum, stray):
                id_, stray, confirmed = stray, None, True
            elif not confirmed and not item_is_sound(*item[:3]):
                self.notes.append(f"item {id_ if stray is None else stray!r} is lost to damage")
                continue
            if id_ in seen:
                names = (f"{id_} ({number})" for number in itertools.count(2))
                twice, id_ = id_, next(name for name in names if name not in seen)
                self.notes.append(f"two items had the id {twice!r}; the later is now {id_!r}")
            elif not confirmed:
                other = "" if stray is None else f", or {stray!r} may be right"
                self.notes.append(f"the id {id_!r} may be wrong{other}")
            yield len(seen), id_to_sql(id_), id_checksum(id_, len(seen)), *item
            seen.add(id_)
        lost = (id_ for id_ in self._strays.values() if id_ not in seen)
        self.notes += [f"item {id_!r} may have been lost to damage" for id_ in lost]


def _covers(checksum: object, id_: Id) -> bool:
    return type(checksum) is int and checksum >> 32 == id_checksum(id_, 0) >> 32


def _decoded(spelling: bytes | None, type_: str) -> Id:
    if spelling is None:
        return ""
    return spelling.decode(errors="replace") if type_ == "text" else id_from_sql(spelling)
