"""Counting the sampled points that polygons cover, and the 95% interval of such a count."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._util.arrays import Floats, Ints, owners

# The interval is at least a Poisson interval with this probability in each tail.
_MISS = 0.0025
_DEVIATIONS = 3  # the variances are for strips of an eighth of a polygon, and wider ones vary more


def count_with_interval(
    runs: Ints, starts: Ints, expected: Floats, variances: NDArray[Any], layers: int
) -> Floats:
    """Return the number of points in at least `layers` polygons, and its low and high ends.

    A count on a lattice usually varies less than a Poisson count. It varies more where boundaries
    meet the lattice in clumps, by each polygon's variance, or NaN if that was not measured.
    """
    from scipy.special import gammaincinv

    count, owner = _count_covered(runs, layers), owners(starts)
    own_counts = np.bincount(owner, runs[:, 2] - runs[:, 1], len(expected))
    if (unknown := np.isnan(variances)).any():
        longest = _boundary_points(runs[unknown[owner]], owner[unknown[owner]], len(expected))
        variances = np.where(unknown, longest**2 / 2 + (own_counts - expected) ** 2, variances)
    # Polygons in a regular array err together, which only their known areas can show.
    surplus = (own_counts - expected).sum() * (count + 1) / (own_counts.sum() + 1)
    margin = _DEVIATIONS * np.sqrt(variances.sum() + surplus**2)
    low, high = gammaincinv(count, _MISS) if count else 0.0, gammaincinv(count + 1, 1 - _MISS)
    return np.array([count, min(low, count - margin), max(high, count + margin)])


def _count_covered(runs: Ints, layers: int) -> int:
    """Count the points in at least `layers` runs, by a sweep along each row."""
    if not len(runs):
        return 0
    rows, columns = np.tile(runs[:, 0] - runs[:, 0].min(), 2), runs[:, 1:].T.ravel()
    columns, opening = columns - columns.min(), np.arange(len(rows)) < len(runs)
    width = int(columns.max()) + 1
    if (int(rows.max()) + 1) * width < 2**62:  # one sort of packed values is far quicker
        packed = np.sort((rows * width + columns) << 1 | opening)
        events, opening = packed >> 1, packed & 1
    else:
        order = np.lexsort((columns, rows))
        events, opening = columns[order], opening[order]
    depth = np.cumsum(2 * opening - 1)[:-1]  # zero at the end of each row
    return int(np.diff(events)[depth >= layers].sum())


def _boundary_points(runs: Ints, owner: Ints, count: int) -> Floats:
    """Bound each polygon's largest clump by its number of runs, along the rows or the columns."""
    # A run along a column starts at each point that has none in the row before.
    rows = np.concatenate([runs[:, 0], runs[:, 0] + 1]).repeat(2)
    columns, whose = np.tile(runs[:, 1:].ravel(), 2), np.tile(owner.repeat(2), 2)
    signs = np.tile([1, -1], len(runs))
    order = np.lexsort((columns, rows, whose))
    starting = np.cumsum(np.r_[signs, -signs][order])[:-1] > 0
    along_columns = np.bincount(whose[order][:-1], np.diff(columns[order]) * starting, count)
    return np.maximum(along_columns, np.bincount(owner, minlength=count))
