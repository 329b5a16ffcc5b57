"""The distances between tracks."""

from functools import partial
from typing import Literal

import numpy as np

from .._core.metric import Distance, IndexChoice, Metric
from .._core.segment import Segment
from .._store.blocks import FEATURES
from .._util.arrays import Floats, Ints
from .._util.checks import one_of
from ..errors import InputError
from ._geometry import frechet_distances
from ._item_type import TrajectoryType
from ._landmarks import between, rounding_of
from ._tree import EXTRAS, FrechetTree, SketchTree

MetricName = Literal["dq", "frechet"]
TrackMethod = Literal["auto", "exact"]


class LandmarkDistance(Distance):
    """d_Q: the weighted root mean square of the difference between two sketches."""

    def score(self, a: Segment, a_rows: Ints, b: Segment, b_rows: Ints) -> Floats:
        left, right = a.values(FEATURES, a_rows), b.values(FEATURES, b_rows)
        weights = self.item_type.landmarks.weights
        rounding = rounding_of(left[:, :-EXTRAS], left[:, -EXTRAS:-2], weights)
        return between(left[:, :-EXTRAS], right[:, :-EXTRAS], weights, rounding)[:, None]

    def candidate_index(self, method: str) -> IndexChoice:
        _refuse_lsh(method)
        return "tree", partial(SketchTree, weights=self.item_type.landmarks.weights)


class DiscreteFrechet(Distance):
    def score(self, a: Segment, a_rows: Ints, b: Segment, b_rows: Ints) -> Floats:
        return frechet_distances(*a.fetch(a_rows), *b.fetch(b_rows))[:, None]

    def bound(self, a: Segment, a_rows: Ints, b: Segment, b_rows: Ints) -> Floats:
        """The first points must be paired, and so must the last."""
        sides = a.column(FEATURES, a_rows), b.column(FEATURES, b_rows)
        gaps = np.subtract(*(features[positions, -EXTRAS:-2] for features, positions in sides))
        return np.linalg.norm(gaps.reshape(-1, 2, 3), axis=2).max(axis=1) * (1 - 1e-12)

    def candidate_index(self, method: str) -> IndexChoice:
        _refuse_lsh(method)
        return "bounds", partial(FrechetTree, landmarks=self.item_type.embedded)


_METRICS = {"dq": LandmarkDistance, "frechet": DiscreteFrechet}


def metric_for(item_type: TrajectoryType, metric: str = "dq") -> Metric:
    return _METRICS[one_of("metric", metric, tuple(_METRICS))](item_type)


def _refuse_lsh(method: str) -> None:
    if method == "lsh":
        raise InputError("tracks have no 'lsh' method: their search is always exact")
