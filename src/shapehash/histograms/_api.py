"""The public functions on histograms that are in no index."""

from typing import Any

from .._core import memory
from .._core.inputs import by_position
from .._core.matches import Matches
from .._core.metric import Metric, SearchParams
from .._util.arrays import Floats, Signatures
from ._item_type import HistogramType
from ._metrics import metric_for


def pairs(
    a: Any,
    b: Any = None,
    *,
    threshold: float = 0.8,
    normalize: bool = False,
    method: str = "auto",
    workers: int | None = None,
) -> Matches:
    """The pairs within `a`, or between `a` and `b`, whose weighted Jaccard reaches `threshold`.

    `left` and `right` are positions. `normalize` scales each histogram to a total of 1, and adds
    the column `total_variation`. `method` is "auto", "exact" or "lsh".

    >>> list(pairs([{"red": 6, "blue": 4}, {"green": 1}, {"red": 6, "blue": 3}]))
    [Match(left=0, right=2, score=0.9)]
    """
    params = SearchParams.for_pairs(_metric(normalize), threshold, method)
    return memory.pairs(memory.sides(HistogramType, a, b), params, workers)


def jaccard(a: Any, b: Any, *, normalize: bool = False) -> float | Floats:
    """The similarity of two histograms, or of each of `a` with its counterpart in `b`.

    A single histogram is compared with all on the other side. One that is all zero scores 0.

    >>> jaccard({"red": 3, "blue": 1}, {"red": 1})
    0.25
    >>> jaccard([1, 2], [[2, 4], [1, 0]], normalize=True).round(2).tolist()
    [1.0, 0.2]
    """
    left, right = (by_position(HistogramType, side).items for side in (a, b))
    return memory.scores(_metric(normalize), left, right)


def signatures(
    histograms: Any, *, hashes: int = 128, seed: int = 0, workers: int | None = None
) -> Signatures:
    """A row of `hashes` 16-bit values for each. The share that agree estimates the similarity.

    A histogram that is all zero gets zeros; no other row holds a zero.

    >>> first, second = signatures([{"red": 4}, {"red": 3}], hashes=1024)
    >>> round(float((first == second).mean()), 1)
    0.8
    """
    item_type = HistogramType.with_settings(hashes=hashes, seed=seed)
    return memory.signatures(item_type, by_position(HistogramType, histograms), workers)


def _metric(normalize: bool) -> Metric:
    return metric_for(HistogramType.with_settings(normalize=normalize))
