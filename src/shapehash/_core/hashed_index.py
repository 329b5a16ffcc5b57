"""Searching an index by similarity, for the kinds that have signatures."""

from collections.abc import Mapping
from typing import Any

from .._store.tables import Id
from .engine import checked_k
from .hashed_kind import MINHASH_DEFAULTS, checked_setting
from .index import Index, PathLike
from .item_type import SearchParams
from .matches import Matches
from .planner import checked_method


class HashedIndex(Index):
    def __init__(
        self, path: PathLike | None, settings: Mapping[str, Any], workers: int | None
    ) -> None:
        checked = {
            name: checked_setting(name, value)
            for name, value in settings.items()
            if name in MINHASH_DEFAULTS and value is not None
        }
        super().__init__(path, {**settings, **checked}, workers)

    def search(
        self,
        queries: Any,
        *,
        k: int | None = None,
        threshold: float | None = None,
        method: str = "auto",
    ) -> Matches:
        """For each query, the `k` best stored items, or all that reach `threshold`, or both.

        With neither, `k` is 10. `left` is the query's position and `right` the stored id. Items
        that score zero never match. `method` is "auto", "exact" or "lsh".
        """
        lowest = 0.0 if threshold is None else self._threshold(threshold)
        k = checked_k(k, threshold)
        return self._search(queries, SearchParams(lowest, k, method=checked_method(method)))

    def pairs(self, *, threshold: float | None = None, method: str = "auto") -> Matches:
        """The stored pairs that reach `threshold`, the index's own by default.

        Each pair comes once, with the id that was added first on the left.
        """
        method = checked_method(method)
        return self._pairs(SearchParams(self._threshold(threshold), self_join=True, method=method))

    def groups(self, *, threshold: float | None = None) -> list[list[Id]]:
        """The ids of each connected group of two or more near-duplicates, in the order added."""
        return self._groups(SearchParams(self._threshold(threshold), self_join=True))

    def _threshold(self, threshold: float | None) -> float:
        if threshold is None:
            return self._contents.settings["threshold"]
        return checked_setting("threshold", threshold)
