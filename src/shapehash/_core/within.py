"""Comparing only the items that agree in a label, such as their image or class."""

import numpy as np

from .._util.arrays import Ints, gather, slices, starts_of
from .._util.workers import progress
from .candidates import Candidates, QueryBatch
from .engine import TOLERANCE, ScoredPairs, scored
from .metric import SearchParams
from .planner import join
from .segment import Segment

_SMALL = 2500  # pairs in a label; scoring them all is quicker than setting up a search


def join_within(
    a: Segment,
    b: Segment,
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
        queries = in_a[small[labels[0][in_a]]]
        for chunk in slices(len(queries), 2048):
            some = queries[chunk]
            places, starts = gather(starts_b, labels[0][some])
            query = np.repeat(np.arange(len(some)), np.diff(starts))
            every = Candidates(query, in_b[places], np.empty(len(places)))
            probe = QueryBatch(a, some, np.full(len(some), params.floor - TOLERANCE), some)
            every = every.where(every.row > some[query]) if params.self_join else every
            found = scored(params.metric, [b], probe, every)
            pieces.append(found._replace(left=some[found.left]))
            routes.add("all")
            advance(len(some))
        for label in np.flatnonzero(~small).tolist():
            left = a.only(in_a[starts_a[label] : starts_a[label + 1]])
            right = b.only(in_b[starts_b[label] : starts_b[label + 1]])
            batches, route = join([left], [right], params, workers)
            pieces += batches
            routes.add(route)
            advance(left.size)
    return ScoredPairs.joined(params.metric, pieces).ranked(params.metric), " and ".join(
        sorted(routes)
    ) or "all"


def _by_label(part: Segment, labels: Ints, count: int) -> tuple[Ints, Ints]:
    live = part.rows
    order = np.argsort(labels[live], kind="stable")
    return live[order], starts_of(np.bincount(labels[live], minlength=count))
