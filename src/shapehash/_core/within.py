"""A partitioned join, which compares only the items that agree in a label such as their class."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from .._util.arrays import Ints, gather, owners, starts_of
from .._util.workers import by_chunk, progress
from .candidates import Candidates, QueryBatch, Route
from .engine import ScoredPairs, find, scored
from .metric import TOLERANCE, SearchParams
from .planner import plan
from .segment import Segment, by_segment, live_rows, subset

_SMALL = 2500  # pairs in a label; trying them all is quicker than building an index


def join_within(
    a: Sequence[Segment],
    b: Sequence[Segment],
    labels: Sequence[Ints],
    params: SearchParams,
    workers: int,
    solve: Callable[[Route, Sequence[Segment], SearchParams, int], Iterator[ScoredPairs]] = find,
) -> Iterator[tuple[ScoredPairs, str]]:
    """Yield unranked matches with their routes. `labels` has a code for each row of each side.

    `solve` finds the matches of each label that is large enough for a route of its own.
    """
    count = 1 + max(side.max(initial=0) for side in labels)
    (in_a, starts_a), (in_b, starts_b) = map(_by_label, (a, b), labels, (count, count))
    small = np.diff(starts_a) * np.diff(starts_b) <= _SMALL

    def every_pair(segment: Segment, rows: Ints) -> Iterator[tuple[slice, ScoredPairs]]:
        def work(chunk: slice) -> ScoredPairs:
            some = rows[chunk]
            positions, starts = gather(starts_b, labels[0][some])
            floors = np.full(len(some), params.floor - TOLERANCE)
            queries = QueryBatch(segment, some, floors, params.after(some))
            found = _among(b, queries, owners(starts), in_b[positions], params)
            return found._replace(left=some[found.left])

        return by_chunk(work, len(rows), workers, 2048)

    with progress("Matching", len(in_a)) as advance:
        for segment in a:
            for chunk, found in every_pair(segment, segment.rows[small[labels[0][segment.rows]]]):
                advance(chunk.stop - chunk.start)
                yield found, "all"
        for label in np.flatnonzero(~small).tolist():
            queries = subset(a, in_a[starts_a[label] : starts_a[label + 1]])
            route = plan(subset(b, in_b[starts_b[label] : starts_b[label + 1]]), params, queries)
            for found in solve(route, queries, params, workers):
                advance(found.answered)
                yield found, route.name


def _among(
    segments: Sequence[Segment], queries: QueryBatch, query: Ints, rows: Ints, params: SearchParams
) -> ScoredPairs:
    """Score the pairs of a query and a row that the metric's bound does not rule out."""
    pairs, metric = Candidates(query, rows, np.empty(len(rows))), params.metric
    if params.self_join:
        pairs = pairs.where((rows > queries.after[query]) & (rows != queries.rows[query]))
    for segment, here in by_segment(segments, pairs.row):
        asked = queries.segment, queries.rows[pairs.query[here]]
        pairs.bound[here] = metric.sign * metric.bound(*asked, segment, pairs.row[here])
    possible = pairs.where(pairs.bound >= queries.floors[pairs.query])
    return scored(metric, segments, queries, possible)


def _by_label(segments: Sequence[Segment], labels: Ints, count: int) -> tuple[Ints, Ints]:
    rows = live_rows(segments)
    order = np.argsort(labels[rows], kind="stable")
    return rows[order], starts_of(np.bincount(labels[rows], minlength=count))
