"""The metric of histograms."""

from typing import Any

import numpy as np

from .._core.candidates import CandidateIndex
from .._core.metric import IndexChoice, Metric, ratio_bound
from .._core.segment import Segment
from .._util.arrays import Floats, Ints
from ._dense import DenseScan, is_dense
from ._inverted import InvertedIndex
from ._jaccard import similarities


class WeightedJaccard(Metric):
    estimated_by_minhash = True
    always_lsh_above = 100_000

    @property
    def columns(self) -> tuple[str, ...]:
        return ("jaccard", "total_variation") if self.item_type.normalize else ("jaccard",)

    def score(self, a: Segment, a_rows: Ints, b: Segment, b_rows: Ints) -> Floats:
        scores = similarities(*a.fetch(a_rows), *b.fetch(b_rows))
        if self.item_type.normalize:
            return np.column_stack([scores, (1 - scores) / (1 + scores)])
        return scores[:, None]

    def bound(self, a: Segment, a_rows: Ints, b: Segment, b_rows: Ints) -> Floats:
        return ratio_bound(0, a, a_rows, b, b_rows)  # the first feature is the total

    def candidate_index(self, method: str) -> IndexChoice:
        return "columns", _exact_index

    def scoring_cost(self, size: float) -> float:
        return 0.15 + 0.0015 * size


def metric_for(item_type: Any) -> Metric:
    return WeightedJaccard(item_type)


def _exact_index(segment: Segment) -> CandidateIndex:
    items = segment.batch(segment.rows)
    keys = np.unique(items.keys)
    return (DenseScan if is_dense(items, keys) else InvertedIndex)(items, keys, segment.rows)
