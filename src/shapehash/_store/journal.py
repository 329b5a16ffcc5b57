"""Switching between SQLite's two journals, so that readers and writers do not block each other.

With a rollback journal, the index is one file that opens on read-only media, but a long write
locks readers out. So a long write turns on the write-ahead log (WAL), and whoever finishes last
turns it off. That needs the file to itself, so no connection stays in WAL mode while it is idle.

Turning the log on must wait for the readers. One that takes long moves to a private copy.
"""

import os
import random
import sqlite3
import threading
import time
from contextlib import suppress
from pathlib import Path

from ..errors import StoreError
from .connection import ATTEMPT_SECONDS, Connection, code_of

_PAUSE_SECONDS = 0.2  # between a writer's attempts; longer than SQLite's readers sleep
_WATCH_SECONDS = 0.05  # between a reader's looks for a waiting writer
_COPY_RATE = 2e8  # bytes a second; a reader is copied once it has run as long as that would take
_LARGE_LOG = 2**23  # bytes; copying more into the file while it is locked would delay searches
_ATTEMPTS_TO_LEAVE = 4


class Journaled(Connection):
    def __init__(self, path: Path | None, *, create: bool) -> None:
        super().__init__(path, create=create)
        self._reading_since: float | None = None  # while a reader's lock can hold up a writer
        self._watcher: tuple[threading.Thread, threading.Event] | None = None
        self._original: sqlite3.Connection | None = None  # while a private copy stands in for it

    # The write-ahead log

    def _in_wal(self) -> bool:
        """Return whether the last read found the file in WAL mode."""
        return self.value("PRAGMA journal_mode") == "wal"

    def _enter_wal(self) -> bool:
        """Make one attempt. A system that has no WAL mode goes on with the rollback journal."""
        try:
            if self.value("PRAGMA journal_mode = WAL") != "wal":
                return True
        except StoreError as error:
            if code_of(error) == sqlite3.SQLITE_BUSY:
                self._ask_readers_to_move()
            raise
        self.run("PRAGMA user_version")  # once it has read, nobody else can turn the log off
        return self._in_wal()

    def _leave_wal(self, *, patient: bool) -> None:
        """Turn the log off if nobody else is using it, and in any case stop using it.

        Only a `patient` caller spends time on a log that others could clear up.
        """
        for _ in range(_ATTEMPTS_TO_LEAVE):
            try:
                if patient and (self.beside("-wal") or 0) > _LARGE_LOG:
                    self.run("PRAGMA wal_checkpoint(TRUNCATE)")  # readers go on meanwhile
                self.run("PRAGMA busy_timeout = 0")
                self.run("PRAGMA query_only = 0")
                if patient:
                    self.run("PRAGMA wal_checkpoint(PASSIVE)")
                self.run("PRAGMA journal_mode = DELETE")
                return
            except StoreError as error:
                if code_of(error) != sqlite3.SQLITE_BUSY:
                    return  # nothing is lost: the log stays for a process that can write
            finally:
                self._configured = False
                self._reconnect()
            # If the log has gone, another left at the same moment, and each counted on the other.
            if not patient and self.beside("-wal") is not None:
                return
            time.sleep(random.SystemRandom().uniform(0, 0.005))

    def _is_frozen(self) -> bool:
        """Return whether the file is complete by itself, and nobody is allowed to change it."""
        if self._real_path is None or self.beside("-wal") or self.beside("-journal"):
            return False
        with suppress(OSError):
            if hasattr(os, "statvfs") and os.statvfs(self._real_path).f_flag & os.ST_RDONLY:
                return True
            return not self._real_path.stat().st_mode & 0o222
        return False

    # Readers that hold up a writer

    def _ask_readers_to_move(self) -> None:
        """Pause with a journal beside the file, which even a reader with no rights can see."""
        self.run("BEGIN IMMEDIATE")
        self.run(f"PRAGMA user_version = {self.value('PRAGMA user_version')}")
        time.sleep(_PAUSE_SECONDS)
        self.run("ROLLBACK")

    def _watch_for_writers(self) -> None:
        """Call once a read has begun. A thread watches, since the reader itself may be stalled."""
        with self._statement_lock:
            self._reading_since = time.monotonic()
            if self._watcher is None:
                stop = threading.Event()
                thread = threading.Thread(target=self._watch, args=[stop], daemon=True)
                with suppress(RuntimeError):  # no threads are left, or Python is shutting down
                    thread.start()
                    self._watcher = thread, stop

    def _watch(self, stop: threading.Event) -> None:
        while not stop.wait(_WATCH_SECONDS):
            with self._statement_lock:
                if (since := self._reading_since) is None:
                    self._watcher = None
                    return
                patience = ATTEMPT_SECONDS + (self.beside("") or 0) / _COPY_RATE
                overdue = time.monotonic() - since > patience
                if overdue and self.beside("-journal") is not None:
                    self._move_to_copy()
                    self._reading_since = None

    def _move_to_copy(self) -> None:
        """Go on reading the same data from a temporary file, and release the index."""

        def check_still_wanted(*progress: int) -> None:
            if self._reading_since is None:
                raise sqlite3.OperationalError("the read has ended")

        copy = sqlite3.connect("", isolation_level=None, check_same_thread=False)
        try:
            self._connection.backup(copy, pages=4096, progress=check_still_wanted)
            copy.execute("PRAGMA query_only = 1")
        except sqlite3.Error:  # with no room for a copy, the writer has to wait
            copy.close()
        else:
            self._original, self._connection = self._connection, copy
            self._original.rollback()

    def _end_watch(self) -> None:
        self._reading_since = None
        with self._statement_lock:
            if self._original is not None:
                copy, self._connection, self._original = self._connection, self._original, None
                copy.close()

    def _stop_watcher(self) -> None:
        if watcher := self._watcher:
            thread, stop = watcher
            stop.set()
            thread.join()
            self._watcher = None
