"""From pairs to groups of near-duplicates, and to one-to-one assignments."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._store.blocks import FEATURES
from .._util.arrays import Ints
from .._util.kernel import kernel
from .._util.steps import root
from .metric import Metric, SearchParams
from .planner import join
from .segment import Segment, by_segment

_MOST_ROUNDS = 8  # of collapsing different items that happen to share an outline


class Groups:
    """Rows that are connected by pairs, which may arrive a batch at a time."""

    def __init__(self, rows: int) -> None:
        self._parents = np.arange(rows)

    def connect(self, left: Ints, right: Ints) -> None:
        _unite(self._parents, left, right)

    def firsts(self) -> Ints:
        """For each row, the earliest row of its group."""
        while not np.array_equal(self._parents, grandparents := self._parents[self._parents]):
            self._parents = grandparents
        return self._parents

    def members(self) -> tuple[Ints, Ints]:
        """The rows in groups of two or more, by group, and the number of each one's group."""
        firsts = self.firsts()
        rows = np.flatnonzero(np.bincount(firsts)[firsts] > 1)
        rows = rows[np.argsort(firsts[rows], kind="stable")]
        return rows, np.cumsum(firsts[rows] == rows) - 1


def find_groups(parts: Sequence[Segment], params: SearchParams, workers: int) -> tuple[Groups, str]:
    """The connected groups, and the name of the route taken."""
    groups = Groups(sum(part.count for part in parts))
    # Copies would make a quadratic number of pairs, so only the first of each takes part.
    groups.connect(*_copies(parts, params.metric))
    is_first = groups.firsts() == np.arange(len(groups.firsts()))
    distinct = [part.only(part.rows[is_first[part.rows]]) for part in parts]
    batches, route = join(distinct, distinct, params, workers)
    for found in batches:
        groups.connect(found.left, found.right)
    return groups, route


def one_to_one(left: Ints, right: Ints, scores: Any) -> Ints:
    """The pairs kept when they are taken best first and each item is used once, in their order."""
    order = np.argsort(-scores, kind="stable")
    used_left, used_right, kept = set(), set(), []
    for pair, i, j in zip(order.tolist(), left[order].tolist(), right[order].tolist(), strict=True):
        if i not in used_left and j not in used_right:
            used_left.add(i)
            used_right.add(j)
            kept.append(pair)
    return np.sort(np.array(kept, np.int64))


def _copies(parts: Sequence[Segment], metric: Metric) -> tuple[Ints, Ints]:
    """Pairs of rows (an earlier item, a copy of it), found by equal outlines and then scored."""
    originals, copies = [np.empty(0, np.int64)], [np.empty(0, np.int64)]
    if not parts:
        return originals[0], copies[0]
    rows = np.concatenate([part.rows for part in parts])
    keys = np.zeros(len(rows), np.uint64)
    features = np.concatenate([part.values(FEATURES, part.rows) for part in parts])
    for column in features.view(np.uint64).T:
        keys = (keys ^ column ^ (keys >> np.uint64(31))) * np.uint64(0x9E3779B97F4A7C15)

    for _ in range(_MOST_ROUNDS):
        _, firsts, same = np.unique(keys, return_index=True, return_inverse=True)
        later = np.flatnonzero(firsts[same] != np.arange(len(rows)))
        first_rows, rows, keys = rows[firsts[same[later]]], rows[later], keys[later]
        equal = np.zeros(len(rows), bool)
        for part, here in by_segment(parts, first_rows):
            pairs = np.arange(len(rows))[here]
            for other, there in by_segment(parts, rows[here]):
                values = metric.score(part, first_rows[pairs[there]], other, rows[pairs[there]])
                equal[pairs[there]] = values[:, 0] == metric.best
        originals.append(first_rows[equal])
        copies.append(rows[equal])
        rows, keys = rows[~equal], keys[~equal]
    return np.concatenate(originals), np.concatenate(copies)


@kernel
def _unite(parents: Ints, left: Ints, right: Ints) -> None:
    """Union-find, in which a group's root is its earliest row."""
    for pair in range(len(left)):
        first, second = root(parents, left[pair]), root(parents, right[pair])
        parents[max(first, second)] = min(first, second)
