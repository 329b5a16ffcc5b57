import numpy as np
import pytest
import shapely
from support.shapes import geos_iou

import shapehash as sh
from shapehash.sampling import FuzzyPolygonHash, WeightedHistogramHash

SQUARE = [(1, 1), (9, 1), (9, 9), (1, 9)]
SEEDS = 800


def assert_collides_as_promised(collisions, similarity, epsilon):
    noise = 3 * np.sqrt(similarity * (1 - similarity) / len(collisions))
    # The proven error is epsilon. What is measured should be well inside that.
    assert abs(np.mean(collisions) - similarity) <= epsilon / 10 + noise


@pytest.mark.parametrize(
    "other",
    [
        [[(1, 1), (9, 1), (9, 8), (1, 8)]],
        [[(0, 0), (10, 0), (0, 10)]],
        [SQUARE, [(3, 3), (7, 3), (7, 7), (3, 7)]],
        [[(5, 0), (10, 0), (10, 10), (5, 10)]],
    ],
)
def test_polygons_collide_as_often_as_their_iou(other):
    options = {"epsilon": 0.25, "phi": 0.02, "density": 0.45}
    functions = (FuzzyPolygonHash((0, 0, 10), **options, seed=seed) for seed in range(SEEDS))
    collisions = [hash_of([SQUARE]) == hash_of(other) for hash_of in functions]
    iou = geos_iou(shapely.Polygon(SQUARE), shapely.Polygon(other[0], other[1:]))
    assert_collides_as_promised(collisions, iou, options["epsilon"])


def test_the_value_ignores_winding_and_first_vertex():
    hash_of = FuzzyPolygonHash((0, 0, 10))
    assert hash_of([SQUARE]) == hash_of([SQUARE[::-1]]) == hash_of([SQUARE[2:] + SQUARE[:2]])
    assert hash_of([SQUARE]) is not None


@pytest.mark.parametrize(
    ("rings", "cause"),
    [
        ([[(0, 0), (11, 0), (0, 10)]], "does not lie in the square"),
        ([[(0, 0), (1, 0), (0, 1)]], "less than density"),
        ([[(0, 0), (1, 0)]], "three or more"),
    ],
)
def test_polygons_outside_the_assumptions_are_refused(rings, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        FuzzyPolygonHash((0, 0, 10))(rings)


@pytest.mark.parametrize(
    ("a", "b"),
    [
        ([10**9], [6 * 10**8]),
        ([10**6, 0, 3 * 10**5, 10], [5 * 10**5, 4 * 10**5, 3 * 10**5, 0]),
        ([1] * 30 + [0] * 10, [0] * 10 + [1] * 30),
    ],
)
def test_histograms_collide_as_often_as_their_weighted_jaccard(a, b):
    total = min(sum(a), sum(b))
    functions = (WeightedHistogramHash(total, epsilon=0.4, seed=seed) for seed in range(SEEDS))
    collisions = [hash_of(a) == hash_of(b) for hash_of in functions]
    assert_collides_as_promised(collisions, np.minimum(a, b).sum() / np.maximum(a, b).sum(), 0.4)


@pytest.mark.parametrize(
    ("weights", "cause"),
    [([5, -1], "weight 1 must be at least 0"), ([1.5], "whole"), ([3], "less than total")],
)
def test_histograms_outside_the_assumptions_are_refused(weights, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        WeightedHistogramHash(4)(weights)
