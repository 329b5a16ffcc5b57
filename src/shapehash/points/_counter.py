"""Approximate halfspace range counting, with a relative error for counts of every size.

Level i is a random sample at rate 2^-i, made by halving the level before. Each level has a tree
that divides the normals into cones. A leaf has a conflict list: the points that can be among the k
lowest in some direction of its cone. This is a shallow cutting of the dual arrangement.

A query looks for a level at which its halfspace has fewer than k points, so that the list has them
all, and at least `min_count`, so that the count can be scaled up accurately.
"""

import heapq
import itertools
import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.arrays import Floats, Ints, starts_of
from .._util.checks import fraction, whole_number
from .._util.kernel import kernel, step
from ..errors import InputError
from ._halving import in_cells
from ._inputs import checked_points, whitening
from ._ranges import Ball, Halfspace

_BLOCK = 32  # nearby points of a level, often counted or skipped together by their bounding box
_LONGEST_LIST = 3  # times k; a cone with a longer conflict list is split
_LONGEST_IN_BLOCKS = 5  # times k; the limit on a list once it is rounded up to whole blocks
_MAX_DEPTH = 40
_MOST_WORK = 150  # height evaluations a point; only collinear or coplanar inputs need more


class HalfspaceCounter:
    """A structure that counts the points in a halfspace within a factor of 1 +- `eps`.

    A query takes time polylogarithmic in the number of points. Counts under `exact_below` are
    exact, which includes emptiness and all counts under 1 / `eps`.

    Parameters
    ----------
    points : array_like of shape (n, 2) or (n, 3)
        The points, one in each row.
    eps : float, default 0.1
        The relative error, in (0, 1).
    delta : float, default 0.01
        A bound on the probability that any one count has a larger error, in (0, 1).
    seed : int, default 0
        Seeds the sampling; at least 0.

    Raises
    ------
    InputError
        If the points are empty, not finite or of another shape, or an option is out of range.

    Examples
    --------
    >>> import numpy as np
    >>> import shapehash as sh
    >>> counter = sh.points.HalfspaceCounter(np.mgrid[:100, :100].reshape(2, -1).T)
    >>> counter.count(sh.points.Halfspace((1, 1), 3))
    10
    """

    def __init__(
        self, points: Any, *, eps: float = 0.1, delta: float = 0.01, seed: int = 0
    ) -> None:
        points, eps = checked_points(points, (2, 3)), fraction("eps", eps)
        rng = np.random.default_rng(whole_number("seed", seed, 0))
        # The count that Chernoff's bound needs, with a union bound over three possible levels.
        self._min_count = math.ceil(
            (2 + eps) * (1 + eps) / eps**2 * math.log(6 / fraction("delta", delta))
        )
        self._k = min(math.ceil(2.3 * self._min_count), len(points) + 1)
        self._total, from_cone = len(points), whitening(points)
        self._to_cone: Any = np.linalg.inv(from_cone)

        levels, roots = [points[in_cells(points, 2)]], []
        while (count := len(levels[-1])) >= self._k:
            kept = np.arange(0, count, 2) + rng.integers(2, size=-(-count // 2))
            levels.append(levels[-1][kept[kept < count]])
        # Blocks are padded with NaN, which fails every comparison, as does such a block's box.
        padded = [
            np.pad(level, ((0, _BLOCK - len(level) % _BLOCK), (0, 0)), constant_values=np.nan)
            for level in levels
        ]
        stacked = np.concatenate(padded)
        nodes: list[tuple[int, int]] = []
        lists: list[Ints] = []
        for level, first in zip(levels, starts_of(list(map(len, padded))), strict=False):
            roots.append(len(nodes))
            _build_cutting(stacked, first + np.arange(len(level)), from_cone, self._k, nodes, lists)

        blocks, lists = _in_blocks(lists, len(stacked), _LONGEST_IN_BLOCKS * self._k)
        spans = starts_of(list(map(len, lists)))
        self._roots = np.array(roots)
        self._nodes = np.array([(child, spans[n], spans[n + 1]) for child, n in nodes])
        # Keep only the blocks in some list. They are few, and quicker to read when contiguous.
        listed, positions = np.unique(np.concatenate(lists), return_inverse=True)
        self._lists = positions.astype(np.uint32)
        self._blocks = stacked[blocks[listed]].transpose(0, 2, 1).copy()
        self._boxes = np.stack([self._blocks.min(axis=2), self._blocks.max(axis=2)], axis=1)

    @property
    def exact_below(self) -> int:
        """The count below which every answer is exact."""
        return min(self._min_count // 2, self._k)

    def count(self, halfspace: Halfspace) -> Any:
        """Count the points in one halfspace, or in each of many.

        Parameters
        ----------
        halfspace : Halfspace
            One normal and offset, or normals of shape (m, d) with offsets of shape (m,).

        Returns
        -------
        int or ndarray of int
            The approximate count, or an array of them if the offsets are an array.

        Raises
        ------
        InputError
            If the shapes do not agree, a normal is not finite, or an offset is NaN.

        Examples
        --------
        >>> import numpy as np
        >>> import shapehash as sh
        >>> counter = sh.points.HalfspaceCounter(np.mgrid[:100, :100].reshape(2, -1).T)
        >>> counter.count(sh.points.Halfspace([(1, 1), (1, 0)], [3, -1])).tolist()
        [10, 0]
        """
        if isinstance(halfspace, Ball):  # which is a pair of the same shapes
            raise InputError("a counter takes only halfspaces; a PointSummary counts balls")
        normals = np.array(halfspace[0], float, order="C", ndmin=2)
        offsets = np.array(halfspace[1], float, ndmin=1)
        if normals.shape != (len(offsets), self._blocks.shape[1]) or offsets.ndim > 1:
            raise InputError(f"give a normal of {self._blocks.shape[1]} numbers for each offset")
        counts = np.empty(len(offsets), np.int64)
        structure = self._blocks, self._to_cone, self._roots, self._nodes, self._lists, self._boxes
        if not _count(*structure, self._total, self._min_count, self._k, normals, offsets, counts):
            raise InputError(
                "a halfspace has a normal that is not finite, or an offset that is NaN"
            )
        return counts if hasattr(halfspace[1], "__len__") else int(counts[0])


def _build_cutting(
    points: Floats, members: Ints, from_cone: Floats, k: int, nodes: list[Any], lists: list[Ints]
) -> None:
    """Append one level's tree of cones to `nodes`, and its conflict lists to `lists`.

    A node is (its first child or -1, the number of its list). The roots are the faces of a cube of
    directions. A node's children are its halves in 2 dimensions, and its quarters in 3.
    """
    face_axes = points.shape[1] - 1
    corners = np.array(list(itertools.product((-1, 1), repeat=face_axes)))
    queue: list[tuple[int, int, Any]] = []
    lists.append(members if len(members) <= _LONGEST_LIST * k else members[:0])
    default_list = len(lists) - 1

    def add(face: int, middle: Floats, half: float, candidates: Ints) -> None:
        nodes.append((-1, default_list))
        if len(lists[default_list]):
            return
        directions = np.insert(
            np.vstack([middle, middle + half * corners]), face // 2, 1 - 2 * (face % 2), axis=1
        )
        heights = directions @ from_cone.T @ (points.take(candidates, axis=0) - points[0]).T
        # A point that lies above k others in each corner direction does so throughout the cone.
        lowest = np.argpartition(heights[0], k - 1)[:k]
        needed = (heights[1:] < heights[1:, lowest].max(axis=1, keepdims=True)).any(axis=0)
        needed[lowest] = True
        heapq.heappush(
            queue, (-needed.sum(), len(nodes) - 1, (face, middle, half, candidates[needed]))
        )

    for face in range(2 * face_axes + 2):
        add(face, np.zeros(face_axes), 1.0, members)
    work = _MOST_WORK * len(members)
    while queue:
        _, node, (face, middle, half, candidates) = heapq.heappop(queue)
        if len(candidates) <= _LONGEST_LIST * k or half < 2.0**-_MAX_DEPTH or work < 0:
            nodes[node] = -1, len(lists)
            lists.append(candidates)
            continue
        nodes[node], work = (len(nodes), default_list), work - len(corners) * len(candidates)
        for corner in corners:
            add(face, middle + corner * half / 2, half / 2, candidates)


def _in_blocks(lists: list[Ints], count: int, longest: int) -> tuple[Ints, list[Ints]]:
    """Group the points in blocks. Return each block's points, and each list's blocks.

    The lists of a level share its blocks of consecutive points. A list whose blocks would hold more
    than `longest` points gets blocks of its own, padded with the last point, which is NaN.
    """
    members, held = [np.arange(count)], []
    end = count // _BLOCK
    for points in lists:
        rows = np.unique(points // _BLOCK)
        if len(rows) * _BLOCK > longest:
            members.append(np.pad(points, (0, -len(points) % _BLOCK), constant_values=count - 1))
            rows = end + np.arange(len(members[-1]) // _BLOCK)
            end += len(rows)
        held.append(rows)
    return np.concatenate(members).reshape(-1, _BLOCK), held


@step
def _cone_of(normal: Floats, to_cone: Floats) -> tuple[int, float, float]:
    """The face of the cube that a direction points at, and its coordinates on that face."""
    x = y = z = 0.0
    for axis in range(len(normal)):
        x, y = x + to_cone[0, axis] * normal[axis], y + to_cone[1, axis] * normal[axis]
        z += to_cone[-1, axis] * normal[axis] * (len(normal) == 3)
    if abs(x) >= abs(y) and abs(x) >= abs(z):
        return int(x < 0), y / abs(x), z / abs(x)
    if abs(y) >= abs(z):
        return 2 + int(y < 0), x / abs(y), z / abs(y)
    return 4 + int(z < 0), x / abs(z), y / abs(z)


@step
def _leaf(nodes: Ints, node: int, u: float, v: float, dimensions: int) -> int:
    while nodes[node, 0] >= 0:
        node = nodes[node, 0] + (2 * int(u >= 0) + int(v >= 0) if dimensions == 3 else int(u >= 0))
        u, v = 2 * u - (1 if u >= 0 else -1), 2 * v - (1 if v >= 0 else -1)
    return node


@step
def _scan(
    blocks: Floats, listed: NDArray[np.uint32], boxes: Floats, normal: Floats, offset: float
) -> int:
    """Count the listed points in a halfspace. In the plane, z repeats y with coefficient 0."""
    z = np.uint64(len(normal) - 1)
    count, a, b, c = 0, normal[0], normal[1], normal[z] * (z == 2)
    low_x, low_y, low_z = np.uint64(a < 0), np.uint64(b < 0), np.uint64(c < 0)
    high_x, high_y, high_z = np.uint64(a >= 0), np.uint64(b >= 0), np.uint64(c >= 0)
    for block in listed:
        box = boxes[block]
        if box[low_x, 0] * a + box[low_y, 1] * b + box[low_z, z] * c > offset:
            continue
        if box[high_x, 0] * a + box[high_y, 1] * b + box[high_z, z] * c <= offset:
            count += _BLOCK
            continue
        axes = blocks[block]
        for n in range(axes.shape[1]):
            count += axes[0, n] * a + axes[1, n] * b + axes[z, n] * c <= offset
    return count


@kernel
def _count(
    blocks: Floats,
    to_cone: Floats,
    roots: Ints,
    nodes: Ints,
    lists: NDArray[np.uint32],
    boxes: Floats,
    total: int,
    min_count: int,
    k: int,
    normals: Floats,
    offsets: Floats,
    counts: Ints,
) -> bool:
    for query in range(len(counts)):
        normal, offset = normals[query], offsets[query]
        if math.isnan(offset) or not math.isfinite(normal[0] + normal[1] + normal[-1]):
            return False
        face, u, v = _cone_of(normal, to_cone)
        level, too_fine = len(roots) - 1, -1  # the coarsest has under k points: none is missed
        while level > too_fine:
            leaf = _leaf(nodes, roots[level] + face, u, v, len(normal))
            listed = lists[nodes[leaf, 1] : nodes[leaf, 2]]
            count = _scan(blocks, listed, boxes, normal, offset)
            if count >= k:  # the list may be incomplete: go back to a coarser level
                level, too_fine = level + 1, level
                continue
            counts[query] = min(count << level, total)
            if count >= min_count or level - 1 == too_fine:
                break
            finer = int(math.log2(k / (count + 2 * math.sqrt(count) + 2)))
            level = max(too_fine + 1, level - max(1, finer))
    return True
