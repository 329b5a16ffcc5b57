"""Spanning trees with low relative crossing number (Har-Peled and Sharir, Section 3.1).

Points are peeled into layers by Tukey depth. Each layer is cut into pockets, which are groups that
a halfplane cuts off, and each pocket gets Welzl's tree. A line with k points on its smaller side
meets only the first log k layers, and few pockets of each, so it crosses O(sqrt(k) log(n / k))
edges.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .._util.arrays import Floats, Ints, slices, starts_of
from .._util.checks import whole_number
from .._util.kd_order import tile_order
from .._util.kernel import kernel
from .._util.steps import keep, root, take_worst
from ..errors import InputError
from ._inputs import checked_points, whitening

MOST_POINTS = 2**15

_DIRECTIONS = 256  # in which depth is measured
_NEIGHBOURS = 6
_MOST_LINES = 1024
_REWEIGHTING = 1.25


def spanning_tree(points: Any, *, seed: int = 0) -> Ints:
    """Build a spanning tree of planar points with a low relative crossing number.

    The construction is Har-Peled and Sharir's, in which a line with k points on its smaller side
    crosses O(sqrt(k) log(n / k)) edges. Here that bound is measured, and not proven.

    Parameters
    ----------
    points : array_like of shape (n, 2)
        Up to 32,768 points.
    seed : int, default 0
        Seeds the sample of test lines; at least 0.

    Returns
    -------
    ndarray of int, shape (n - 1, 2)
        The edges, as pairs of positions.

    Raises
    ------
    InputError
        If the points are empty, too many, not finite or not planar, or the seed is invalid.

    Examples
    --------
    >>> import shapehash as sh
    >>> square = [(0, 0), (1, 0), (0, 1), (1, 1)]
    >>> sh.points.spanning_tree(square).shape
    (3, 2)
    """
    points, rng = checked_points(points, (2,)), np.random.default_rng(whole_number("seed", seed, 0))
    if len(points) > MOST_POINTS:
        raise InputError(
            f"a spanning tree takes at most {MOST_POINTS:,} points, not {len(points):,}"
        )
    return tree_of(points, rng)


def tree_of(points: Floats, rng: np.random.Generator) -> Ints:
    from scipy.spatial import KDTree

    distinct, firsts, inverse = np.unique(points, axis=0, return_index=True, return_inverse=True)
    copies = np.flatnonzero(firsts[inverse.ravel()] != np.arange(len(points)))
    distinct = (distinct - distinct.mean(axis=0)) @ whitening(distinct)
    edges, previous = [np.empty((0, 2), np.int64)], None
    for pocket in _pockets(distinct, np.bincount(inverse.ravel())):
        edges.append(pocket[_reweighted_tree(distinct[pocket], rng)])
        if previous is not None:
            distances, nearest = KDTree(distinct[previous]).query(distinct[pocket])
            closest = distances.argmin()
            edges.append(np.array([[previous[nearest[closest]], pocket[closest]]]))
        previous = pocket
    # Each duplicate is joined to its first occurrence, by an edge that no line crosses.
    return np.vstack(
        [firsts[np.vstack(edges)], np.column_stack([firsts[inverse.ravel()[copies]], copies])]
    )


def _pockets(points: Floats, counts: Ints) -> Iterator[Ints]:
    """Yield the pockets from the outermost layer inwards, in angular order within a layer."""
    angles = np.arange(_DIRECTIONS // 2) * 2 * np.pi / _DIRECTIONS
    order = np.argsort(np.column_stack([np.cos(angles), np.sin(angles)]) @ points.T)
    cap_sizes = np.empty(order.shape, np.int32)  # points at or below each, in each direction
    np.put_along_axis(cap_sizes, order, np.cumsum(counts[order], axis=1), 1)
    cap_sizes = np.vstack([cap_sizes, counts.sum() - cap_sizes + counts])
    depths, shallowest = cap_sizes.min(axis=0), cap_sizes.argmin(axis=0)

    def divided(members: Ints, depth: int) -> Iterator[Ints]:
        """Cut off one pocket with a halfplane of `depth` points, and recurse on both sides."""
        if len(members) <= 2 * depth:
            yield from [members] if len(members) else []
            return
        direction = np.sort(shallowest[members])[len(members) // 2]
        cut_off = cap_sizes[direction, members] <= depth
        rest = members[~cut_off]
        yield from divided(rest[shallowest[rest] < direction], depth)
        yield members[cut_off]
        yield from divided(rest[shallowest[rest] > direction], depth)

    left, depth = np.arange(len(points)), 2
    while len(left):
        yield from divided(left[depths[left] <= depth], depth)
        left, depth = left[depths[left] > depth], 2 * depth


def _reweighted_tree(points: Floats, rng: np.random.Generator) -> Ints:
    """Build Welzl's tree by iterative reweighting, over a sample of lines.

    Each step adds the edge whose crossing lines weigh least, and then raises their weights.
    """
    from scipy.spatial import KDTree

    count = len(points)
    if count < 3:
        return np.array([[0, 1]] * (count - 1), np.int64).reshape(-1, 2)
    # The candidate edges join near neighbours. A path through all points keeps them connected.
    near = KDTree(points).query(points, min(count, _NEIGHBOURS + 1))[1]
    path = tile_order(points, 1)
    pairs = np.column_stack([np.repeat(np.arange(count), near.shape[1]), near.ravel()])
    pairs = np.sort(np.vstack([pairs, np.column_stack([path[:-1], path[1:]])]), axis=1)
    codes = np.unique((pairs[:, 0] * count + pairs[:, 1])[pairs[:, 0] != pairs[:, 1]])
    edges = np.column_stack(np.divmod(codes, count))

    first, second = points[rng.integers(count, size=(2, min(4 * count, _MOST_LINES)))]
    normals = (second - first)[:, ::-1] * (-1, 1)
    sides = points @ normals.T > (normals * first).sum(axis=1)
    crossed = [
        np.nonzero(sides[edges[chunk, 0]] != sides[edges[chunk, 1]])
        for chunk in slices(len(edges), 4096)
    ]
    counts = np.concatenate([np.bincount(e, minlength=4096) for e, _ in crossed])[: len(edges)]
    lines, chosen = np.concatenate([lines for _, lines in crossed]), np.empty(count - 1, np.int64)
    lengths = np.linalg.norm(points[edges[:, 0]] - points[edges[:, 1]], axis=1)
    queue = np.empty(len(edges)), np.empty(len(edges), np.int64)
    tie_breaks = lengths / (lengths.max() or 1)  # shorter first, at equal crossing weight
    weights, parents = np.ones(len(normals)), np.arange(count)
    _greedy_tree(edges, starts_of(counts), lines, tie_breaks, weights, parents, *queue, chosen)
    return edges[chosen]


@kernel
def _greedy_tree(
    edges: Ints,
    starts: Ints,
    lines: Ints,
    tie_breaks: Floats,
    weights: Floats,
    parents: Ints,
    costs: Floats,
    queued: Ints,
    chosen: Ints,
) -> None:
    """Kruskal's algorithm with lazily updated costs, which fills `chosen`.

    Costs only rise, so the edge at the front of the heap is the cheapest if its cost is current.
    """
    size = joined = 0
    for edge in range(len(edges)):
        crossings = starts[edge + 1] - starts[edge]
        size = keep(costs, queued, size, len(edges), crossings + tie_breaks[edge], edge)
    while joined < len(chosen):
        old_cost, edge = costs[0], queued[0]
        size = take_worst(costs, queued, size)
        first, second = root(parents, edges[edge, 0]), root(parents, edges[edge, 1])
        if first == second:
            continue
        cost = 0.0
        for line in lines[starts[edge] : starts[edge + 1]]:
            cost += weights[line]
        if cost + tie_breaks[edge] > old_cost:
            size = keep(costs, queued, size, len(edges), cost + tie_breaks[edge], edge)
            continue
        parents[first], chosen[joined], joined = second, edge, joined + 1
        for line in lines[starts[edge] : starts[edge + 1]]:
            weights[line] *= _REWEIGHTING
