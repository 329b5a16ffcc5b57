"""Opening an index file of any kind."""

from pathlib import Path
from typing import Any

from ._core.index import Index, PathLike
from ._kinds import KINDS
from ._store.tables import Store


def open(path: PathLike, *, readonly: bool = False, workers: int | None = None) -> Any:
    """Open an existing index, with the settings that it was made with. Never creates a file."""
    store = Store(Path(path), create=False, readonly=readonly)
    with store.closed_on_error():
        store.check_format()
        kind = str(store.settings().get("kind"))
        if kind not in KINDS:
            raise store.error(f"it holds {kind}, which this shapehash cannot search; upgrade it")
        index: Index = object.__new__(KINDS[kind].index_class)
        index._attach(store, workers)
    return index
