import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from support.clouds import NAMES, clouds, crossings

from shapehash import points


@pytest.mark.parametrize("count", [1, 2, 3, 401])
@pytest.mark.parametrize("name", NAMES)
def test_the_tree_spans_and_its_matching_crosses_no_more(name, count):
    cloud = clouds(count)[name]
    tree, pairs = points.spanning_tree(cloud), points.matching(cloud)
    assert tree.shape == (count - 1, 2)
    assert (
        connected_components(coo_array((np.ones(count - 1), tuple(tree.T)), (count, count)))[0] == 1
    )
    assert len(np.unique(pairs)) == pairs.size == count // 2 * 2
    assert (crossings(cloud, pairs, count // 3) <= crossings(cloud, tree, count // 3)).all()
    assert np.isin(pairs, points.halve(cloud)).sum(axis=1).tolist() == [1] * (count // 2)


@pytest.mark.parametrize("name", ["uniform", "stretched", "sphere"])
def test_crossings_follow_the_light_side_and_not_the_whole(name):
    shallow = []
    for count in 1024, 8192:
        cloud = clouds(count)[name]
        tree = points.spanning_tree(cloud)
        for k in 4, 16, 64, 256:
            assert crossings(cloud, tree, k).max() <= 3 * np.sqrt(k) * np.log(count / k)
        shallow.append(crossings(cloud, tree, 16).mean())
    assert shallow[1] < 1.6 * shallow[0]  # the square root of n would give 2.8


def test_a_half_has_far_less_discrepancy_than_a_random_one():
    cloud = clouds(2048)["uniform"]
    assert 3 * points.discrepancy(cloud, points.halve(cloud)) < points.discrepancy(
        cloud, range(1024)
    )
