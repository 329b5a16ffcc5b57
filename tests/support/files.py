"""Looking at index files with SQLite alone, and using them from other processes."""

import multiprocessing
import os
import sqlite3
from contextlib import closing

from xxhash import xxh32_intdigest

from support.running import ROOT


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def to_format_1(path):
    """Put an index's contents in the tables of a released file, for samples of any size."""
    sample = f"{(ROOT / 'indexes/format-1-polygons.shapehash').as_uri()}?mode=ro"
    old = path.with_suffix(".old")
    with closing(sqlite3.connect(sample, uri=True)) as source, closing(sqlite3.connect(old)) as db:
        source.backup(db)
        db.execute("ATTACH ? AS new", [str(path)])
        for table in "settings", "levels", "items", "removed", "segments", "runs", "blocks":
            columns = ", ".join(c[1] for c in db.execute(f"PRAGMA main.table_info({table})"))
            db.execute(f"DELETE FROM main.{table}")
            db.execute(f"INSERT INTO main.{table} SELECT {columns} FROM new.{table}")
        db.create_function("xxh32", 1, xxh32_intdigest)
        db.execute("UPDATE main.blocks SET checksum = xxh32(data)")
        db.commit()
    old.replace(path)


def forked(function, *arguments):
    process = multiprocessing.get_context("fork").Process(target=function, args=arguments)
    process.start()
    return process


def unprivileged(function, *arguments):
    """Call it in a child process, since permissions do not bind root."""
    if os.geteuid() == 0:
        os.setuid(65534)
    function(*arguments)


def is_at_rest(path):
    """Whether it is one file, whose header names the rollback journal."""
    beside = list(path.parent.glob(f"{path.name}-*"))
    return not beside and path.read_bytes()[18:20] == b"\1\1"
