"""The index of histograms."""

from .._core.index import PathLike
from .._core.metric import Metric
from .._core.similarity_index import SimilarityIndex
from .._util.checks import flag
from ._item_type import HistogramType
from ._metrics import metric_for


class HistogramIndex(SimilarityIndex):
    """Histograms in one SQLite file, or in memory if there is no `path`.

    An existing file keeps its own settings, and one given here that differs is an error. A new one
    has `normalize=False`, which compares weights as they are; True scales each histogram to a total
    of 1. The other defaults are `threshold=0.8`, `recall=0.99`, `hashes=128` and `seed=0`, as for
    `PolygonIndex`. `get` returns a dict of key to weight.

    >>> with HistogramIndex() as index:
    ...     report = index.add([{"to": 2, "be": 2, "or": 1}, {"let": 1, "it": 1, "be": 1}])
    ...     list(index.search({"to": 2, "be": 2}, k=1))
    [Match(left=0, right=0, score=0.8)]
    """

    _item_class = HistogramType

    def __init__(
        self,
        path: PathLike | None = None,
        *,
        normalize: bool | None = None,
        threshold: float | None = None,
        recall: float | None = None,
        hashes: int | None = None,
        seed: int | None = None,
        workers: int | None = None,
    ) -> None:
        own = {"normalize": None if normalize is None else flag("normalize", normalize)}
        minhash = {"threshold": threshold, "recall": recall, "hashes": hashes, "seed": seed}
        super().__init__(path, own | minhash, workers)

    def _metric(self) -> Metric:
        return metric_for(self._stored.item_type)
