"""Sampling a sliver at a cost that follows its points, and not the lattice rows that it crosses.

The edges of the integer hull under a line are the lattice's vectors that follow the line most
closely, and Euclid's algorithm finds them in a logarithmic number of steps. Those along a thin
triangle give a basis whose rows run with it. In that basis it is a plump triangle with few rows.
"""

from typing import NamedTuple

import numpy as np

from .._util.arrays import Floats, Ints, gather
from .scanline import Rings

IDENTITY = np.array([[1.0, 0.0, 0.0, 0.0, 1.0, 0.0]])


class Triangles(NamedTuple):
    corners: Floats  # (triangles, 3, 2)
    starts: Ints  # of each item's

    def take(self, items: Ints) -> "Triangles":
        chosen, starts = gather(self.starts, items)
        return Triangles(self.corners[chosen], starts)


class Rebased(NamedTuple):
    """Triangles, each in a basis of its own for one lattice, as parts of their items."""

    rings: Rings
    frames: Ints  # (triangles, 3, 2): the lattice's (column, row) of its origin and its two steps


def rebased(triangles: Triangles, affines: Floats) -> Rebased:
    """Map each item's triangles by its affine map, and give each the basis that runs along it."""
    maps = np.repeat(affines, np.diff(triangles.starts), axis=0).reshape(-1, 2, 3, 1)
    x, y = triangles.corners.transpose(2, 0, 1)[:, :, None]
    positions = maps[:, :, 0] * x + maps[:, :, 1] * y + maps[:, :, 2]
    origins = np.floor(positions[:, :, :1])
    positions, steps = reduced(positions - origins)
    count = len(positions)
    xy = positions.transpose(0, 2, 1)[:, [0, 1, 2, 0]].reshape(-1, 2)
    rings = Rings(xy, 4 * np.arange(count + 1), np.arange(count + 1), triangles.starts)
    return Rebased(rings, np.concatenate([origins.astype(np.int64).reshape(-1, 1, 2), steps], 1))


def reduced(positions: Floats) -> tuple[Floats, Ints]:
    """Run Euclid's algorithm on the columns and the rows of each triangle's corners.

    Each step shears the wider of the two by a whole multiple of the narrower. Returns the corners
    in the last basis, and that basis.
    """
    positions = positions.copy()
    steps = np.tile(np.eye(2, dtype=np.int64), (len(positions), 1, 1))
    active = np.arange(len(positions))
    while len(active):
        centred = positions[active] - positions[active].mean(axis=2, keepdims=True)
        extents, shared = (centred**2).sum(axis=2), centred.prod(axis=1).sum(axis=1)
        narrow = extents.argmin(axis=1)
        # One that is this small has few rows already, and may have no width to divide by.
        quotients = shared / np.maximum(extents.min(axis=1), 2.0**-4)
        moving = np.abs(quotients) > 0.6
        active, narrow, times = active[moving], narrow[moving], np.rint(quotients[moving, None])
        positions[active, 1 - narrow] -= times * positions[active, narrow]
        steps[active, narrow] += times.astype(np.int64) * steps[active, 1 - narrow]
    # The narrower is the row.
    swap = np.flatnonzero(np.ptp(positions, axis=2).argmin(axis=1) == 0)
    positions[swap], steps[swap] = positions[swap, ::-1], steps[swap, ::-1]
    return positions, steps
