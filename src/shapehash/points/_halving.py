"""Halving and sampling a point set so that every halfspace keeps about the same share."""

from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.checks import whole_number
from .._util.kd_order import tile_order
from ._colouring import HalfspaceTestSet
from ._inputs import checked_points, whitening
from ._tree import MOST_POINTS, tree_of


def matching(points: Any, *, seed: int = 0) -> Ints:
    """Pair up points so that any hyperplane separates few of the pairs.

    Up to 32,768 points in the plane are paired along `spanning_tree`, and a line separates no more
    pairs than it crosses edges. Other inputs are paired within the cells of a k-d tree.

    Parameters
    ----------
    points : array_like of shape (n, d)
        The points, one in each row.
    seed : int, default 0
        Seeds the spanning tree; at least 0.

    Returns
    -------
    ndarray of int, shape (n // 2, 2)
        The positions of the points of each pair.

    Raises
    ------
    InputError
        If the points are empty or not finite, or an option is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> points = [(0, 0), (1, 0), (10, 0), (11, 0)]
    >>> sorted(sorted(pair) for pair in sh.points.matching(points).tolist())
    [[0, 1], [2, 3]]
    """
    return paired(checked_points(points), np.random.default_rng(whole_number("seed", seed, 0)))


def halve(points: Any, *, seed: int = 0) -> Ints:
    """Choose half of the points, one from each pair of `matching`, with low discrepancy.

    Parameters
    ----------
    points : array_like of shape (n, d)
        The points, one in each row.
    seed : int, default 0
        Seeds the matching and the colouring; at least 0.

    Returns
    -------
    ndarray of int, shape (n // 2,)
        The positions of the chosen points, in ascending order.

    Raises
    ------
    InputError
        If the points are empty or not finite, or an option is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> points = [(0, 0), (1, 0), (10, 0), (11, 0)]
    >>> half = sh.points.halve(points)
    >>> len(half), sh.points.discrepancy(points, half)
    (2, 1)
    """
    points, rng = checked_points(points), np.random.default_rng(whole_number("seed", seed, 0))
    pairs = paired(points, rng)
    test_set = HalfspaceTestSet(points, len(points), min(1, 8 / len(points)), rng)
    return np.sort(test_set.colour(points, pairs, rng))


def paired(points: Floats, rng: np.random.Generator, most_for_tree: int = MOST_POINTS) -> Ints:
    if points.shape[1] == 2 and len(points) <= most_for_tree:
        return _tree_matching(tree_of(points, rng))
    return in_cells(points)[: len(points) // 2 * 2].reshape(-1, 2)


def in_cells(points: Floats, cell: int = 1) -> Ints:
    """The positions in k-d tree order, with leaves of about `cell` points."""
    return tile_order((points - points[0]) @ whitening(points), cell)


def stratified(points: Floats, weights: Floats, size: int, rng: np.random.Generator) -> Ints:
    """A stratified sample: one position from each of `size` equal-weight runs in k-d order."""
    order = in_cells(points, 2 ** max(0, (len(points) // size).bit_length() - 2))
    ends = np.cumsum(weights[order])
    targets = (np.arange(size) + rng.random(size)) * ends[-1] / size
    return order[np.searchsorted(ends, targets, side="right").clip(max=len(order) - 1)]


def _tree_matching(edges: Ints) -> Ints:
    """Match a tree's nodes from the leaves up, passing each unmatched node to its parent.

    The paths of the pairs are edge-disjoint, which halves the crossing number that the usual
    conversion to a spanning path gives.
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
