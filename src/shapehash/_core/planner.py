"""Choosing a route, by trying the candidates on a small sample and counting their work."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from .._minhash.bands import NO_BANDS, banding_for
from .._store.blocks import FEATURES, SIGNATURES
from .._util.arrays import Ints
from .._util.checks import one_of
from .engine import answer
from .item_type import ItemType, SearchParams
from .lsh import PROBE_COST, SCAN_COST
from .routes import Route, band_route, exact_route, scan_route
from .segment import ItemsInMemory, Part, spread

if TYPE_CHECKING:
    from .hashed_kind import HashedKind

METHODS = ("auto", "exact", "lsh")

_SAMPLE = 48
_ROUNDS = 4  # in which the sample is tried
_LONGEST_TRIAL = 100_000  # microseconds
_EXACT_BONUS = 0.75  # a route that may miss pairs has to be clearly cheaper
_THINNING = 8
_NOT_WORTH_SAVING = 20_000  # microseconds; trying the other routes would take longer


class Sample(NamedTuple):
    items: ItemsInMemory
    rows: Ints
    mean_size: float


def checked_method(method: str) -> str:
    return one_of("method", method, METHODS)


def plan(
    kind: "HashedKind[Any]",
    parts: Sequence[Part],
    params: SearchParams,
    queries: Sequence[Part] | None,
) -> Route:
    """With no `queries`, the items stand in for them."""
    exact, count = exact_route(kind, parts), sum(map(len, parts))
    query_count = count if queries is None else sum(map(len, queries))
    method, stored_bands = params.method, kind.banding
    if method == "exact" or not count or not query_count:
        return exact

    hashes, recall = kind.minhash.hashes, kind.minhash.recall
    banding = NO_BANDS if params.k else banding_for(hashes, params.threshold, recall)
    if queries is None and not params.k and stored_bands.keeps(params.threshold, recall):
        banding = stored_bands
        if count > kind.most_to_try:
            method = "lsh"
    if method == "lsh":
        if banding != NO_BANDS:
            return _signed(band_route(kind, parts, banding), queries)
        return _signed(scan_route(kind, parts), queries) if params.k else exact

    sample = _sample(kind, queries or parts)
    item_size = sample.mean_size if params.self_join else _sample(kind, parts).mean_size

    def per_query(route: Route) -> tuple[float, float]:
        """The cost of a route, and the part of it that any route must pay, to score the matches."""
        after = sample.rows if params.self_join else np.full(len(sample.rows), -1)
        scoring, cost, matches, tried = kind.scoring_cost(sample.mean_size + item_size), 0.0, 0, 0
        for first in range(min(_ROUNDS, len(after))):
            some = np.arange(first, len(after), _ROUNDS)
            found = answer(route, sample.items, some, after[some], params)
            cost += found.effort + found.scored * scoring
            matches, tried = matches + len(found.left), tried + len(some)
            if cost > _LONGEST_TRIAL:
                break
        return cost / tried, matches * scoring / tried

    signing = 0.0
    if not all(part.items.has_signatures() for part in parts):
        signing += kind.signing_cost(item_size) * count / query_count
    if not params.self_join:
        signing += kind.signing_cost(sample.mean_size)

    # Each with a cost that is known without trying it, which often rules it out.
    options: list[tuple[Callable[[], Route], float, float]] = []
    if banding != NO_BANDS:
        posting = 0 if queries is None or banding == stored_bands else count / query_count
        probing = PROBE_COST * banding.bands * (1 + posting)
        options.append((lambda: band_route(kind, parts, banding), probing, probing))
    scanning = SCAN_COST * hashes * count / (2 if params.self_join else 1)
    options.append((lambda: scan_route(kind, parts), scanning, 0.0))

    # Setting up the exact route for all the items can cost more than another route's whole work.
    step = _THINNING if count > 1000 * _THINNING and not params.k else 1
    tried = (
        exact if step == 1 else exact_route(kind, [p.only(p.positions()[::step]) for p in parts])
    )
    cost, unavoidable = per_query(tried)
    best, lowest = exact, _EXACT_BONUS * step * cost
    if lowest * query_count < _NOT_WORTH_SAVING:
        return exact
    for build, at_least, uncounted in options:
        if signing + at_least + step * unavoidable < lowest:
            route = build()
            if (cost := signing + uncounted + per_query(route)[0]) < lowest:
                best, lowest = route, cost
    return best if best is exact else _signed(best, queries)


def _signed(route: Route, queries: Sequence[Part] | None) -> Route:
    """Sign the queries now, where it shows as progress, and not inside the first batch."""
    for part in queries or []:
        if not part.items.has_signatures():
            part.items.whole_column(SIGNATURES)
    return route


def _sample(kind: ItemType[Any], parts: Sequence[Part]) -> Sample:
    chosen = spread(parts, _SAMPLE)
    batch = kind.concatenate([kind.take(*part.items.fetch(some)) for part, some in chosen])
    rows = np.concatenate([part.first_row + some for part, some in chosen])
    items = ItemsInMemory(kind, batch, len(rows), workers=1)
    return Sample(items, rows, float(items.whole_column(FEATURES)[:, -1].mean()))
