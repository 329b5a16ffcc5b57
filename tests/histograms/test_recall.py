"""The promised recall at the default seed, for one class of histogram at a time."""

import numpy as np
import pytest
from scipy.stats import binom
from support import weights

import shapehash as sh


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
