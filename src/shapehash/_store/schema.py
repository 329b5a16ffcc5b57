"""Creating the tables, migrating them, and replacing damaged ones. Use each in a transaction.

This module imports sqlite-utils, which is slow to load, so import it only where it is needed.
"""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import sqlite_utils

from .checksums import id_checksum, id_from_sql, key_checksum
from .database import APPLICATION_ID, FORMAT_VERSION

Rows = Iterable[tuple[Any, ...]]

_DERIVED = "removed", "segments", "runs", "blocks"
_UNIQUE = {"items": ["id"], "blocks": ["name", "owner", "number"]}
_NULLABLE = {"cleaned", "properties"}
_KEYS = {"settings": "name", "levels": "level", "items": "row", "removed": "row"}
_COLUMNS: dict[str, dict[str, type]] = {
    "settings": {"name": str, "value": str},
    "levels": dict.fromkeys(["level", "p", "a", "b", "c"], int),
    "items": {
        "row": int,
        "id": bytes,  # SQLite converts nothing in a BLOB column, so 7 and '7' stay apart
        "id_checksum": int,  # before the blobs, to be read without them
        "checksum": int,
        "data": bytes,
        "cleaned": bytes,
        "properties": str,
    },
    "removed": {"row": int},
    "blocks": {"owner": int, "name": str, "number": int, "checksum": int, "data": bytes},
}
# sqlite-utils has no option for AUTOINCREMENT, which keeps these numbers from being reused.
_NUMBERED = {
    "segments": """CREATE TABLE segments (
        segment INTEGER PRIMARY KEY AUTOINCREMENT,
        first_row INTEGER NOT NULL,
        row_count INTEGER NOT NULL,
        removed_count INTEGER NOT NULL,
        removed_sum INTEGER NOT NULL
    )""",
    "runs": """CREATE TABLE runs (
        run INTEGER PRIMARY KEY AUTOINCREMENT,
        first_row INTEGER NOT NULL,
        row_count INTEGER NOT NULL
    )""",
}


def create(connection: sqlite3.Connection) -> None:
    db = _database(connection)
    _create_tables(db, "settings", "levels", "items", *_DERIVED)
    _finish(db)


def migrate(connection: sqlite3.Connection) -> None:
    """Go from format 1 to format 2. Checksums are extended, so what was damaged stays so."""

    def with_checksums(items: Rows) -> Iterator[tuple[Any, ...]]:
        for row, id_, *rest in items:
            yield row, id_, id_checksum(id_from_sql(id_), row), *rest

    def rekeyed(checksum: object, *key: object) -> int:
        return checksum ^ key_checksum(*key) if type(checksum) is int else -1

    db = _database(connection)
    _rewrite_items(db, "id", with_checksums, lambda: db.table("old_items").drop())
    # Not by a function in SQL, which would turn Ctrl-C into an error of SQLite's.
    blocks = db.execute("SELECT rowid, checksum, name, owner, number FROM blocks").fetchall()
    updates = ((rekeyed(*block), rowid) for rowid, *block in blocks)
    connection.executemany("UPDATE blocks SET checksum = ? WHERE rowid = ?", updates)
    db.table("segments").add_column("removed_sum", int, not_null_default=0)
    db.execute(
        "UPDATE segments SET removed_sum = (SELECT coalesce(sum(row), 0) FROM removed "
        "WHERE row >= first_row AND row < first_row + row_count)"
    )
    _finish(db)


def replace_tables(
    connection: sqlite3.Connection, id_columns: str, mended: Callable[[Rows], Rows]
) -> None:
    """Copy the settings and the items to new tables, and leave the derived tables empty.

    SQLite cannot drop a damaged B-tree, so the old ones are struck out of the schema. Their pages
    are lost until VACUUM.
    """

    def strike_out() -> None:
        db.execute("PRAGMA writable_schema = ON")
        for name in "old_items", "settings", *_DERIVED:
            db.execute("DELETE FROM sqlite_master WHERE tbl_name = ?", [name])
        db.execute("PRAGMA writable_schema = OFF")

    db = _database(connection)
    settings = list(db.table("settings").rows)
    _rewrite_items(db, id_columns, mended, strike_out)
    _create_tables(db, "settings", *_DERIVED)
    db.table("settings").insert_all(settings)
    _finish(db)


def _rewrite_items(
    db: sqlite_utils.Database,
    id_columns: str,
    convert: Callable[[Rows], Rows],
    discard_old: Callable[[], object],
) -> None:
    users_own = db.execute(
        "SELECT sql FROM sqlite_master WHERE tbl_name = 'items' AND type != 'table' "
        "AND sql IS NOT NULL AND name != 'idx_items_id'"
    ).fetchall()
    db.execute("PRAGMA legacy_alter_table = ON")  # so that users' views go on naming `items`
    db.rename_table("items", "old_items")
    _create_table(db, "new_items", "items")
    # Properties travel as bytes, since damage may have made them invalid text.
    old = db.execute(
        f"SELECT row, {id_columns}, coalesce(checksum, 0), coalesce(data, x''), cleaned, "
        "CAST(properties AS BLOB) FROM old_items NOT INDEXED"
    )
    try:
        insert = "INSERT INTO new_items VALUES (?, ?, ?, ?, ?, ?, CAST(? AS TEXT))"
        db.conn.executemany(insert, convert(old))
    finally:
        old.close()
    discard_old()
    db.rename_table("new_items", "items")  # which also makes SQLite read the schema again
    db.execute("PRAGMA legacy_alter_table = OFF")
    db.table("items").create_index(_UNIQUE["items"], unique=True)
    for (statement,) in users_own:
        db.execute(statement)


def _create_tables(db: sqlite_utils.Database, *names: str) -> None:
    for name in names:
        if name in _NUMBERED:
            db.execute(_NUMBERED[name])
        else:
            _create_table(db, name, name)
        if name in _UNIQUE:
            db.table(name).create_index(_UNIQUE[name], unique=True)


def _create_table(db: sqlite_utils.Database, name: str, like: str) -> None:
    columns = _COLUMNS[like]
    db.create_table(name, columns, pk=_KEYS.get(like), not_null=columns.keys() - _NULLABLE)


def _finish(db: sqlite_utils.Database) -> None:
    db.execute(f"PRAGMA application_id = {APPLICATION_ID}")
    db.execute(f"PRAGMA user_version = {FORMAT_VERSION}")


def _database(connection: sqlite3.Connection) -> sqlite_utils.Database:
    return sqlite_utils.Database(connection, execute_plugins=False, recursive_triggers=False)
