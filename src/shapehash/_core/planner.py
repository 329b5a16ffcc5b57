"""Choosing a route, by trying the candidate indexes on a small sample and counting their work."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from .._minhash.bands import NO_BANDS, banding_for
from .._store.blocks import FEATURES, SIGNATURES
from .._util.arrays import Bools, Ints
from .candidates import NO_MASK, CandidateIndex, PerSegment, Route
from .engine import answer
from .lsh import PROBE_COST, SCAN_COST, LshIndex, SignatureScan, WithFallback, similarity_bounds
from .metric import SearchParams
from .segment import MemorySegment, Segment, spread

_SAMPLE = 48
_ROUNDS = 4  # in which the sample is tried
_LONGEST_TRIAL = 100_000  # microseconds
_EXACT_BONUS = 0.75  # a route that may miss pairs has to be clearly cheaper
_THINNING = 8
_NOT_WORTH_SAVING = 20_000  # microseconds; trying the other routes would take longer


class Sample(NamedTuple):
    items: Segment
    rows: Ints  # that the items have in their collection
    mean_size: float


def plan(
    segments: Sequence[Segment],
    params: SearchParams,
    queries: Sequence[Segment] | None,
    live: Bools = NO_MASK,
) -> Route:
    """Choose the route to the candidates in `segments`, whose `live` rows a mask may tell.

    A search passes no `queries`, and the items stand in for them. So the route, and with it the
    answer to a query, does not depend on which others are asked with it.
    """
    metric, method = params.metric, params.method
    name, build = metric.candidate_index(method)

    def exact_in(some: Sequence[Segment]) -> Route:
        return Route(name, PerSegment(some, (metric, name), build), some, live)

    exact, count = exact_in(segments), sum(segment.size for segment in segments)
    query_count = count if queries is None else sum(segment.size for segment in queries)
    if method == "exact" or not metric.estimated_by_minhash or not count or not query_count:
        return exact

    minhash = metric.item_type.minhash
    banding = NO_BANDS if params.k else banding_for(minhash.hashes, params.floor, minhash.recall)
    if queries is None and not params.k and minhash.banding.keeps(params.floor, minhash.recall):
        banding = minhash.banding
        method = "lsh" if count > metric.always_lsh_above else method

    def hashed(name: str, index: CandidateIndex, blind_spot: float) -> Route:
        unsigned = exact_in([segment.only(segment.unsigned_rows()) for segment in segments])
        index = WithFallback(index, exact.candidates, unsigned.candidates, blind_spot)
        return Route(name, index, segments, live)

    def lsh() -> Route:
        return hashed("lsh", LshIndex(segments, banding, minhash), 0.0)

    def scan() -> Route:
        index = PerSegment(segments, "scan", partial(SignatureScan, minhash))
        return hashed("scan", index, similarity_bounds(minhash.hashes, 1 - minhash.recall)[0])

    if method == "lsh":
        route = lsh() if banding != NO_BANDS else scan() if params.k else exact
    else:
        # Each with a cost that is known without trying it, and the part that a trial misses.
        scanning = SCAN_COST * minhash.hashes * count / (2 if params.self_join else 1)
        options = [(scan, scanning, 0.0)]
        if banding != NO_BANDS:
            posting = 0 if queries is None or banding == minhash.banding else count / query_count
            probing = PROBE_COST * banding.bands * (1 + posting)
            options.insert(0, (lsh, probing, probing))
        route = _cheapest(exact, exact_in, options, params, queries or segments)
    if route is not exact:  # sign the queries now, where it shows as progress
        for segment in queries or []:
            if not segment.has_signatures():
                segment.whole_column(SIGNATURES)
    return route


def _cheapest(
    exact: Route,
    exact_in: Callable[[Sequence[Segment]], Route],
    options: Sequence[tuple[Callable[[], Route], float, float]],
    params: SearchParams,
    queries: Sequence[Segment],
) -> Route:
    segments, item_type = exact.segments, params.metric.item_type
    count, query_count = (sum(s.size for s in side) for side in (segments, queries))
    sample = _sample(queries)
    item_size = sample.mean_size if queries is segments else _sample(segments).mean_size

    scoring = params.metric.scoring_cost(sample.mean_size + item_size)

    # Building the exact index over all the items can cost more than another route's whole work.
    step = _THINNING if count > 1000 * _THINNING and not params.k else 1
    tried = exact if step == 1 else exact_in([s.only(s.rows[::step]) for s in segments])
    cost, unavoidable = _trial(tried, sample, params, scoring)
    best, lowest = exact, _EXACT_BONUS * step * cost
    if lowest * query_count < _NOT_WORTH_SAVING:
        return exact
    signing = 0.0 if params.self_join else item_type.signing_cost(sample.mean_size)
    if not all(segment.has_signatures() for segment in segments):
        signing += item_type.signing_cost(item_size) * count / query_count
    for build, at_least, uncounted in options:
        if signing + at_least + step * unavoidable < lowest:
            route = build()
            if (cost := signing + uncounted + _trial(route, sample, params, scoring)[0]) < lowest:
                best, lowest = route, cost
    return best


def _trial(
    route: Route, sample: Sample, params: SearchParams, scoring: float
) -> tuple[float, float]:
    """Return a query's cost, and the part of it that any route must pay to score the matches."""
    after, cost, matches, tried = params.after(sample.rows), 0.0, 0, 0
    for first in range(min(_ROUNDS, len(after))):
        some = np.arange(first, len(after), _ROUNDS)
        found = answer(route, sample.items, some, after[some], params)
        cost += found.effort + found.scored * scoring
        matches, tried = matches + len(found.left), tried + len(some)
        if cost > _LONGEST_TRIAL:
            break
    return cost / tried, matches * scoring / tried


def _sample(segments: Sequence[Segment]) -> Sample:
    chosen, item_type = spread(segments, _SAMPLE), segments[0].item_type
    rows = np.concatenate([some for _, some in chosen])
    batches = [segment.batch(some) for segment, some in chosen]
    items = MemorySegment(item_type, batches[0].joined(batches), len(rows))
    return Sample(items, rows, float(items.whole_column(FEATURES)[:, -1].mean()))
