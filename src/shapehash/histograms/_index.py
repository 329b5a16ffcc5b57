"""The index of histograms."""

from .._core.index import PathLike
from .._core.similarity_index import SimilarityIndex
from .._util.checks import flag
from ._item_type import HistogramType
from ._metrics import metric_for


class HistogramIndex(SimilarityIndex):
    """An index of histograms, compared by weighted Jaccard similarity, in one SQLite file.

    An existing file keeps its own settings. The defaults below are for a new one.

    Parameters
    ----------
    path : str or path, optional
        The file to open or create. With none, the index lives in memory.
    normalize : bool, default False
        Scale each histogram to a total of 1.
    threshold : float, default 0.8
        What the stored LSH bands are tuned for, and the default of `pairs` and `groups`.
    recall : float, default 0.99
        The least chance of finding a pair that is exactly at a threshold.
    hashes : int, default 128
        The length of a MinHash signature, at most 1,024.
    seed : int, default 0
        Which hash functions make the signatures.
    workers : int, optional
        The number of threads; by default one for each core.

    Raises
    ------
    InputError
        If a setting is unusable, or differs from the file's.
    StoreError
        If the file is not an index, or cannot be opened.

    Examples
    --------
    >>> with HistogramIndex() as index:
    ...     report = index.add([{"to": 2, "be": 2, "or": 1}, {"let": 1, "it": 1, "be": 1}])
    ...     list(index.search({"to": 2, "be": 2}, k=1))
    [Match(left=0, right=0, score=0.8)]
    """

    _item_class = HistogramType
    _metric_for = staticmethod(metric_for)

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
