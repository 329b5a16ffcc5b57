"""How unevenly a level's lattice meets a polygon's boundary.

Two similar polygons differ in strips along their boundaries. Lattice points are only pairwise
independent: where an edge runs along a line of them, or a comb's teeth repeat with them, a strip
gains or loses many at once.

Moving the boundary along the lattice's rows sweeps such a strip, and it meets a row's point at
the crossing's *phase*, the fractional part of its column. So a histogram of the phases gives the
strip's count for each position that the polygon could have. Columns are treated likewise, as edges
along the rows cross few of them.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._util.arrays import Floats, Ints
from .._util.kernel import kernel, step
from .scanline import Rings, along, caps_of, crossing_edges

Phases = NDArray[np.uint32]  # in units of 2^-32

_STRIPS = 8  # a strip holds this part of the polygon's area, or is half a cell wide
_NARROW = 1.5  # the weight of half a strip, as closer pairs have a smaller margin
_MOST_BINS = 2**16
_STRIDE = 8


class Clumping(NamedTuple):
    """Of a strip's count of points. Both are infinite for a polygon over the scanline's cap."""

    variance: Floats  # summed over the strips on the polygon's two sides
    excess: Floats  # the most by which a count exceeds its mean


class Scratch(NamedTuple):
    edges: Ints
    phases: Phases  # for each side: where rows enter the polygon, and where they leave it
    counts: Ints  # of each side's phases
    bins: Ints  # zeros between uses


def clumping(rings: Rings, items: Ints, affines: Floats, expected: Floats) -> Clumping:
    """Measure each item on the lattice that its affine map gives, in which it expects so many."""
    caps = caps_of(rings)
    size = caps.max(initial=0) + _STRIDE
    scratch = Scratch(
        np.empty(size, np.int64),
        np.empty((2, size), np.uint32),
        np.empty(2, np.int64),
        np.zeros(_MOST_BINS, np.int64),
    )
    clockwise = np.empty(len(rings.ring_starts) - 1, bool)
    _find_clockwise(rings, clockwise)
    result = Clumping(np.zeros(len(items)), np.zeros(len(items)))
    _measure(rings, clockwise, items, affines, expected, caps, scratch, result)
    return result


def perimeters(rings: Rings) -> Floats:
    result = np.zeros(len(rings.item_starts) - 1)
    _add_lengths(rings, result)
    return result


@kernel
def _add_lengths(rings: Rings, lengths: Floats) -> None:
    xy = rings.xy
    for item in range(len(lengths)):
        first_part, stop_part = rings.item_starts[item : item + 2]
        for ring in range(rings.part_starts[first_part], rings.part_starts[stop_part]):
            for n in range(rings.ring_starts[ring], rings.ring_starts[ring + 1] - 1):
                dx, dy = xy[n + 1, 0] - xy[n, 0], xy[n + 1, 1] - xy[n, 1]
                lengths[item] += math.sqrt(dx * dx + dy * dy)


@kernel
def _find_clockwise(rings: Rings, clockwise: NDArray[np.bool_]) -> None:
    """Mark the rings that have the polygon on their right."""
    for part in range(len(rings.part_starts) - 1):
        for ring in range(rings.part_starts[part], rings.part_starts[part + 1]):
            xy, area = rings.xy[rings.ring_starts[ring] : rings.ring_starts[ring + 1]], 0.0
            for n in range(len(xy) - 1):
                area += (xy[n, 0] - xy[0, 0] + xy[n + 1, 0] - xy[0, 0]) * (xy[n + 1, 1] - xy[n, 1])
            clockwise[ring] = (area < 0) == (ring == rings.part_starts[part])


@step
def _phase(position: float) -> np.uint32:
    return np.uint32(np.int64((position - np.floor(position)) * 2.0**32))


@step
def _list_phases(
    xy: Floats, clockwise: bool, across: Floats, up: Floats, cap: int, scratch: Scratch
) -> bool:
    """Append the phases at which a ring crosses rows. Returns False over the cap."""
    for edge in scratch.edges[: crossing_edges(xy, up, scratch.edges)]:
        u0, u1 = along(xy, edge, across), along(xy, edge + 1, across)
        v0, v1 = along(xy, edge, up), along(xy, edge + 1, up)
        side, slope = np.int64((v0 < v1) == clockwise), (u1 - u0) / (v1 - v0)
        row, count = math.ceil(min(v0, v1)), scratch.counts[side]
        stop = count + math.ceil(max(v0, v1)) - row
        if stop > cap:
            return False
        phase, advance = _phase(u0 + slope * (row - v0)), _phase(slope)
        while count < stop:
            for n in range(_STRIDE):  # overshooting is quicker than a variable-length loop
                scratch.phases[side, np.uint64(count + n)] = phase + np.uint32(n) * advance
            count, phase = count + _STRIDE, np.uint32(phase + np.uint32(_STRIDE) * advance)
        scratch.counts[side] = stop
    return True


@step
def _spread_over(phases: Phases, bin_count: int, bins: Ints) -> tuple[float, float]:
    """Return the variance of a strip's count, and its largest excess over the mean.

    A strip is two neighbouring bins, so that a clump is not lost by straddling a boundary. One bin
    is tried too: a strip exactly as wide as the gap between lines of points does not vary at all.
    """
    for phase in phases:
        bins[(np.uint64(phase) * np.uint64(bin_count)) >> np.uint64(32)] += 1
    single, double, fullest, previous = 0, 0, 0, bins[bin_count - 1]
    for position in range(bin_count):
        count = previous + bins[position]
        single, double = single + previous * previous, double + count * count
        previous, bins[position], fullest = bins[position], 0, max(fullest, count)
    mean = len(phases) / bin_count
    narrow, wide = single / bin_count - mean * mean, double / bin_count - 4 * mean * mean
    return max(_NARROW * narrow, wide), fullest - 2 * mean


@kernel
def _measure(
    rings: Rings,
    clockwise: NDArray[np.bool_],
    items: Ints,
    affines: Floats,
    expected: Floats,
    caps: Ints,
    scratch: Scratch,
    result: Clumping,
) -> None:
    for n in range(len(items)):
        first_part, stop_part = rings.item_starts[items[n] : items[n] + 2]
        for swap in (0, 3):  # along the rows, and then along the columns
            across, up = affines[n, swap : swap + 3], affines[n, 3 - swap : 6 - swap]
            scratch.counts[0] = scratch.counts[1] = 0
            for ring in range(rings.part_starts[first_part], rings.part_starts[stop_part]):
                xy = rings.xy[rings.ring_starts[ring] : rings.ring_starts[ring + 1]]
                if not _list_phases(xy, clockwise[ring], across, up, caps[items[n]], scratch):
                    result.variance[n] = result.excess[n] = np.inf
            strips = min(max(_STRIPS * scratch.counts[0] / expected[n], 2), _MOST_BINS // 2)
            total = 0.0
            for side in range(2):
                phases = scratch.phases[side, : scratch.counts[side]]
                variance, excess = _spread_over(phases, int(2 * strips + 0.5), scratch.bins)
                total, result.excess[n] = total + variance, max(result.excess[n], excess)
            result.variance[n] = max(result.variance[n], total)
