"""Exact search among sketches by a k-d tree, which works as their intrinsic dimension is low.

The tree's axes are the sketches' principal axes, whose distances are lower bounds on d_Q. For the
Frechet distance, lower bounds are the largest difference between two sketches, and the distances
between first points and between last points.
"""

import math
from typing import NamedTuple

import numpy as np

from .._core.candidates import OVERSAMPLE, Candidates, QueryBatch
from .._core.segment import Segment
from .._store.blocks import FEATURES
from .._util.arrays import Bools, Floats, Ints, starts_of
from .._util.kd_order import principal_axes, tile_order
from .._util.kernel import kernel, step
from .._util.steps import admits, keep
from ._geometry import sketches
from ._landmarks import rounding_of

EXTRAS = 8  # features after the sketch: the first and last points, and counts of parts and points

_AXES = 12
_ENDS = 6
_LEAF = 16
_ROUNDING = 1e-11  # of the largest coordinate; far above what rotation and sketching lose


class Projected(NamedTuple):
    sketches: Floats
    points: Floats  # along the principal axes; for Frechet, then the first and last points


class Tree(NamedTuple):
    """Node n of a level covers nodes 2n and 2n + 1 of the level below. Level 0 is the leaves."""

    items: Projected
    rows: Ints
    boxes: Floats  # (nodes, 2, axes): lowest and highest
    level_starts: Ints
    weights: Floats
    frechet: bool  # whether it bounds the Frechet distance; otherwise it gives d_Q


class SketchTree:
    frechet = False

    def __init__(self, segment: Segment, weights: Floats) -> None:
        rows = segment.rows
        features = self._features(segment, rows)
        roots = np.sqrt(weights)
        self._axes = np.zeros((len(weights), _AXES))
        self._axes[:, : len(weights)] = principal_axes(features[:, :-EXTRAS] * roots, _AXES)
        self._axes *= roots[:, None]
        projected = self._projected(features)
        order = tile_order(projected.points, _LEAF)
        items = Projected(projected.sketches[order], projected.points[order])
        self._largest = max(items.sketches.max(), np.abs(items.points).max())

        lows = highs = items.points
        levels: list[Floats] = []
        while not levels or len(lows) > 1:
            firsts = np.arange(0, len(lows), 2 if levels else _LEAF)
            lows, highs = np.minimum.reduceat(lows, firsts), np.maximum.reduceat(highs, firsts)
            levels.append(np.stack([lows, highs], axis=1))
        starts = starts_of([len(level) for level in levels])
        self._tree = Tree(items, rows[order], np.concatenate(levels), starts, weights, self.frechet)

    def propose(self, queries: QueryBatch) -> Candidates:
        features = self._features(queries.segment, queries.rows)
        asked = self._projected(features)
        zeros = rounding_of(asked.sketches, features[:, -EXTRAS:-2], self._tree.weights)
        slacks = zeros + _ROUNDING * np.maximum(self._largest, np.abs(asked.points).max(axis=1))
        buffer = Candidates.buffer(len(slacks), len(self._tree.rows))
        best = queries.best * (OVERSAMPLE if self.frechet else 1)
        stack = np.empty((len(self._tree.level_starts) + 1, 3))
        filled = _descend(
            self._tree,
            asked,
            queries.floors,
            slacks,
            zeros,
            queries.after,
            queries.mask,
            best,
            stack,
            buffer,
        )
        return buffer.filled(filled, 0.0)._replace(
            complete=not self.frechet, exact=not self.frechet
        )

    def _features(self, segment: Segment, rows: Ints) -> Floats:
        return segment.values(FEATURES, rows)

    def _projected(self, features: Floats) -> Projected:
        vectors = np.ascontiguousarray(features[:, :-EXTRAS])
        ends = features[:, -EXTRAS:][:, : _ENDS * self.frechet]
        return Projected(vectors, np.hstack([vectors @ self._axes, ends]))


