"""The SQLite connection: recognising the file, transactions, and errors in plain words."""

import sqlite3
import threading
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from pathlib import Path
from typing import Any

from ..errors import StoreError

APPLICATION_ID = 0x53484150  # "SHAP"
FORMAT_VERSION = 1
LOCK_SECONDS = 30.0
_MOST_VARIABLES = 900  # in a statement; under every SQLite build's limit

_SCHEMA = (
    "CREATE TABLE settings (name TEXT PRIMARY KEY, value TEXT NOT NULL)",
    """CREATE TABLE levels (
        level INTEGER PRIMARY KEY,
        p INTEGER NOT NULL, a INTEGER NOT NULL, b INTEGER NOT NULL, c INTEGER NOT NULL
    )""",
    """CREATE TABLE items (
        row INTEGER PRIMARY KEY,
        id NOT NULL UNIQUE,  -- no type, so that 7 and '7' stay apart
        checksum INTEGER NOT NULL,
        data BLOB NOT NULL,
        cleaned BLOB,
        properties TEXT
    )""",
    "CREATE TABLE removed (row INTEGER PRIMARY KEY)",
    """CREATE TABLE segments (
        segment INTEGER PRIMARY KEY AUTOINCREMENT,
        first_row INTEGER NOT NULL,
        row_count INTEGER NOT NULL,
        removed_count INTEGER NOT NULL
    )""",
    """CREATE TABLE runs (
        run INTEGER PRIMARY KEY AUTOINCREMENT,
        first_row INTEGER NOT NULL,
        row_count INTEGER NOT NULL
    )""",
    """CREATE TABLE blocks (
        owner INTEGER NOT NULL,  -- a run for postings, and otherwise a segment
        name TEXT NOT NULL,
        number INTEGER NOT NULL,
        checksum INTEGER NOT NULL,
        data BLOB NOT NULL,
        UNIQUE (name, owner, number)
    )""",
    f"PRAGMA application_id = {APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)

_CAUSES = {
    sqlite3.SQLITE_BUSY: "another program is using it; try again when that has finished",
    sqlite3.SQLITE_CANTOPEN: "it cannot be opened; check the path and its permissions",
    sqlite3.SQLITE_CORRUPT: "the file is damaged",
    sqlite3.SQLITE_FULL: "the disk is full; nothing was changed",
    sqlite3.SQLITE_IOERR: "reading or writing failed; the disk may be full, or the file too large",
    sqlite3.SQLITE_NOTADB: "it is not a shapehash index",
    sqlite3.SQLITE_READONLY: "it is read-only",
    sqlite3.SQLITE_TOOBIG: "an item is larger than SQLite's limit of 1 GB; nothing was changed",
}


class Database:
    """One connection. A transaction belongs to one thread, whose workers may read within it."""

    def __init__(self, path: Path | None, *, create: bool, readonly: bool) -> None:
        self.path, self.readonly = path, readonly
        self.absolute_path = path and path.absolute()  # the working folder may change
        self.name = "the index in memory" if path is None else str(path)
        self._transaction_lock = threading.RLock()
        self._statement_lock = threading.Lock()
        self._depth = 0
        self._closed = False
        if path is not None and not create and not path.exists():
            raise self.error("there is no such index file")
        # Even a reader opens for writing where it can, to roll back after a writer that was killed.
        mode = "rwc" if create else "rw"
        address = ":memory:" if path is None else f"{path.absolute().as_uri()}?mode={mode}"
        with self._as_store_errors():
            self._connection = sqlite3.connect(
                address,
                uri=True,
                timeout=LOCK_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )
        with self.closed_on_error():
            self.run("PRAGMA trusted_schema = OFF")
            # Some builds would zero and journal every block that a merge frees.
            self.run("PRAGMA secure_delete = FAST")
            self.run("PRAGMA cache_size = -65536")
            self.run(f"PRAGMA query_only = {int(readonly)}")

    @contextmanager
    def closed_on_error(self) -> Iterator[None]:
        try:
            yield
        except BaseException:
            self.close()
            raise

    def create_if_blank(self, fill: Callable[[], None]) -> None:
        """Give an empty database its tables, and call `fill` in the same transaction."""
        if self._blank():
            with self.writing():
                if self._blank():  # another process may have been first
                    for statement in _SCHEMA:
                        self.run(statement)
                    fill()

    def check_format(self) -> None:
        if self.value("PRAGMA application_id") != APPLICATION_ID:
            raise self.error(_CAUSES[sqlite3.SQLITE_NOTADB])
        if (version := self.value("PRAGMA user_version")) != FORMAT_VERSION:
            raise self.error(
                f"it has format version {version}, and this shapehash reads version "
                f"{FORMAT_VERSION}; upgrade shapehash"
            )

    def reading(self) -> AbstractContextManager[None]:
        return self._transaction("BEGIN")

    def writing(self) -> AbstractContextManager[None]:
        # A deferred transaction that read first could fail at once instead of waiting for the lock.
        return self._transaction("BEGIN IMMEDIATE")

    def run(self, sql: str, values: Sequence[Any] = ()) -> list[Any]:
        with self._statement_lock, self._as_store_errors():
            return self._connection.execute(sql, values).fetchall()

    def value(self, sql: str, values: Sequence[Any] = ()) -> Any:
        return self.run(sql, values)[0][0]

    def run_many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        with self._statement_lock, self._as_store_errors():
            self._connection.executemany(sql, rows)

    def run_in(self, sql: str, members: Sequence[Any], *values: Any) -> list[Any]:
        """Run a statement that ends with IN, for any number of members."""
        rows = []
        for start in range(0, len(members), _MOST_VARIABLES):
            some = members[start : start + _MOST_VARIABLES]
            rows += self.run(f"{sql} ({','.join('?' * len(some))})", [*values, *some])
        return rows

    def size(self) -> int:
        return self.value("PRAGMA page_count") * self.value("PRAGMA page_size")

    def check_integrity(self) -> None:
        if (verdict := self.value("PRAGMA integrity_check(1)")) != "ok":
            raise self.error(f"the file is damaged ({' '.join(verdict.split())})")

    def vacuum(self) -> None:
        with self._transaction_lock:
            self.run("VACUUM")

    def error(self, cause: str) -> StoreError:
        return StoreError(f"{self.name}: {cause}")

    def close(self) -> None:
        with self._transaction_lock, self._statement_lock:
            self._closed = True
            self._connection.close()

    def _blank(self) -> bool:
        tables = self.value("SELECT count(*) FROM sqlite_master")
        return tables == 0 and self.value("PRAGMA application_id") == 0

    @contextmanager
    def _transaction(self, begin: str) -> Iterator[None]:
        """Open a transaction, or join the outer one if it is nested."""
        with self._transaction_lock:
            outermost = self._depth == 0
            self._depth += 1
            try:
                if outermost:
                    self.run(begin)
                yield
                if outermost:
                    self.run("COMMIT")
            finally:
                self._depth -= 1
                if outermost and not self._closed and self._connection.in_transaction:
                    self.run("ROLLBACK")

    @contextmanager
    def _as_store_errors(self) -> Iterator[None]:
        if self._closed:
            raise self.error("the index is closed")
        try:
            yield
        except UnicodeDecodeError as error:  # SQLite's message quotes a corrupt name
            raise self.error(_CAUSES[sqlite3.SQLITE_CORRUPT]) from error
        except sqlite3.Error as error:
            primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
            raise self.error(_CAUSES.get(primary_code, f"SQLite says: {error}")) from error
