"""The promised recall at the default seed, for one class of histogram at a time."""

import numpy as np
import pytest
from scipy.stats import binom
from support import weights

import shapehash as sh


@pytest.mark.parametrize(
    ("make", "keys", "scale"), [(weights.shares, 1, 14), (weights.multiples, 5, 2.2)]
)
def test_histograms_that_share_their_points_have_a_margin(make, keys, scale):
    """With no margin in the bands, 4% and 10% of these were missed together."""
    a, b = (side * scale for side in make(500, keys, 0.5, np.random.default_rng(0)))
    with sh.HistogramIndex(threshold=0.5) as index:
        index.add(a)
        found = index.search(b, threshold=0.5, method="lsh")
    assert np.sum(found.left == found.right) >= 495


@pytest.mark.parametrize("make", weights.CLASSES)
@pytest.mark.parametrize(
    ("keys", "threshold", "recall"), [(1, 0.5, 0.99), (3, 0.8, 0.9999), (10, 0.9, 0.99)]
)
def test_each_class_keeps_the_promise(make, keys, threshold, recall):
    count = 400
    a, b = make(count, keys, threshold, np.random.default_rng(0))
    with sh.HistogramIndex(threshold=threshold, recall=recall) as index:
        index.add(a)
        found, exact = (index.search(b, threshold=threshold, method=m) for m in ("lsh", "exact"))
    assert found.route == "lsh"
    assert np.sum(exact.left == exact.right) == count
    assert count - np.sum(found.left == found.right) <= binom.isf(0.01, count, 1 - recall)
    assert len(found) >= len(exact) - binom.isf(0.01, len(exact), 1 - recall)
