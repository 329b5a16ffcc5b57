"""The connection to SQLite: opening it, running statements, and errors in plain words."""

import os
import sqlite3
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePath
from typing import Any

from ..errors import StoreError

# SQLite waits this long for a lock, deaf to Ctrl-C, and a writer holds new readers back meanwhile.
ATTEMPT_SECONDS = 0.4
_MOST_VARIABLES = 900  # in a statement; under every SQLite build's limit

CAUSES = {
    sqlite3.SQLITE_BUSY: "another program is using it; try again when that has finished",
    sqlite3.SQLITE_CANTOPEN: "it cannot be opened; check the path and its permissions",
    sqlite3.SQLITE_CORRUPT: "the file is damaged",
    sqlite3.SQLITE_FULL: "the disk is full; nothing was changed",
    sqlite3.SQLITE_IOERR: "reading or writing failed; the disk may be full, or the file too large",
    sqlite3.SQLITE_NOTADB: "it is not a shapehash index",
    sqlite3.SQLITE_READONLY: "it is read-only",
    sqlite3.SQLITE_TOOBIG: "an item is larger than SQLite's limit of 1 GB; nothing was changed",
}


def code_of(error: BaseException | None) -> int:
    """Return SQLite's primary result code for an error or its cause, or else 0."""
    if isinstance(error, StoreError):
        error = error.__cause__
    return getattr(error, "sqlite_errorcode", 0) & 0xFF


def uri_of(path: PurePath) -> str:
    """Return the URI of an absolute path. SQLite takes a UNC server only as part of the path."""
    rest = path.as_uri().removeprefix("file://")
    return f"file://{rest}" if rest.startswith("/") else f"file:////{rest}"


class Connection:
    """Runs statements for any thread, one at a time."""

    def __init__(self, path: Path | None, *, create: bool) -> None:
        self.path = path
        self.absolute_path = path and path.absolute()  # the working folder may change
        self.name = "the index in memory" if path is None else str(path)
        self._real_path = path and Path(os.path.realpath(path))
        self._statement_lock = threading.Lock()
        self._unusable: str | None = None  # the reason, if it is
        if path is not None and not create and not path.exists():
            raise self.error("there is no such index file")
        # Even a reader opens for writing where it can, to clear up after a writer that was killed.
        self._connection = self._connect("mode=rwc" if create else "mode=rw")
        self._configured = False
        self.identity = self._identity_now()

    def run(self, sql: str, values: Sequence[Any] = ()) -> list[Any]:
        with self._statement_lock:
            try:
                return self._usable().execute(sql, values).fetchall()
            except (sqlite3.Error, UnicodeDecodeError) as error:
                raise self._explained(error) from error

    def value(self, sql: str, values: Sequence[Any] = ()) -> Any:
        return self.run(sql, values)[0][0]

    def run_many(self, sql: str, rows: Iterable[Sequence[Any]]) -> None:
        with self.borrowed() as connection:
            connection.executemany(sql, rows)

    def run_in(self, sql: str, members: Sequence[Any], *values: Any) -> list[Any]:
        """Run a statement that has `IN ({})`, for any number of members."""
        rows = []
        for start in range(0, len(members), _MOST_VARIABLES):
            some = members[start : start + _MOST_VARIABLES]
            rows += self.run(sql.format(",".join("?" * len(some))), [*values, *some])
        return rows

    @contextmanager
    def borrowed(self) -> Iterator[sqlite3.Connection]:
        """Lend the connection itself. No other method may run statements meanwhile."""
        with self._statement_lock:
            try:
                yield self._usable()
            except (sqlite3.Error, UnicodeDecodeError) as error:
                raise self._explained(error) from error

    def error(self, cause: str) -> StoreError:
        return StoreError(f"{self.name}: {cause}")

    def beside(self, suffix: str) -> int | None:
        """Return the size of the file that SQLite keeps under this suffix, if there is one."""
        with suppress(OSError):
            return os.stat(f"{self._real_path}{suffix}").st_size if self._real_path else None
        return None

    def _reconnect(self, options: str = "mode=rw") -> None:
        """Give up every lock, unless the path no longer leads to this file."""
        if self._real_path and self._identity_now() == self.identity:
            with suppress(StoreError):
                fresh = self._connect(options)
                old, self._connection, self._configured = self._connection, fresh, False
                old.close()

    def _connect(self, options: str) -> sqlite3.Connection:
        try:
            return sqlite3.connect(
                f"{uri_of(self._real_path)}?{options}" if self._real_path else ":memory:",
                uri=True,
                timeout=ATTEMPT_SECONDS,
                isolation_level=None,
                check_same_thread=False,
            )
        except sqlite3.Error as error:
            raise self._explained(error) from error

    def _identity_now(self) -> tuple[int, int] | None:
        with suppress(OSError):
            if self._real_path:
                status = self._real_path.stat()
                return status.st_dev, status.st_ino
        return None

    def _usable(self) -> sqlite3.Connection:
        if self._unusable:
            raise self.error(self._unusable)
        return self._connection

    def _explained(self, error: Exception) -> StoreError:
        if isinstance(error, UnicodeDecodeError):  # SQLite's message quotes a corrupt name
            return self.error(CAUSES[sqlite3.SQLITE_CORRUPT])
        return self.error(CAUSES.get(code_of(error), f"SQLite says: {error}"))
