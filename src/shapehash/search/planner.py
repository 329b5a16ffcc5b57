"""Choosing a route, by trying the candidates on a small sample and counting their work."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Ints, starts_of
from .._errors import InputError
from .bands import NO_BANDS, Layout, layout_for
from .engine import Question, answer
from .hashed import PROBE_COST, SCAN_COST
from .kind import Kind
from .parts import OUTLINES, SIGNATURES, ItemsInMemory, Part
from .routes import Route, band_route, exact_route, scan_route

METHODS = ("auto", "exact", "lsh")

_SAMPLE = 48
_EXACT_BONUS = 0.75  # a route that may miss pairs has to be clearly cheaper
_NOT_WORTH_SAVING = 20_000  # microseconds; trying the other routes would take longer
_TOO_LARGE_TO_TRY = 500_000  # items; trying the exact route would read something of each


class Sample(NamedTuple):
    items: ItemsInMemory
    rows: Ints
    mean_size: float


def checked_method(method: str) -> str:
    if method not in METHODS:
        raise InputError(f"method must be 'auto', 'exact' or 'lsh', not {method!r}")
    return method


def plan(
    kind: Kind[Any],
    parts: Sequence[Part],
    question: Question,
    method: str,
    *,
    queries: Sequence[Part] | None,
    stored_bands: Layout = NO_BANDS,
) -> Route:
    """The route to `parts` for a question.

    A search passes no `queries`: the items stand in for them, so that the route, and with it the
    answer to a query, does not depend on which others are asked with it.
    """
    exact, count = exact_route(kind, parts), sum(map(len, parts))
    query_count = count if queries is None else sum(map(len, queries))
    if checked_method(method) == "exact" or not count or not query_count:
        return exact

    hashes, recall = kind.hashing.hashes, kind.hashing.recall
    layout = NO_BANDS if question.k else layout_for(hashes, question.threshold, recall)
    if queries is None and not question.k and stored_bands.keeps(question.threshold, recall):
        layout = stored_bands
        if count > _TOO_LARGE_TO_TRY:
            method = "lsh"
    if method == "lsh":
        if layout != NO_BANDS:
            return _signed(band_route(kind, parts, layout), queries)
        return _signed(scan_route(kind, parts), queries) if question.k else exact

    sample = _sample(kind, queries or parts)
    item_size = sample.mean_size if question.within else _sample(kind, parts).mean_size

    def cost_per_query(route: Route) -> float:
        after = sample.rows if question.within else np.full(len(sample.rows), -1)
        found = answer(route, sample.items, np.arange(len(after)), after, question)
        scoring = found.scored * kind.scoring_cost(sample.mean_size + item_size)
        return (found.effort + scoring) / len(after)

    signing = 0.0
    if not all(part.items.has_signatures() for part in parts):
        signing += kind.signing_cost(item_size) * count / query_count
    if not question.within:
        signing += kind.signing_cost(sample.mean_size)

    # Each with a cost that is known without trying it, which often rules it out.
    options: list[tuple[Callable[[], Route], float, float]] = []
    if layout != NO_BANDS:
        posting = 0 if queries is None or layout == stored_bands else count / query_count
        probing = PROBE_COST * layout.bands * (1 + posting)
        options.append((lambda: band_route(kind, parts, layout), probing, probing))
    scanning = SCAN_COST * hashes * count / (2 if question.within else 1)
    options.append((lambda: scan_route(kind, parts), scanning, 0.0))

    best, lowest = exact, _EXACT_BONUS * cost_per_query(exact)
    if lowest * query_count < _NOT_WORTH_SAVING:
        return exact
    for build, at_least, uncounted in options:
        if signing + at_least < lowest:
            route = build()
            if (cost := signing + uncounted + cost_per_query(route)) < lowest:
                best, lowest = route, cost
    return best if best is exact else _signed(best, queries)


def _signed(route: Route, queries: Sequence[Part] | None) -> Route:
    """Sign the queries now, where it shows as progress, and not inside the first batch."""
    for part in queries or []:
        if not part.items.has_signatures():
            part.items.whole_column(SIGNATURES)
    return route


def _sample(kind: Kind[Any], parts: Sequence[Part]) -> Sample:
    """Evenly spaced live items."""
    starts = starts_of([len(part) for part in parts])
    size = min(_SAMPLE, int(starts[-1]))
    ranks = (2 * np.arange(size) + 1) * starts[-1] // (2 * size)
    batches, rows = [], []
    for part, start, stop in zip(parts, starts, starts[1:], strict=False):
        positions = part.positions()[ranks[(ranks >= start) & (ranks < stop)] - start]
        if len(positions):
            batches.append(kind.take(*part.items.fetch(positions)))
            rows.append(part.first_row + positions)
    items = ItemsInMemory(kind, kind.concatenate(batches), size, workers=1)
    return Sample(items, np.concatenate(rows), float(items.whole_column(OUTLINES)[:, -1].mean()))
