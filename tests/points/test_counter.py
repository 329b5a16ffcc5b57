import numpy as np
import pytest
from support.clouds import NAMES, clouds

import shapehash as sh
from shapehash.points import Halfspace, HalfspaceCounter


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("name", NAMES)
def test_counts_of_every_size_have_relative_error_and_small_ones_none(name, dimensions):
    cloud, rng = clouds(20_000, dimensions)[name], np.random.default_rng(0)
    # Whole normals meet the ties of grids and lines; the offsets stay clear of rounding.
    normals = np.vstack(
        [rng.normal(size=(200, dimensions)), rng.integers(-2, 3, (100, dimensions))]
    )
    heights = np.sort(normals @ cloud.T)
    offsets = heights[np.arange(300), (20_000 ** rng.random(300)).astype(int) - 1] + rng.choice(
        [-1e-7, 1e-7], 300
    )
    truths = (heights <= offsets[:, None]).sum(axis=1)
    counter = HalfspaceCounter(cloud, eps=0.25)
    counts = counter.count(Halfspace(normals, offsets))
    assert counter.exact_below >= 4
    assert (counts == truths)[truths < counter.exact_below].all()
    assert (np.abs(counts - truths) <= 0.25 * truths).mean() >= 0.99
    assert counter.count(Halfspace(normals[5], offsets[5])) == counts[5]


@pytest.mark.parametrize("name", ["uniform", "sphere"])
@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_work_of_a_query_does_not_grow_with_the_points(name, dimensions):
    """A query scans one list at each of a few levels."""
    longest = []
    for count in 5000, 40_000:
        counter = HalfspaceCounter(clouds(count, dimensions)[name], eps=0.3)
        longest.append(np.diff(counter._nodes[:, 1:]).max() * counter._blocks.shape[2])
    assert longest[1] < 1.5 * longest[0] < 4000


def test_few_points_and_mistakes():
    counter = HalfspaceCounter([(0, 0)], eps=0.001)
    assert counter.count(Halfspace([(1, 0), (1, 0), (0, 0)], [0, -1, np.inf])).tolist() == [1, 0, 1]
    for mistake, cause in [
        (lambda: counter.count(Halfspace((1, 0, 0), 1)), "normal of 2 numbers"),
        (lambda: counter.count(Halfspace((np.nan, 0), 1)), "not finite"),
        (lambda: HalfspaceCounter(np.eye(4)), "2 or 3 coordinates"),
    ]:
        with pytest.raises(sh.ShapehashError, match=cause):
            mistake()


def test_a_ball_is_not_taken_for_a_halfspace():
    with pytest.raises(sh.InputError, match="only halfspaces"):
        HalfspaceCounter(np.mgrid[:10, :10].reshape(2, -1).T).count(sh.points.Ball((5, 5), 1))
