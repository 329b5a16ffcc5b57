"""Opening an index file of any kind."""

from typing import TYPE_CHECKING

from ._core.index import PathLike, open_index
from ._kinds import KINDS

if TYPE_CHECKING:
    from .histograms._index import HistogramIndex
    from .polygons._index import PolygonIndex
    from .trajectories._index import TrajectoryIndex


def open(
    path: PathLike, *, readonly: bool = False, workers: int | None = None
) -> "PolygonIndex | HistogramIndex | TrajectoryIndex":
    """Open an existing index, with the settings that it was made with. Never creates a file.

    Parameters
    ----------
    path : str or path
        The index file.
    readonly : bool, default False
        Refuse every change.
    workers : int, optional
        The number of threads; by default one for each core.

    Returns
    -------
    PolygonIndex, HistogramIndex or TrajectoryIndex
        Whichever the file holds.

    Raises
    ------
    StoreError
        If the file is missing, damaged, not an index, or of a newer format.

    Examples
    --------
    >>> with open("indexes/format-1-histograms.shapehash", readonly=True) as index:
    ...     index.info()["kind"]
    'histograms'
    """
    return open_index(
        path, lambda kind: KINDS[kind].index_class if kind in KINDS else None, readonly, workers
    )
