"""Opening an index file of any kind."""

from typing import Any

from ._core.index import PathLike, open_index
from ._kinds import KINDS


def open(path: PathLike, *, readonly: bool = False, workers: int | None = None) -> Any:
    """Open an existing index, with the settings that it was made with. Never creates a file."""
    return open_index(
        path, lambda kind: KINDS[kind].index_class if kind in KINDS else None, readonly, workers
    )
