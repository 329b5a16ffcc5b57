"""Making a set of points smaller so that every halfspace keeps its share."""

from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.checks import whole_number
from .._util.kd_order import tile_order
from ._colouring import HalfspaceTestSet
from ._inputs import checked_points, whitening
from ._tree import MOST_POINTS, tree_of


def matching(points: Any, *, seed: int = 0) -> Ints:
    """n // 2 pairs of positions, few of which any halfspace parts.

    Up to 32,768 points in the plane are paired along `spanning_tree`, and no line parts more pairs
    than it crosses edges. Others are paired within the cells of a k-d tree.
    """
    return paired(checked_points(points), np.random.default_rng(whole_number("seed", seed, 0)))


def halve(points: Any, *, seed: int = 0) -> Ints:
    """The positions of one point of each pair of `matching`, chosen for low discrepancy."""
    points, rng = checked_points(points), np.random.default_rng(whole_number("seed", seed, 0))
    pairs = paired(points, rng)
    test_set = HalfspaceTestSet(points, len(points), min(1, 8 / len(points)), rng)
    return np.sort(test_set.colour(points, pairs, rng))


def paired(points: Floats, rng: np.random.Generator, most_for_tree: int = MOST_POINTS) -> Ints:
    if points.shape[1] == 2 and len(points) <= most_for_tree:
        return _tree_matching(tree_of(points, rng))
    return in_cells(points)[: len(points) // 2 * 2].reshape(-1, 2)


def in_cells(points: Floats, cell: int = 1) -> Ints:
    """An order in which neighbours are near, down to cells of about this many points."""
    return tile_order((points - points[0]) @ whitening(points), cell)


def stratified(points: Floats, weights: Floats, size: int, rng: np.random.Generator) -> Ints:
    """One random position from each of `size` compact runs of equal weight."""
    order = in_cells(points, 2 ** max(0, (len(points) // size).bit_length() - 2))
    ends = np.cumsum(weights[order])
    targets = (np.arange(size) + rng.random(size)) * ends[-1] / size
    return order[np.searchsorted(ends, targets, side="right").clip(max=len(order) - 1)]


def _tree_matching(edges: Ints) -> Ints:
    """From the leaves up, each point waits at its ancestors until another comes.

    No edge lies on the paths of two pairs, which halves the crossings of the usual spanning path.
    """
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import breadth_first_order

    count = len(edges) + 1
    graph = coo_array((np.ones(len(edges)), tuple(edges.T.astype(np.int32))), (count, count))
    order, parents = (
        array.tolist() for array in breadth_first_order(graph.tocsr(), 0, directed=False)
    )
    unmatched, pairs = list(range(count)), []
    for node in reversed(order[1:]):
        own, parent = unmatched[node], parents[node]
        if own >= 0 and unmatched[parent] >= 0:
            pairs.append((own, unmatched[parent]))
            unmatched[parent] = -1
        elif own >= 0:
            unmatched[parent] = own
    return np.array(pairs, np.int64).reshape(-1, 2)
