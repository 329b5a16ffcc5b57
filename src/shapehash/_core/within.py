"""Comparing only the items that agree in a label, such as their image or class."""

from typing import Any

import numpy as np

from .._util.arrays import Ints, gather, slices, starts_of
from .._util.workers import progress
from .engine import TOLERANCE, ScoredPairs, join, scored
from .item_type import ItemType, SearchParams
from .segment import Candidates, Part, QueryBatch

_SMALL = 2500  # pairs in a label; scoring them all is quicker than setting up a search


def join_within(
    kind: ItemType[Any],
    a: Part,
    b: Part,
    labels: tuple[Ints, Ints],
    params: SearchParams,
    workers: int,
) -> tuple[ScoredPairs, str]:
    """`labels` are small numbers, one for each position on each side."""
    count = 1 + max(side.max(initial=0) for side in labels)
    (in_a, starts_a), (in_b, starts_b) = (
        _by_label(*side, count) for side in zip((a, b), labels, strict=True)
    )
    small = np.diff(starts_a) * np.diff(starts_b) <= _SMALL
    pieces, routes = [], set()
    with progress("Matching", len(in_a)) as advance:
        scorer = kind.route([b], params._replace(method="exact"), [a])
        queries = in_a[small[labels[0][in_a]]]
        for chunk in slices(len(queries), 2048):
            some = queries[chunk]
            places, starts = gather(starts_b, labels[0][some])
            query = np.repeat(np.arange(len(some)), np.diff(starts))
            every = Candidates(query, in_b[places], np.empty(len(places)))
            probe = QueryBatch(
                a.items, some, np.full(len(some), params.threshold - TOLERANCE), some
            )
            every = every.where(every.item > some[query]) if params.self_join else every
            found = scored(scorer, probe, every)
            pieces.append(found._replace(left=some[found.left]))
            routes.add("all")
            advance(len(some))
        for label in np.flatnonzero(~small).tolist():
            left = a.only(in_a[starts_a[label] : starts_a[label + 1]])
            right = b.only(in_b[starts_b[label] : starts_b[label + 1]])
            batches, route = join(kind, [left], [right], params, workers)
            pieces += batches
            routes.add(route)
            advance(len(left))
    return ScoredPairs.joined(kind, pieces).ranked(), " and ".join(sorted(routes)) or "all"


def _by_label(part: Part, labels: Ints, count: int) -> tuple[Ints, Ints]:
    live = part.positions()
    order = np.argsort(labels[live], kind="stable")
    return live[order], starts_of(np.bincount(labels[live], minlength=count))