class FrechetTree(SketchTree):
    frechet = True

    def __init__(self, segment: Segment, landmarks: Floats) -> None:
        self._landmarks = landmarks
        super().__init__(segment, np.full(len(landmarks), 1 / len(landmarks)))

    def _features(self, segment: Segment, rows: Ints) -> Floats:
        """Sketch tracks again with their gaps bridged, as the Frechet distance crosses gaps."""
        features = segment.values(FEATURES, rows)
        if len(gapped := np.flatnonzero(features[:, -2] > 1)):
            bridged = segment.batch(rows[gapped]).bridged()
            features[gapped, :-EXTRAS] = sketches(bridged, self._landmarks)
        return features


@step
def _squared_gap(point: Floats, low: Floats, high: Floats, first: int, stop: int) -> float:
    total = 0.0
    for axis in range(first, stop):
        below, above = low[axis] - point[axis], point[axis] - high[axis]
        gap = below if below > above else above
        gap = gap if gap > 0 else 0.0
        total += gap * gap
    return total


@step
def _nearest_in_box(point: Floats, low: Floats, high: Floats, ends: bool) -> float:
    squared = _squared_gap(point, low, high, 0, _AXES)
    if ends:
        squared = max(squared, _squared_gap(point, low, high, _AXES, _AXES + 3))
        squared = max(squared, _squared_gap(point, low, high, _AXES + 3, _AXES + _ENDS))
    return math.sqrt(squared)


@step
def _landmark_distance(a: Floats, b: Floats, weights: Floats) -> float:
    even = odd = 0.0  # two sums, so that each addition need not wait for the last
    for pair in range(len(a) // 2):
        even += weights[2 * pair] * (a[2 * pair] - b[2 * pair]) ** 2
        odd += weights[2 * pair + 1] * (a[2 * pair + 1] - b[2 * pair + 1]) ** 2
    if len(a) % 2:
        even += weights[-1] * (a[-1] - b[-1]) ** 2
    return math.sqrt(even + odd)


@step
def _largest_difference(a: Floats, b: Floats) -> float:
    largest = 0.0
    for landmark in range(len(a)):
        difference = abs(a[landmark] - b[landmark])
        largest = difference if difference > largest else largest
    return largest


@kernel
def _descend(
    tree: Tree,
    queries: Projected,
    floors: Floats,
    slacks: Floats,
    zeros: Floats,
    after: Ints,
    mask: Bools,
    best: int,
    stack: Floats,
    buffer: Candidates,
) -> int:
    starts, filled = tree.level_starts, 0
    for query in range(len(floors)):
        sketch, point, slack = queries.sketches[query], queries.points[query], slacks[query]
        scores, items, size, radius = buffer.bound[filled:], buffer.row[filled:], 0, -floors[query]
        # Each entry is a level, a node, and its box's distance. The nearer child is on top.
        stack[0, 0], stack[0, 1], stack[0, 2], depth = len(starts) - 2, 0, 0, 1
        while depth:
            depth -= 1
            level, node = int(stack[depth, 0]), int(stack[depth, 1])
            if stack[depth, 2] - slack > radius:
                continue
            if level:
                first = starts[level - 1]
                for child in range(2 * node, min(2 * node + 2, starts[level] - first)):
                    box = tree.boxes[first + child]
                    gap = _nearest_in_box(point, box[0], box[1], tree.frechet)
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = level - 1, child, gap
                    if child % 2 and gap > stack[depth - 1, 2]:
                        stack[depth, 1], stack[depth, 2] = child - 1, stack[depth - 1, 2]
                        stack[depth - 1, 1], stack[depth - 1, 2] = child, gap
                    depth += 1
                continue
            for item in range(node * _LEAF, min((node + 1) * _LEAF, len(tree.rows))):
                if tree.rows[item] <= after[query] or not admits(mask, tree.rows[item]):
                    continue
                own = tree.items.points[item]
                gap = _nearest_in_box(point, own, own, tree.frechet)
                if gap - slack > radius:
                    continue
                if tree.frechet:
                    gap = max(gap, _largest_difference(sketch, tree.items.sketches[item]))
                    gap = max(0.0, gap - slack)
                else:
                    gap = _landmark_distance(sketch, tree.items.sketches[item], tree.weights)
                    gap = gap if gap > zeros[query] else 0.0
                if gap <= radius:
                    size = keep(scores, items, size, best, -gap, tree.rows[item])
                    if size < 0:
                        return -1
                    radius = -scores[0] if size == best else radius
        buffer.query[filled : filled + size] = query
        filled += size
    return filled
