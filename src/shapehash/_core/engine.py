"""From a route's candidates to exact matches: all above a threshold, or the k best."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np

from .._util.arrays import Bools, Floats, Ints, starts_of
from .._util.checks import whole_number
from .._util.workers import CHUNK_ROWS, by_chunk, progress
from .item_type import ItemType, SearchParams
from .routes import Route
from .segment import OVERSAMPLE, BufferFullError, Candidates, Items, Part, QueryBatch, row_count

TOLERANCE = 1e-9  # so that a threshold of 1 finds exact duplicates
ENOUGH_MATCHES = 2**18  # a batch stops with so many, and its other queries go into smaller ones


class ScoredPairs(NamedTuple):
    left: Ints
    right: Ints
    values: Floats  # a column for each of the kind's measures; the first is the score
    effort: float = 0.0  # of proposing
    scored: int = 0
    answered: int = 0  # queries

    @classmethod
    def joined(cls, kind: ItemType[Any], pieces: Sequence["ScoredPairs"]) -> Self:
        nothing = np.empty(0, np.int64)
        pieces = [ScoredPairs(nothing, nothing, np.empty((0, len(kind.measures)))), *pieces]
        left, right, values = (np.concatenate([chunk[n] for chunk in pieces]) for n in range(3))
        effort, scored = sum(p.effort for p in pieces), sum(p.scored for p in pieces)
        return cls(left, right, values, effort, scored)

    def where(self, chosen: Bools | Ints) -> "ScoredPairs":
        places = np.flatnonzero(chosen) if chosen.dtype == bool else chosen
        values = self.values.take(places, axis=0)
        return self._replace(left=self.left[places], right=self.right[places], values=values)

    def ranked(self) -> "ScoredPairs":
        """By query, best first, and ties in the order of the items."""
        if len(self.left) < 1000:
            return self.where(np.lexsort((self.right, -self.values[:, 0], self.left)))
        # Two quick sorts take a third of the time of lexsort's three stable ones.
        scores, ranks = np.unique(-self.values[:, 0], return_inverse=True)
        places, width = (
            (self.left - self.left.min()) * len(scores) + ranks,
            int(self.right.max()) + 1,
        )
        if int(places.max()) * width >= 2**62:
            return self.where(np.lexsort((self.right, places)))
        return self.where(np.argsort(places * width + self.right))


def checked_k(k: int | None, limit: float | None) -> int | None:
    """With neither a k nor a limit on the score, k is 10."""
    if k is None:
        return 10 if limit is None else None
    return whole_number("k", k, 1)


def join(
    kind: ItemType[Any], a: Sequence[Part], b: Sequence[Part], params: SearchParams, workers: int
) -> tuple[Iterator[ScoredPairs], str]:
    """The matches between `a` and `b` in batches, and the name of their route."""
    route = kind.route(b, params, a)
    return find(route, a, params, workers), route.name


def find(
    route: Route, queries: Sequence[Part], params: SearchParams, workers: int
) -> Iterator[ScoredPairs]:
    """Ranked matches between rows of the queries and rows of the route, a batch at a time."""
    for part in queries:
        positions = part.positions()
        with progress("Matching", len(positions)) as advance:
            for found in _find_for(route, part, positions, params, workers):
                advance(found.answered)
                yield found


def _find_for(
    route: Route,
    part: Part,
    positions: Ints,
    params: SearchParams,
    workers: int,
    most: int = CHUNK_ROWS,
) -> Iterator[ScoredPairs]:
    def work(chunk: slice) -> ScoredPairs:
        rows = part.first_row + positions[chunk]
        after = rows if params.self_join else np.full(len(rows), -1)
        found = answer(route, part.items, positions[chunk], after, params, ENOUGH_MATCHES)
        return found._replace(left=rows[found.left])

    for chunk, found in by_chunk(work, len(positions), workers, most):
        yield found
        if len(rest := positions[chunk][found.answered :]):
            yield from _find_for(route, part, rest, params, workers, found.answered // 4 + 1)


def answer(
    route: Route,
    queries: Items,
    positions: Ints,
    after: Ints,
    params: SearchParams,
    enough: float = np.inf,
) -> ScoredPairs:
    """Ranked matches for a batch of queries, or for as many of its first ones as give `enough`.

    `left` counts through `positions`.
    """
    floors = np.full(len(positions), params.threshold - TOLERANCE)
    probe = QueryBatch(queries, positions, floors, after)
    pieces, answered, held, size = [], 0, 0, len(positions)
    while answered < len(positions) and held < enough:
        some = np.arange(answered, min(answered + size, len(positions)))
        try:
            found = _answer_at_once(route, probe.only(some), params.k)
        except BufferFullError:
            if not (size := len(some) // 2):
                raise
            continue
        pieces.append(found._replace(left=found.left + answered) if answered else found)
        answered, held = answered + len(some), held + len(found.left)
    found = pieces[0] if len(pieces) == 1 else ScoredPairs.joined(queries.kind, pieces)
    return found._replace(answered=answered)


def _answer_at_once(route: Route, probe: QueryBatch, k: int | None) -> ScoredPairs:
    if k is not None:
        return _nearest(route, probe, k)
    candidates = route.propose(probe)
    return scored(route, probe, candidates)._replace(effort=candidates.effort).ranked()


def scored(route: Route, probe: QueryBatch, candidates: Candidates) -> ScoredPairs:
    query, item = candidates.query, candidates.item
    values = route.score(probe, candidates)
    matching = values[:, 0] >= probe.floors[query]
    matching &= values[:, 0] > probe.queries.kind.worst_score
    return ScoredPairs(query, item, values, scored=len(item)).where(matching)


def _nearest(route: Route, probe: QueryBatch, k: int) -> ScoredPairs:
    """Score the most promising first. The k-th score so far then rules out most of the others."""
    k = min(k, row_count(route.parts) + 1)
    queries, best = len(probe.floors), OVERSAMPLE * k

    seeds = route.propose(probe._replace(best=k))
    if not seeds.complete:
        seeds = seeds.where(_most_promising(seeds, queries, best))
    found, probe = _best_k(scored(route, probe, seeds), probe, k)
    if seeds.complete:
        return found._replace(effort=seeds.effort)

    waiting = route.propose(probe)
    effort = seeds.effort + waiting.effort
    rows = 1 + max(seeds.item.max(initial=0), waiting.item.max(initial=0))
    pairs, seed_pairs = waiting.query * rows + waiting.item, seeds.query * rows + seeds.item
    waiting = waiting.where(~np.isin(pairs, seed_pairs, assume_unique=True))
    while len(waiting.item):
        best *= 4
        now = _most_promising(waiting, queries, best)
        more = scored(route, probe, waiting.where(now))
        found, probe = _best_k(ScoredPairs.joined(probe.queries.kind, [found, more]), probe, k)
        waiting = waiting.where(~now & (waiting.bound >= probe.floors[waiting.query]))
    return found._replace(effort=effort)


def _most_promising(candidates: Candidates, queries: int, best: int) -> Bools:
    """Each query's `best` highest bounds.

    Ties are all taken, so that the choice does not depend on how the items are split into parts.
    """
    # The bits of a positive float sort as it does, and one sort of integers is the fastest.
    bits = np.abs(candidates.bound).view(np.int64) >> 32
    weakness = 2**31 - np.where(candidates.bound < 0, -bits, bits)
    in_order = np.sort(candidates.query << 32 | weakness) & 0xFFFFFFFF
    starts = starts_of(np.bincount(candidates.query, minlength=queries))
    last_taken = np.minimum(starts[:-1] + best, starts[1:]) - 1
    return weakness <= in_order[last_taken[candidates.query]]


def _best_k(found: ScoredPairs, probe: QueryBatch, k: int) -> tuple[ScoredPairs, QueryBatch]:
    """Each query's k best, and the probe with its floors raised to the k-th scores."""
    found = found.ranked()
    starts = starts_of(np.bincount(found.left, minlength=len(probe.floors)))
    rank = np.arange(len(found.left)) - starts[found.left]
    floors = probe.floors.copy()
    floors[found.left[rank == k - 1]] = found.values[rank == k - 1, 0]
    return found.where(rank < k), probe._replace(floors=floors)
