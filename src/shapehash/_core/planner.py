"""Choosing a route, by trying the candidate indexes on a small sample and counting their work."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from .._minhash.bands import NO_BANDS, Banding
from .._store.blocks import FEATURES, SIGNATURES
from .._util.arrays import Bools
from . import pilots
from .candidates import NO_MASK, CandidateIndex, PerSegment, QueryBatch, Route
from .engine import Scored, answer
from .lsh import PROBE_COST, SCAN_COST, LshIndex, SignatureScan, WithFallback, bounds_for_scan
from .metric import SearchParams
from .pilots import Draw, Pilot
from .segment import Segment

_ROUNDS = 4  # in which the pilot's queries are tried, if that may take long
_LONGEST_TRIAL = 100_000  # microseconds
_EXACT_BONUS = 0.75  # a route that may miss pairs has to be clearly cheaper
_NOT_WORTH_SAVING = 20_000  # microseconds; trying the other routes would take longer
_CHOICES_KEPT = 64
_UNREACHABLE = 10.0  # a floor so high that no index reads an item for it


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
    metric, method, count = params.metric, params.method, sum(s.size for s in segments)
    query_count = count if queries is None else sum(segment.size for segment in queries)
    if method == "exact" or not metric.estimated_by_minhash or not count or not query_count:
        return _route("exact", segments, params, NO_BANDS, live)

    minhash = metric.item_type.minhash
    if params.k:
        banding = NO_BANDS
    elif queries is None and minhash.stored_bands_keep(params.floor):
        banding = minhash.banding
        method = "lsh" if count > metric.always_lsh_above else method
    else:
        banding = minhash.banding_for(params.floor)

    if method == "lsh":
        choice = "lsh" if banding != NO_BANDS else "scan" if params.k else "exact"
    elif queries is None:
        choice = _for_search(segments, params, banding)
    else:
        posting = 0 if banding == minhash.banding else count / query_count
        choice = _cheapest(pilots.for_join(segments, queries, params), params, banding, posting)
    if choice != "exact":  # sign the queries now, where it shows as progress
        for segment in queries or []:
            if not segment.has_signatures():
                segment.whole_column(SIGNATURES)
    return _route(choice, segments, params, banding, live)


def _route(
    choice: str, segments: Sequence[Segment], params: SearchParams, banding: Banding, live: Bools
) -> Route:
    """Assemble a route from indexes that are kept with their segments, and built on first use."""
    metric = params.metric
    name, build = metric.candidate_index(params.method)
    exact = PerSegment(segments, (metric, name), build)
    if choice == "exact":
        return Route(name, exact, segments, live)

    def among_unsigned(segment: Segment) -> CandidateIndex | None:
        unsigned = segment.only_unsigned()
        return build(unsigned) if unsigned.size else None

    minhash = metric.item_type.minhash
    unsigned: CandidateIndex = PerSegment(segments, (metric, name, "unsigned"), among_unsigned)
    if params.k:
        unsigned = Scored(metric, Route(name, unsigned, segments, live))
    if choice == "lsh":
        index = WithFallback(LshIndex(segments, banding, minhash), exact, unsigned, 0.0)
    else:
        at_threshold = not params.k or params.floor > 0
        bounds = bounds_for_scan(minhash, at_threshold)
        scan = PerSegment(segments, ("scan", at_threshold), partial(SignatureScan, minhash, bounds))
        index = WithFallback(scan, exact, unsigned, bounds[0])
    return Route(choice, index, segments, live)


def _for_search(segments: Sequence[Segment], params: SearchParams, banding: Banding) -> str:
    """Choose by a pilot that few writes change, and repeat the trial only when one does."""
    # Kept with the first segment, because rows are renumbered only when that is replaced.
    choices = segments[0].indexes.get("choices", dict[tuple[SearchParams, Draw], str])
    draw = Draw.of(segments)
    if (choice := choices.get((params, draw))) is None:
        pilot = draw.pilot(segments)
        choice = _cheapest(pilot, params, banding, 0) if pilot else "exact"
        if len(choices) >= _CHOICES_KEPT:
            choices.clear()
        choices[params, draw] = choice
    return choice


def _cheapest(pilot: Pilot, params: SearchParams, banding: Banding, posting: float) -> str:
    """`posting` is the number of items whose bands must be inserted, for each query."""
    item_type = params.metric.item_type
    query_size, item_size = (
        float(side.values(FEATURES, side.rows)[:, -1].mean())
        for side in (pilot.queries, pilot.items)
    )
    scoring = params.metric.scoring_cost(query_size + item_size)

    def trial(choice: str) -> tuple[float, float]:
        route = _route(choice, [pilot.items], params, banding, NO_MASK)
        return _trial(route, pilot, params, scoring)

    cost, unavoidable = trial("exact")
    best, lowest = "exact", _EXACT_BONUS * cost
    if lowest * pilot.query_count < _NOT_WORTH_SAVING:
        return best
    signing = 0.0 if params.self_join else item_type.signing_cost(query_size)
    if not pilot.signed:
        signing += item_type.signing_cost(item_size) * pilot.item_count / pilot.query_count

    # Each with a cost that is known without trying it, and the part that a trial misses.
    scanning = (
        SCAN_COST * item_type.minhash.hashes * pilot.item_count / (2 if params.self_join else 1)
    )
    probing = PROBE_COST * banding.bands * (1 + posting)
    options = [("lsh", probing, probing)] * (banding != NO_BANDS) + [("scan", scanning, 0.0)]
    for choice, at_least, uncounted in options:
        if signing + at_least + unavoidable < lowest:
            cost = signing + uncounted + trial(choice)[0]
            if cost < lowest:
                best, lowest = choice, cost
    return best


def _trial(route: Route, pilot: Pilot, params: SearchParams, scoring: float) -> tuple[float, float]:
    """Return a query's cost among all the items, and the part that any route pays for matches."""
    share = 1.0
    if params.k:
        # The pilot's best item stands for `scale` of them, which may be more than were asked for.
        wanted = min(params.k, pilot.item_count) / pilot.scale
        params, share = params._replace(k=max(1, round(wanted))), min(1, wanted)
    proposing, scored, matches, tried = 0.0, 0, 0, 0
    rounds = _ROUNDS if pilot.queries.size * pilot.items.size * scoring > _LONGEST_TRIAL else 1
    for first in range(min(rounds, pilot.queries.size)):
        some = np.arange(first, pilot.queries.size, rounds)
        found = answer(route, pilot.queries, some, pilot.after[some], params)
        proposing, scored = proposing + found.effort, scored + found.scored
        matches, tried = matches + len(found.left), tried + len(some)
        if proposing + scored * scoring > _LONGEST_TRIAL:
            break
    if pilot.scale > 1 and proposing:
        fixed = min(proposing, _fixed_effort(route, pilot, params) * tried)
        proposing -= fixed * (1 - 1 / pilot.scale)
    each = pilot.scale / tried
    return (proposing + scored * scoring * share) * each, matches * scoring * share * each


def _fixed_effort(route: Route, pilot: Pilot, params: SearchParams) -> float:
    """Return the effort of a query that wants no item, such as that of looking its keys up."""
    rows = pilot.queries.rows
    floors, after = np.full(len(rows), _UNREACHABLE), np.full(len(rows), pilot.items.count)
    found = route.candidates.propose(QueryBatch(pilot.queries, rows, floors, after))
    return found.effort / len(rows) * (2 if params.k and not found.complete else 1)
