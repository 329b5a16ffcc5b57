"""Searching an index by similarity, for the kinds that have signatures."""

from abc import abstractmethod
from collections.abc import Mapping
from typing import Any

from .._store.tables import Id
from .index import Index
from .inputs import by_position
from .matches import Matches
from .metric import Method, Metric, SearchParams


class SimilarityIndex(Index):
    def search(
        self,
        queries: Any,
        *,
        k: int | None = None,
        threshold: float | None = None,
        method: Method = "auto",
        where: Mapping[str, Any] | None = None,
    ) -> Matches:
        """For each query, the `k` best stored items, or all that reach `threshold`, or both.

        With neither, `k` is 10. `left` is the query's position and `right` the stored id. Items
        that score zero never match. `method` is "auto", "exact" or "lsh".
        """
        records = by_position(self._item_class, queries, "query {}")
        with self._stored.reading() as stored:
            params = SearchParams.for_search(self._metric(), threshold, k, method)
            return stored.search(stored.queries(records), params, where).matches()

    def pairs(
        self, *, threshold: float | None = None, method: Method = "auto", within: Any = None
    ) -> Matches:
        """The stored pairs that reach `threshold`, the index's own by default.

        Each pair comes once, with the id that was added first on the left.
        """
        with self._stored.reading() as stored:
            params = SearchParams.for_pairs(self._metric(), threshold, method)
            return stored.join(None, params, within=within).matches()

    def groups(
        self, *, threshold: float | None = None, method: Method = "auto", within: Any = None
    ) -> list[list[Id]]:
        """The ids of each connected group of two or more near-duplicates, in the order added."""
        with self._stored.reading() as stored:
            params = SearchParams.for_pairs(self._metric(), threshold, method)
            return stored.group_ids(params, within=within)

    @abstractmethod
    def _metric(self) -> Metric: ...
