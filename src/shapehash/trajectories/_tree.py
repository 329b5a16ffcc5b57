"""Exact search among sketches. They lie near a space of few dimensions, so a k-d tree works.

The tree's axes are the sketches' principal axes, where distances are no longer than d_Q. For the
Frechet distance, lower bounds are the largest difference between two sketches, and the distances
between first points and between last points.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._core.routes import Route
from .._core.segment import OVERSAMPLE, Candidates, Items, Part, QueryBatch
from .._store.blocks import FEATURES
from .._util.arrays import Floats, Ints, starts_of
from .._util.kd_order import principal_axes, tile_order
from .._util.kernel import kernel, step
from .._util.steps import keep
from ._geometry import sketches
from ._landmarks import between

EXTRAS = 8  # in an outline after the sketch: the first and last points, parts and points

_AXES = 12
_ENDS = 6
_LEAF = 16
_ROUNDING = 1e-11  # of the largest coordinate; far above what rotation and sketching lose


class Placed(NamedTuple):
    sketches: Floats
    places: Floats  # along the principal axes; for Frechet, then the first and last points


class Tree(NamedTuple):
    """Node n of a level covers nodes 2n and 2n + 1 of the level below. Level 0 is the leaves."""

    items: Placed
    positions: Ints
    boxes: Floats  # (nodes, 2, places): lowest and highest
    level_starts: Ints
    weights: Floats


class SketchRoute(Route):
    def __init__(self, parts: Sequence[Part], weights: Floats) -> None:
        super().__init__("tree", parts, "dq", lambda part: SketchTree(part, weights))
        self._weights = weights

    def score(self, probe: QueryBatch, candidates: Candidates) -> Floats:
        if candidates.complete:  # from the tree, whose bounds are d_Q itself
            return candidates.bound[:, None]
        distances = np.empty(len(candidates.item))
        for part in self.parts:
            here = part.holds(candidates.item)
            a = probe.queries.values(FEATURES, probe.positions[candidates.query[here]])
            b = part.items.values(FEATURES, candidates.item[here] - part.first_row)
            distances[here] = between(a[:, :-EXTRAS], b[:, :-EXTRAS], self._weights)
        return -distances[:, None]


class SketchTree:
    frechet = False

    def __init__(self, part: Part, weights: Floats) -> None:
        positions = part.positions()
        features = self._features(part.items, positions)
        self._weights, roots = weights, np.sqrt(weights)
        self._axes = np.zeros((len(weights), _AXES))
        self._axes[:, : len(weights)] = principal_axes(features[:, :-EXTRAS] * roots, _AXES)
        self._axes *= roots[:, None]
        placed = self._placed(features)
        order = tile_order(placed.places, _LEAF)
        items = Placed(placed.sketches[order], placed.places[order])
        self._largest = max(items.sketches.max(), np.abs(items.places).max())

        lows = highs = items.places
        levels: list[Floats] = []
        while not levels or len(lows) > 1:
            firsts = np.arange(0, len(lows), 2 if levels else _LEAF)
            lows, highs = np.minimum.reduceat(lows, firsts), np.maximum.reduceat(highs, firsts)
            levels.append(np.stack([lows, highs], axis=1))
        starts = starts_of([len(level) for level in levels])
        self._tree = Tree(items, positions[order], np.concatenate(levels), starts, weights)

    def propose(self, probe: QueryBatch) -> Candidates:
        queries = self._placed(self._features(probe.queries, probe.positions))
        slacks = _ROUNDING * np.maximum(self._largest, np.abs(queries.places).max(axis=1))
        buffer = Candidates.buffer(len(slacks), len(self._tree.positions))
        best = probe.best * (OVERSAMPLE if self.frechet else 1)
        stack = np.empty((len(self._tree.level_starts) + 1, 3))
        filled = _descend(
            self._tree, queries, probe.floors, slacks, probe.after, best, stack, buffer
        )
        return buffer.filled(filled, 0.0)._replace(complete=not self.frechet)

    def _features(self, items: Items, positions: Ints) -> Floats:
        return items.values(FEATURES, positions)

    def _placed(self, features: Floats) -> Placed:
        vectors = np.ascontiguousarray(features[:, :-EXTRAS])
        ends = features[:, -EXTRAS:][:, : _ENDS * self.frechet]
        return Placed(vectors, np.hstack([vectors @ self._axes, ends]))


class FrechetTree(SketchTree):
    frechet = True

    def __init__(self, part: Part, landmarks: Floats) -> None:
        self._landmarks = landmarks
        super().__init__(part, np.full(len(landmarks), 1 / len(landmarks)))

    def _features(self, items: Items, positions: Ints) -> Floats:
        """The Frechet distance walks across a track's gaps, so its bound must sketch them too."""
        features = items.values(FEATURES, positions)
        if len(gapped := np.flatnonzero(features[:, -2] > 1)):
            batch, places = items.fetch(positions[gapped])
            features[gapped, :-EXTRAS] = sketches(batch.take(places).bridged(), self._landmarks)
        return features


@step
def _squared_gap(place: Floats, low: Floats, high: Floats, first: int, stop: int) -> float:
    total = 0.0
    for axis in range(first, stop):
        below, above = low[axis] - place[axis], place[axis] - high[axis]
        gap = below if below > above else above
        gap = gap if gap > 0 else 0.0
        total += gap * gap
    return total


@step
def _nearest_in_box(place: Floats, low: Floats, high: Floats) -> float:
    squared = _squared_gap(place, low, high, 0, _AXES)
    if len(place) > _AXES:
        squared = max(squared, _squared_gap(place, low, high, _AXES, _AXES + 3))
        squared = max(squared, _squared_gap(place, low, high, _AXES + 3, _AXES + _ENDS))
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
    queries: Placed,
    floors: Floats,
    slacks: Floats,
    after: Ints,
    best: int,
    stack: Floats,
    buffer: Candidates,
) -> int:
    starts, filled = tree.level_starts, 0
    for query in range(len(floors)):
        sketch, place, slack = queries.sketches[query], queries.places[query], slacks[query]
        scores, items, size, radius = buffer.bound[filled:], buffer.item[filled:], 0, -floors[query]
        # Each entry is a level, a node, and how near its box is. The nearer child is on top.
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
                    gap = _nearest_in_box(place, box[0], box[1])
                    stack[depth, 0], stack[depth, 1], stack[depth, 2] = level - 1, child, gap
                    if child % 2 and gap > stack[depth - 1, 2]:
                        stack[depth, 1], stack[depth, 2] = child - 1, stack[depth - 1, 2]
                        stack[depth - 1, 1], stack[depth - 1, 2] = child, gap
                    depth += 1
                continue
            for item in range(node * _LEAF, min((node + 1) * _LEAF, len(tree.positions))):
                if tree.positions[item] <= after[query]:
                    continue
                gap = _nearest_in_box(place, tree.items.places[item], tree.items.places[item])
                if gap - slack > radius:
                    continue
                if len(place) > _AXES:
                    gap = max(gap, _largest_difference(sketch, tree.items.sketches[item]))
                    gap = max(0.0, gap - slack)
                else:
                    gap = _landmark_distance(sketch, tree.items.sketches[item], tree.weights)
                if gap <= radius:
                    size = keep(scores, items, size, best, -gap, tree.positions[item])
                    if size < 0:
                        return -1
                    radius = -scores[0] if size == best else radius
        buffer.query[filled : filled + size] = query
        filled += size
    return filled
