"""Signatures: climb the ladder, and let every sampled point compete for one of the slots.

A slot keeps its point of the coarsest level, then of the lowest rank. The climb ends with the level
that fills the last slot. Two items agree in a slot with probability equal to their Jaccard
similarity. An item that cannot be signed gets zeros, which no slot of a signed item holds.

Any change to the values computed here is a change of the file format.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Ints, Signatures, Words
from .._kernel import kernel, step
from ._ladder import Ladder, first_rungs

_EMPTY = np.uint64(2**64 - 1)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MOST_RUNGS = 14  # millions of points are expected by then, so more would not fill a slot


class Rings(NamedTuple):
    """Polygons as flat arrays. An item has parts; a part has a shell and then its holes."""

    xy: Floats  # (vertices, 2); each ring ends with its first vertex
    ring_starts: Ints  # into xy
    part_starts: Ints  # into ring_starts
    item_starts: Ints  # into part_starts

    def vertex_counts(self) -> Ints:
        return np.diff(self.ring_starts[self.part_starts[self.item_starts]])


class Scanline(NamedTuple):
    """Room for the places where one part's edges cross the rows of one lattice."""

    rows: Ints  # of each crossing, in the order met
    columns: Ints  # the first lattice column at or after each crossing
    row_ends: Ints  # into `bounds`
    bounds: Ints  # the columns again, by row and ascending: inside from each even one to the next


def sign_rings(rings: Rings, areas: Floats, ladder: Ladder, hashes: int) -> Signatures:
    """Sign each polygon. Those of zero area, and slivers past the cap, are left unsigned."""
    # The cap depends on the polygon alone, so that its batch cannot change its signature.
    caps = 2**17 + 8 * rings.vertex_counts()
    scanline = Scanline(*np.empty((4, caps.max(initial=0) + 1), np.int64))
    signatures = np.zeros((len(areas), hashes), np.uint16)
    slots = np.empty(hashes, np.uint64)
    _sign_rings(rings, first_rungs(areas), caps, ladder, scanline, slots, signatures)
    return signatures


# Phase two


