"""The two ways to propose by signature: look up its bands, or compare it with all the others."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Signatures
from .._kernel import kernel, step
from .bands import BANDS_SHARE, Layout, band_keys, collide
from .parts import SIGNATURES, Candidates, Part, Probe

Bytes = NDArray[np.uint8]
Counts = NDArray[np.uint16]

_TILE = 1024  # items whose counts stay in the fastest cache while all their slots go by

# Microseconds, for the planner.
PROBE_COST = 0.12  # a band looked up, or posted
SCAN_COST = 4e-5  # a slot of one item compared
_COLLISION_COST = 0.004
_AGREEMENT_COST = 0.05


@lru_cache(maxsize=16)
def similarity_bounds(hashes: int, miss: float) -> Floats:
    """For each number of agreeing slots, the highest similarity that is still plausible.

    A pair's similarity is above its bound with probability at most `miss` (Clopper and Pearson).
    """
    from scipy.special import betaincinv

    agreeing = np.arange(hashes)
    return np.append(betaincinv(agreeing + 1, hashes - agreeing, 1 - miss), 1.0)


class BandFinder:
    def __init__(self, part: Part, layout: Layout) -> None:
        self._part, self._layout = part, layout
        hashing = part.items.kind.hashing
        self._bounds = similarity_bounds(hashing.hashes, (1 - BANDS_SHARE) * (1 - hashing.recall))

    def propose(self, probe: Probe) -> Candidates:
        items, live = self._part.items, self._part.live
        signatures = probe.queries.values(SIGNATURES, probe.positions)
        keys = band_keys(signatures, self._layout)
        room = Candidates.room(len(keys), items.count)
        postings, seen = items.postings(self._layout, keys), np.zeros(items.count, np.int32)
        count, collisions = collide(keys, probe.after, postings, seen, room.query, room.item)
        found = room.filled(count, _COLLISION_COST * collisions + _AGREEMENT_COST * count)
        if live is not None:
            found = found.where(live[found.item])
        stored, places = items.column(SIGNATURES, found.item)
        _bound_by_agreement(signatures, found.query, stored, places, self._bounds, found.bound)
        return found.where(found.bound >= probe.floors[found.query])


class ScanFinder:
    """Compares only the low byte of each slot; the rare chance agreement costs no recall."""

    def __init__(self, part: Part) -> None:
        hashing = part.items.kind.hashing
        self._bounds = similarity_bounds(hashing.hashes, 1 - hashing.recall)
        self._positions = np.setdiff1d(part.positions(), part.items.unsigned(), assume_unique=True)
        count = len(self._positions)
        width = min(_TILE, max(1, count))
        low_bytes = np.zeros((-(-count // width) * width, hashing.hashes), np.uint8)
        low_bytes[:count] = part.items.whole_column(SIGNATURES).astype(np.uint8)[self._positions]
        tiles = low_bytes.reshape(-1, width, hashing.hashes)
        self._tiles = np.ascontiguousarray(tiles.transpose(0, 2, 1))

    def propose(self, probe: Probe) -> Candidates:
        queries = probe.queries.values(SIGNATURES, probe.positions).astype(np.uint8)
        needed = np.maximum(1, np.searchsorted(self._bounds, probe.floors))
        firsts = np.searchsorted(self._positions, probe.after, side="right")
        count, (tiles, hashes, width) = len(self._positions), self._tiles.shape
        room = Candidates.room(len(queries), count)
        counts, tally = np.empty(tiles * width, np.uint16), np.empty(hashes + 1, np.int64)
        filled = _scan(
            queries, needed, firsts, probe.best, self._tiles, count, self._bounds,
            np.empty(width, np.uint8), counts, tally, room,
        )  # fmt: skip
        found = room.filled(filled, SCAN_COST * hashes * float(np.sum(count - firsts)))
        return found._replace(item=self._positions[found.item])


@kernel
def _bound_by_agreement(
    a: Signatures, in_a: Ints, b: Signatures, in_b: Ints, bounds: Floats, result: Floats
) -> None:
    for pair in range(len(result)):
        first, second, agreeing = a[in_a[pair]], b[in_b[pair]], np.uint16(0)
        for slot in range(len(first)):
            agreeing = np.uint16(agreeing + (first[slot] == second[slot]))
        result[pair] = bounds[agreeing]


@step
def _count_agreements(query: Bytes, tile: Bytes, narrow: Bytes, counts: Counts) -> None:
    """Count in bytes, which vectorises widest, and carry over before they can overflow."""
    for item in range(len(counts)):
        counts[item] = 0
    for first_slot in range(0, len(query), 255):
        for item in range(len(narrow)):
            narrow[item] = 0
        for slot in range(first_slot, min(first_slot + 255, len(query))):
            stored, wanted = tile[slot], query[slot]
            for item in range(len(narrow)):
                narrow[item] += stored[item] == wanted
        for item in range(len(counts)):
            counts[item] += narrow[item]


@step
def _count_of_the_best(counts: Counts, best: int, tally: Ints) -> int:
    """The highest count that `best` items reach."""
    for agreeing in range(len(tally)):
        tally[agreeing] = 0
    for item in range(len(counts)):
        tally[counts[item]] += 1
    for agreeing in range(len(tally) - 1, 0, -1):
        best -= tally[agreeing]
        if best <= 0:
            return agreeing
    return 0


@kernel
def _scan(
    queries: Bytes,
    needed: Ints,
    firsts: Ints,
    best: int,
    tiles: Bytes,
    item_count: int,
    bounds: Floats,
    narrow: Bytes,
    counts: Counts,
    tally: Ints,
    room: Candidates,
) -> int:
    width, filled = len(narrow), 0
    for query in range(len(queries)):
        first, least = firsts[query], needed[query]
        for tile in range(first // width, len(tiles)):
            tile_counts = counts[tile * width : (tile + 1) * width]
            _count_agreements(queries[query], tiles[tile], narrow, tile_counts)
        wanted = counts[first:item_count]
        if best:
            least = max(least, _count_of_the_best(wanted, best, tally))
        for item in range(len(wanted)):
            if wanted[item] >= least:
                if filled == len(room.item):
                    return -1
                room.query[filled], room.item[filled] = query, first + item
                room.bound[filled] = bounds[wanted[item]]
                filled += 1
    return filled
