"""The index of polygons."""

from typing import Any

from ..search.index import Index, PathLike
from ._crs import crs_name
from ._kind import PolygonKind, check_matching


class PolygonIndex(Index):
    """Polygons in one SQLite file, or in memory if there is no `path`.

    An existing file keeps its own settings, and one given here that differs is an error. A new one
    takes these defaults for those left out:

    - `match="place"` and `fuzz=0.0`: compare polygons where and as they are.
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

    _kind_class = PolygonKind

    def __init__(
        self,
        path: PathLike | None = None,
        *,
        match: str | None = None,
        crs: Any = None,
        fuzz: float | None = None,
        threshold: float | None = None,
        recall: float | None = None,
        hashes: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
    ) -> None:
        check_matching(match, fuzz)
        own = {"match": match, "crs": crs_name(crs), "fuzz": None if fuzz is None else float(fuzz)}
        hashing = {"threshold": threshold, "recall": recall, "hashes": hashes, "seed": seed}
        super().__init__(path, own | hashing, workers)
