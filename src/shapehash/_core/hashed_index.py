"""Searching an index by similarity, for the kinds that have signatures."""

from typing import Any

from .._store.tables import Id
from .index import Index
from .matches import Matches


class HashedIndex(Index):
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
        return self._search(queries, threshold, k, method)

    def pairs(self, *, threshold: float | None = None, method: str = "auto") -> Matches:
        """The stored pairs that reach `threshold`, the index's own by default.

        Each pair comes once, with the id that was added first on the left.
        """
        return self._pairs(threshold, method)

    def groups(self, *, threshold: float | None = None) -> list[list[Id]]:
        """The ids of each connected group of two or more near-duplicates, in the order added."""
        return self._groups(threshold)