@step
def _mix(word: np.uint64) -> np.uint64:
    """The finaliser of SplitMix64."""
    word = (word ^ (word >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return word ^ (word >> np.uint64(31))


@step
def _offer_run(slots: Words, rung: int, row_hash: np.uint64, first: int, stop: int) -> None:
    """Let the points in columns first to stop - 1 of one row compete."""
    coarseness = np.uint64(rung) << np.uint64(54)
    for column in range(first, stop):
        point = _mix(row_hash + np.uint64(column) * _GOLDEN)
        slot = ((point & np.uint64(0xFFFFFFFF)) * np.uint64(len(slots))) >> np.uint64(32)
        rank = coarseness | (point >> np.uint64(10))
        slots[slot] = rank if rank < slots[slot] else slots[slot]


@step
def _finish(slots: Words, signature: NDArray[np.uint16]) -> bool:
    """If every slot is filled, keep 16 bits of each and return True."""
    for slot in range(len(slots)):
        if slots[slot] == _EMPTY:
            return False
    for slot in range(len(slots)):
        # Winning ranks are small, so they resemble each other until they are mixed again.
        bits = _mix(slots[slot]) >> np.uint64(48)
        signature[slot] = bits if bits else np.uint64(1)
    return True


# Phase one for polygons


@step
def _cross_rows(rings: Rings, part: int, affine: Floats, cap: int, scanline: Scanline) -> int:
    """Note where the part's edges cross lattice rows. Returns how often, or -1 past the cap."""
    xy, count = rings.xy, 0
    ux, uy, u_offset = affine[0], affine[1], affine[2]
    vx, vy, v_offset = affine[3], affine[4], affine[5]
    for ring in range(rings.part_starts[part], rings.part_starts[part + 1]):
        start = rings.ring_starts[ring]
        v1 = vx * xy[start, 0] + vy * xy[start, 1] + v_offset
        row1 = math.ceil(v1)
        for vertex in range(start + 1, rings.ring_starts[ring + 1]):
            v0, row0 = v1, row1
            v1 = vx * xy[vertex, 0] + vy * xy[vertex, 1] + v_offset
            row1 = math.ceil(v1)
            if row0 == row1:
                continue
            if count + abs(row1 - row0) > cap:
                return -1
            u0 = ux * xy[vertex - 1, 0] + uy * xy[vertex - 1, 1] + u_offset
            u1 = ux * xy[vertex, 0] + uy * xy[vertex, 1] + u_offset
            slope = (u1 - u0) / (v1 - v0)
            # From the lower end, so that the ring's direction cannot change the rounding.
            u, v, first, stop = (u0, v0, row0, row1) if row0 < row1 else (u1, v1, row1, row0)
            for row in range(first, stop):
                scanline.rows[count] = row
                scanline.columns[count] = math.ceil(u + slope * (row - v))
                count += 1
    return count


@step
def _sort(values: Ints, start: int, stop: int) -> None:
    """Shell sort: as quick as insertion on a few values, and not quadratic on a comb."""
    if stop - start == 2:  # the usual case, without a branch that the processor cannot foresee
        first, second = values[start], values[start + 1]
        values[start], values[start + 1] = min(first, second), max(first, second)
        return
    gap = 1
    while 9 * gap < stop - start:
        gap = 3 * gap + 1
    while gap:
        for place in range(start + gap, stop):
            value = values[place]
            while place - gap >= start and values[place - gap] > value:
                values[place] = values[place - gap]
                place -= gap
            values[place] = value
        gap //= 3


@kernel
def scan_part(
    rings: Rings, part: int, affine: Floats, cap: int, scanline: Scanline
) -> tuple[int, int]:
    """Find the lattice points inside one part by the even-odd rule, as runs in `scanline`.

    Returns the first row and the number of rows, which is -1 if the part passes the cap.
    """
    crossings = _cross_rows(rings, part, affine, cap, scanline)
    if crossings <= 0:
        return 0, crossings
    rows, ends = scanline.rows, scanline.row_ends
    first = last = rows[0]
    for crossing in range(crossings):
        first, last = min(first, rows[crossing]), max(last, rows[crossing])
    row_count = last - first + 1
    if row_count > cap:
        return 0, -1

    for row in range(row_count + 1):
        ends[row] = 0
    for crossing in range(crossings):
        ends[rows[crossing] - first + 1] += 1
    for row in range(row_count):
        ends[row + 1] += ends[row]
    for crossing in range(crossings):  # this moves each row's start along to its end
        row = rows[crossing] - first
        scanline.bounds[ends[row]] = scanline.columns[crossing]
        ends[row] += 1
    for row in range(row_count):
        _sort(scanline.bounds, ends[row - 1] if row else 0, ends[row])
    return first, row_count


@step
def _offer_polygon(
    rings: Rings, item: int, ladder: Ladder, rung: int, cap: int, scanline: Scanline, slots: Words
) -> bool:
    """Let one level's points inside a polygon compete. Returns False if it passes the cap."""
    # Part by part, so that the empty rows between distant parts cost nothing.
    for part in range(rings.item_starts[item], rings.item_starts[item + 1]):
        first_row, row_count = scan_part(rings, part, ladder.to_lattice[rung], cap, scanline)
        if row_count < 0:
            return False
        run = 0
        for row in range(row_count):
            row_hash = _mix(ladder.salts[rung] + np.uint64(first_row + row) * _GOLDEN)
            while run < scanline.row_ends[row]:
                _offer_run(slots, rung, row_hash, scanline.bounds[run], scanline.bounds[run + 1])
                run += 2
        cap -= run
    return True


@kernel
def _sign_rings(
    rings: Rings,
    first_rung: Ints,
    caps: Ints,
    ladder: Ladder,
    scanline: Scanline,
    slots: Words,
    signatures: Signatures,
) -> None:
    for item in range(len(signatures)):
        if first_rung[item] < 0:
            continue
        for slot in range(len(slots)):
            slots[slot] = _EMPTY
        for rung in range(first_rung[item], min(first_rung[item] + _MOST_RUNGS, len(ladder.salts))):
            within_cap = _offer_polygon(rings, item, ladder, rung, caps[item], scanline, slots)
            if not within_cap or _finish(slots, signatures[item]):
                break
