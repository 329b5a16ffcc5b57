"""The points of one level's lattice that lie inside a polygon, as runs along its rows."""

import math
from typing import NamedTuple

import numpy as np

from .._arrays import Floats, Ints, runs_of
from .._kernel import kernel, step
from ._ladder import Ladder


class Rings(NamedTuple):
    """Polygons as flat arrays. An item has parts; a part has a shell and then its holes."""

    xy: Floats  # (vertices, 2); each ring ends with its first vertex
    ring_starts: Ints  # into xy
    part_starts: Ints  # into ring_starts
    item_starts: Ints  # into part_starts

    def vertex_counts(self) -> Ints:
        return np.diff(self.ring_starts[self.part_starts[self.item_starts]])

    def take(self, items: Ints) -> "Rings":
        parts, item_starts = runs_of(self.item_starts, items)
        rings, part_starts = runs_of(self.part_starts, parts)
        vertices, ring_starts = runs_of(self.ring_starts, rings)
        return Rings(self.xy[vertices], ring_starts, part_starts, item_starts)


class Scanline(NamedTuple):
    """Room for the places where one part's edges cross the rows of one lattice."""

    rows: Ints  # of each crossing, in the order met
    columns: Ints  # the first lattice column at or after each crossing
    row_ends: Ints  # into `bounds`
    bounds: Ints  # the columns again, by row and ascending: inside from each even one to the next


def room_for(rings: Rings) -> tuple[Ints, Scanline]:
    """The most crossings that each polygon may cost, and room for them.

    A cap depends on its polygon alone, so that the batch cannot change the polygon's sample.
    """
    caps = 2**17 + 8 * rings.vertex_counts()
    return caps, Scanline(*np.empty((4, caps.max(initial=0) + 1), np.int64))


def sample_runs(rings: Rings, items: Ints, rungs: Ints, ladder: Ladder) -> tuple[Ints, Ints]:
    """The sample of each item on its rung, as rows of (lattice row, first column, stop column).

    Also gives each item's number of runs, which is -1 if it passes its cap.
    """
    caps, scanline = room_for(rings)
    counts, size = np.empty(len(items), np.int64), 64 * len(items) + 64
    while True:
        runs = np.empty((size, 3), np.int64)
        size = _list_runs(rings, items, rungs, caps, ladder, scanline, runs, counts)
        if size <= len(runs):
            return runs[:size], counts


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


@kernel
def _list_runs(
    rings: Rings,
    items: Ints,
    rungs: Ints,
    caps: Ints,
    ladder: Ladder,
    scanline: Scanline,
    runs: Ints,
    counts: Ints,
) -> int:
    """Returns the number of runs. Those that do not fit are only counted."""
    filled = 0
    for n in range(len(items)):
        start, cap, affine = filled, caps[items[n]], ladder.to_lattice[rungs[n]]
        for part in range(rings.item_starts[items[n]], rings.item_starts[items[n] + 1]):
            first_row, row_count = scan_part(rings, part, affine, cap, scanline)
            if row_count < 0:
                filled, start = start, start + 1
                break
            run = 0
            for row in range(row_count):
                while run < scanline.row_ends[row]:
                    first, stop = scanline.bounds[run], scanline.bounds[run + 1]
                    if first < stop and filled < len(runs):
                        runs[filled, 0], runs[filled, 1], runs[filled, 2] = (
                            first_row + row,
                            first,
                            stop,
                        )
                    filled, run = filled + (first < stop), run + 2
            cap -= run
        counts[n] = filled - start
    return filled
