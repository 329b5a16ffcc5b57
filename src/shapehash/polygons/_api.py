"""The public functions on polygons that are in no index."""

from collections.abc import Sequence
from typing import Any

from .._core import memory
from .._core.inputs import Records, by_position, settled
from .._core.matches import Matches
from .._core.metric import Metric, SearchParams
from .._util.arrays import Floats, Signatures
from ._item_type import PolygonType
from ._metrics import metric_for


def pairs(
    a: Any,
    b: Any = None,
    *,
    threshold: float = 0.8,
    match: str = "place",
    crs: Any = None,
    fuzz: float = 0.0,
    method: str = "auto",
    workers: int | None = None,
) -> Matches:
    """The pairs within `a`, or between `a` and `b`, whose IoU reaches `threshold`.

    `left` and `right` are positions. With a geographic `crs`, areas are true ones; with none, and
    no CRS on the input, the coordinates are a plain plane. `method` is "auto", "exact" or "lsh".
    `match` and `fuzz` are as for `PolygonIndex`.
    Invalid polygons are repaired and those with no area skipped; `reports` on the result says so.

    >>> from shapely import box
    >>> list(pairs([box(0, 0, 10, 10), box(50, 50, 60, 60), box(0, 0, 10, 9)]))
    [Match(left=0, right=2, score=0.9)]
    """
    inputs = memory.sides(PolygonType, a, b)
    metric = _metric(inputs, crs=crs, match=match, fuzz=fuzz)
    return memory.pairs(inputs, SearchParams.for_pairs(metric, threshold, method), workers)


def iou(
    a: Any, b: Any, *, crs: Any = None, match: str = "place", fuzz: float = 0.0
) -> float | Floats:
    """The IoU of two polygons, or of each polygon of `a` with its counterpart in `b`.

    A single polygon is compared with all on the other side. One with no area scores 0.

    >>> from shapely import box
    >>> iou(box(0, 0, 2, 1), box(1, 0, 4, 1))
    0.25
    >>> round(iou(box(0, 0, 10, 60), box(0, 0, 10, 30), crs="EPSG:4326"), 3)
    0.576
    """
    inputs = by_position(PolygonType, a), by_position(PolygonType, b)
    metric = _metric(inputs, crs=crs, match=match, fuzz=fuzz)
    return memory.scores(metric, inputs[0].items, inputs[1].items)


def signatures(
    polygons: Any, *, hashes: int = 128, seed: int = 0, workers: int | None = None
) -> Signatures:
    """A row of `hashes` 16-bit values for each polygon. The share that agree estimates the IoU.

    A polygon with no area, or a sliver too thin to sample, gets zeros; no other row holds a zero.

    >>> from shapely import box
    >>> first, second = signatures([box(0, 0, 4, 1), box(0, 0, 3, 1)], hashes=1024)
    >>> round(float((first == second).mean()), 2)
    0.74
    """
    records = by_position(PolygonType, polygons)
    item_type = settled(PolygonType.with_settings(hashes=hashes, seed=seed), [records])
    return memory.signatures(item_type, records, workers)


def _metric(inputs: Sequence[Records], **settings: Any) -> Metric:
    return metric_for(settled(PolygonType.with_settings(**settings), inputs))
