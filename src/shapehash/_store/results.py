"""A table of results as a database of its own, which is no index."""

import sqlite3
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from .._util.files import renamed_when_done
from ..errors import InputError

TABLE = "results"

_APPLICATION_ID = 0x53484152  # "SHAR"
# SQLite converts nothing in a column that is declared BLOB, so there 7 and "7" stay apart.
_MIXED = bytes

Batch = Sequence[Sequence[Any]]  # a list for each column, of None, int, float, str or bytes


def save_results(types: Mapping[str, type], batches: Iterable[Batch], path: Path) -> None:
    """Write the columns with these types. One with a value of another type becomes mixed."""
    import sqlite_utils

    if refused := [name for name in types if "\0" in name]:
        raise InputError(f"{path}: SQLite cannot name a column {refused[0]!r}")
    types, insert = dict(types), f"INSERT INTO {TABLE} VALUES ({', '.join('?' * len(types))})"
    with renamed_when_done(path) as draft:
        try:
            with closing(sqlite3.connect(draft)) as connection:
                database = sqlite_utils.Database(connection, execute_plugins=False)
                database.execute("PRAGMA journal_mode = MEMORY")  # a failed draft is deleted
                database.execute(f"PRAGMA application_id = {_APPLICATION_ID}")
                with database.atomic():
                    table = database.create_table(TABLE, types)
                    for batch in batches:
                        if mixed := _newly_mixed(types, batch):
                            table.transform(types=mixed)
                            types |= mixed
                        connection.executemany(insert, zip(*batch, strict=True))
        except sqlite3.Error as error:
            raise InputError(f"{path} cannot be written: {error}") from None
        check_replaceable(path)  # again, as the work may have taken hours


def _newly_mixed(types: Mapping[str, type], batch: Batch) -> dict[str, type]:
    return {
        name: _MIXED
        for (name, type_), values in zip(types.items(), batch, strict=True)
        if type_ is not _MIXED and not set(map(type, values)) <= {type_, type(None)}
    }


def check_replaceable(path: Path) -> None:
    """Refuse to replace a database, unless it holds earlier results and nothing else."""
    for ending in "-wal", "-journal":  # SQLite would play such a log into the new file
        if (log := Path(f"{path.resolve()}{ending}")).exists() and log.stat().st_size:
            raise InputError(
                f"{path} is in use or was not closed, as {log.name} lies beside it; "
                "choose another name"
            )
    if not path.is_file():
        return
    with path.open("rb") as file:
        header = file.read(72)
    if header.startswith(b"SQLite format 3\0") and not (
        header[68:] == _APPLICATION_ID.to_bytes(4) and _tables_and_views(path) == [TABLE]
    ):
        raise InputError(
            f"{path} is a database that holds more than earlier results; "
            "choose another name, or delete it"
        )


def _tables_and_views(path: Path) -> list[str]:
    select = "SELECT name FROM sqlite_master WHERE type != 'index' AND name NOT LIKE 'sqlite%'"
    try:
        with closing(sqlite3.connect(path.absolute())) as connection:
            return [name for (name,) in connection.execute(select)]
    except sqlite3.Error as error:
        raise InputError(f"{path} is a database that cannot be read: {error}") from None
