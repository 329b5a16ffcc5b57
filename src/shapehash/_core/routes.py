"""Routes: ways to propose candidates from all the parts of a collection."""

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._minhash.bands import Banding
from .._store.blocks import SIGNATURES
from .._util.arrays import Bools, Floats
from .lsh import LshIndex, SignatureScan, similarity_bounds
from .segment import CandidateIndex, Candidates, Part, QueryBatch, score_rows

if TYPE_CHECKING:
    from .hashed_kind import HashedKind


class Route:
    """Asks a finder for each part. Here `QueryBatch.after` and `Candidates.item` are rows."""

    def __init__(
        self,
        name: str,
        parts: Sequence[Part],
        key: Hashable,
        build: Callable[[Part], CandidateIndex],
    ) -> None:
        self.name, self.parts = name, parts
        self._key, self._build = key, build

    def propose(self, probe: QueryBatch) -> Candidates:
        return Candidates.joined(
            [self._from_part(part, probe) for part in self.parts if len(part) and len(probe.after)]
        )

    def score(self, probe: QueryBatch, candidates: Candidates) -> Floats:
        positions = probe.positions[candidates.query]
        return score_rows(probe.queries, positions, self.parts, candidates.item)

    def _from_part(self, part: Part, probe: QueryBatch) -> Candidates:
        finder = part.memo.get(self._key, lambda: self._build(part))
        after = np.clip(probe.after - part.first_row, -1, part.items.count - 1)
        found = finder.propose(probe._replace(after=after))
        return found._replace(item=found.item + part.first_row)


class HashedRoute(Route):
    """Proposes by signature, and by the exact route wherever signatures cannot keep the promise.

    That is for items that could not be signed, and for queries whose floor is within `blind_spot`,
    where a match need not agree in any slot.
    """

    def __init__(
        self,
        name: str,
        kind: "HashedKind[Any]",
        parts: Sequence[Part],
        by_signature: CandidateIndex,
        blind_spot: float,
    ) -> None:
        super().__init__(name, parts, "exact", kind.exact_finder)
        self._by_signature, self._exact = by_signature, exact_route(kind, parts)
        self._among_unsigned = exact_route(kind, [_unsigned_in(part) for part in parts])
        self._blind_spot = blind_spot

    def propose(self, probe: QueryBatch) -> Candidates:
        hashed = probe.queries.values(SIGNATURES, probe.positions)[:, 0] != 0
        if not probe.best:
            hashed &= probe.floors > self._blind_spot
        return Candidates.joined(
            [
                _propose_for(hashed, self._by_signature, probe),
                _propose_for(hashed, self._among_unsigned, probe),
                _propose_for(~hashed, self._exact, probe),
            ]
        )


def exact_route(kind: "HashedKind[Any]", parts: Sequence[Part]) -> Route:
    return Route(kind.exact_route, parts, "exact", kind.exact_finder)


def band_route(kind: "HashedKind[Any]", parts: Sequence[Part], banding: Banding) -> Route:
    return HashedRoute("lsh", kind, parts, LshIndex(parts, banding, kind.minhash), 0.0)


def scan_route(kind: "HashedKind[Any]", parts: Sequence[Part]) -> Route:
    blind_spot = similarity_bounds(kind.minhash.hashes, 1 - kind.minhash.recall)[0]
    scan = Route("scan", parts, "scan", partial(SignatureScan, minhash=kind.minhash))
    return HashedRoute("scan", kind, parts, scan, blind_spot)


def _unsigned_in(part: Part) -> Part:
    return part.memo.get("unsigned", lambda: part.only(part.items.unsigned()))


def _propose_for(chosen: Bools, finder: CandidateIndex, probe: QueryBatch) -> Candidates:
    queries = np.flatnonzero(chosen)
    if not len(queries):
        return Candidates.joined([])
    found = finder.propose(probe.only(queries))
    return found._replace(query=queries[found.query])
