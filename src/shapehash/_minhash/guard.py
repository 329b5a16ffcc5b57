"""Which polygons' signatures cannot be trusted to keep the recall, so that they go without.

The limits are measured, not proven: within them, and with the margin of `bands.sampling_error`,
every class of shape in the recall benchmark keeps its promise. They are no part of the file format,
as an unsigned item is always found.
"""

import math
from collections.abc import Callable

import numpy as np

from .._util.arrays import Bools, Floats, Ints
from .clumping import Clumping
from .ladder import LEVELS, Ladder, first_levels

# Errors in the estimated similarity, for a signature of one slot. They fall as the root of the
# number of slots, like the signature's own error.
_WORST_DEVIATION = 0.55
_WORST_TAIL = 0.95  # the deviation plus the largest clump
_NEGLIGIBLE = 0.23

# A polygon whose squared perimeter is under this many areas is compact enough for the margin.
_COMPACT = 19
_DEPTH = 10  # levels from the first; by then, even 1,024 slots are full

Measure = Callable[[Ints, Floats, Floats], Clumping]  # of items, by affine maps and expected counts


def clumped(
    measure: Measure, areas: Floats, perimeters: Floats, ladder: Ladder, hashes: int
) -> Bools:
    """Test each polygon on the levels that decide its signature. One of no area passes."""
    firsts, unit = first_levels(areas), 1 / math.sqrt(hashes)
    suspects = np.flatnonzero((firsts >= 0) & (perimeters**2 > _COMPACT * areas))
    levels = np.minimum(firsts[suspects, None] + np.arange(_DEPTH), LEVELS - 1)
    expected = areas[suspects, None] * ladder.densities[levels]
    influence = _share_of_slots(expected / hashes) / expected  # of one point on the estimate
    # No clump has more points than half the perimeter has cells.
    longest = perimeters[suspects, None] * np.sqrt(ladder.densities[levels]) / 2
    chosen = np.nonzero(influence * longest > _NEGLIGIBLE * unit)

    items, influence = suspects[chosen[0]], influence[chosen]
    variance, excess = measure(items, ladder.to_lattice[levels[chosen]], expected[chosen])
    deviations = np.sqrt(np.bincount(items, influence**2 * variance, len(areas)))
    clumps = np.zeros(len(areas))
    np.maximum.at(clumps, items, influence * excess)
    return (deviations > _WORST_DEVIATION * unit) | (deviations + clumps > _WORST_TAIL * unit)


def _share_of_slots(points: Floats) -> Floats:
    """Of a level with so many points for each slot. The coarser ones have a third as many."""
    return np.exp(-points / 3) * -np.expm1(-points)
