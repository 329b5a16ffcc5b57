"""The index of polygons."""

from typing import Any

from .._core.ids import checked_ids
from .._core.index import PathLike
from .._core.metric import Metric
from .._core.similarity_index import SimilarityIndex
from .._util.estimate import Estimate
from ._item_type import Match, PolygonType
from ._metrics import metric_for
from ._summary import AreaSummary, summarize


class PolygonIndex(SimilarityIndex):
    """Polygons in one SQLite file, or in memory if there is no `path`.

    An existing file keeps its own settings, and one given here that differs is an error. A new one
    takes these defaults for those left out:

    - `match="place"`: compare polygons where they lie. "translation" aligns their centroids,
      "shape" also scales them to equal area, and "rotation" also turns them.
    - `fuzz=0.0`: first grow each polygon by this share of its diameter.
    - `crs`: that of the first polygons added, or else a plain plane. Later input in another CRS is
      reprojected.
    - `threshold=0.8`: what the stored bands are made for, and the default of `pairs` and `groups`.
    - `recall=0.99`: the least chance of finding a pair that is exactly at a threshold.
    - `hashes=128` and `seed=0`: the length of the signatures, and which hash functions make them.

    >>> from shapely import box
    >>> with PolygonIndex() as index:
    ...     report = index.add([box(0, 0, 10, 10), box(5, 0, 15, 10)], ids=["hall", "annex"])
    ...     list(index.search(box(0, 0, 10, 9), threshold=0.8))
    [Match(left=0, right='hall', score=0.9)]
    """

    _item_class = PolygonType

    def __init__(
        self,
        path: PathLike | None = None,
        *,
        match: Match | None = None,
        crs: Any = None,
        fuzz: float | None = None,
        threshold: float | None = None,
        recall: float | None = None,
        hashes: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
    ) -> None:
        own = {"match": match, "crs": crs, "fuzz": fuzz}
        minhash = {"threshold": threshold, "recall": recall, "hashes": hashes, "seed": seed}
        super().__init__(path, own | minhash, workers)

    def union_area(self, ids: Any = None, *, samples: int = 1024) -> Estimate:
        """The ground that these stored polygons cover, or all of them, as `summarize` gives it."""
        return self._summary(ids, samples).union_area()

    def intersection_area(self, ids: Any = None, *, samples: int = 1024) -> Estimate:
        """The ground common to these stored polygons, or all of them, as `summarize` gives it."""
        return self._summary(ids, samples).intersection_area()

    def _metric(self) -> Metric:
        return metric_for(self._stored.item_type)

    def _summary(self, ids: Any, samples: int) -> AreaSummary:
        with self._stored.reading() as stored:
            rows = stored.records() if ids is None else stored.rows_of(checked_ids(ids))
            polygons, seed = stored.exported(rows), stored.settings["seed"]
        return summarize(
            polygons, samples=samples, crs=stored.crs, seed=seed, workers=stored.workers
        )
