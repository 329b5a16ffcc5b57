"""Low-discrepancy colouring of a matching: which point of each pair to keep.

The colouring starts at random, as in Har-Peled and Sharir. Local search then flips a pair whenever
that lowers the weighted sum of the fourth powers of the errors over a test set of halfspaces. The
errors are taken against the reference points, so this also corrects those of earlier halvings.
"""

import numpy as np
from numpy.typing import NDArray

from .._util.arrays import Floats, Ints
from .._util.kernel import kernel, step
from ._inputs import whitening

Cuts = NDArray[np.uint16]

_DIRECTIONS = 256
_MOST_CUTS = 512  # parallel halfspaces in each direction
_PASSES = 6
_EXPONENT = 0.4  # errors are divided by share^0.4; 0 would be absolute error, and 1 relative


class HalfspaceTestSet:
    """Halfspaces on which errors are measured, with the share of the reference points in each.

    A cut is the offset of one halfspace along its normal. The cuts of a direction are sorted.
    """

    def __init__(self, reference: Floats, size: int, p: float, rng: np.random.Generator) -> None:
        directions = rng.normal(size=(_DIRECTIONS, reference.shape[1]))
        if reference.shape[1] == 2:
            angles = (np.arange(_DIRECTIONS) + rng.random()) * np.pi / _DIRECTIONS
            directions = np.column_stack([np.cos(angles), np.sin(angles)])
        self._origin, self._directions = reference[0], directions @ whitening(reference).T
        # The cuts are densest in the tails, where errors have the most weight.
        cuts = min(_MOST_CUTS, int(12 * size**0.5))
        quantiles = np.sin(np.linspace(0, np.pi / 2, cuts + 2)[1:-1]) ** 2
        ranks = (quantiles * len(reference)).astype(int)
        self._cuts, self._shares = np.empty((2, _DIRECTIONS, cuts))
        centred = (reference - self._origin).T.copy()
        for number, direction in enumerate(self._directions):
            heights = np.sort(direction @ centred)
            self._cuts[number] = heights[ranks]
            self._shares[number] = heights.searchsorted(heights[ranks], "right") / len(heights)
        smaller_side = np.maximum(np.minimum(self._shares, 1 - self._shares), p)
        self._costs = smaller_side ** (-4 * _EXPONENT)

    def depths(self, points: Floats) -> Cuts:
        """For each point, a rank that grows with its Tukey depth."""
        firsts = self._first_cuts(points)
        return np.minimum(firsts, self._cuts.shape[1] - firsts).min(axis=1)

    def colour(
        self, points: Floats, pairs: Ints, rng: np.random.Generator, unpaired: Ints | None = None
    ) -> Ints:
        """Return the position of the point to keep from each pair.

        The `unpaired` points are all kept too, and count with half the weight of a chosen point.
        """
        pairs, firsts = rng.permuted(pairs, axis=1), self._first_cuts(points)
        errors = self._counts(firsts[pairs[:, 0]]) - self._shares * len(pairs)
        if unpaired is not None:
            errors += (self._counts(firsts[unpaired]) - self._shares * len(unpaired)) / 2
        kept = np.zeros(len(pairs), np.int64)
        _improve(firsts[pairs], errors, self._costs, kept)
        return pairs[np.arange(len(pairs)), kept]

    def _first_cuts(self, points: Floats) -> Cuts:
        """For each point and direction, the number of the first halfspace that contains it."""
        centred, firsts = (points - self._origin).T, np.empty((len(points), _DIRECTIONS), np.uint16)
        for number, (direction, cuts) in enumerate(zip(self._directions, self._cuts, strict=True)):
            firsts[:, number] = cuts.searchsorted(direction @ centred)
        return firsts

    def _counts(self, firsts: Cuts) -> Ints:
        width = self._cuts.shape[1] + 1
        cells = (firsts + width * np.arange(_DIRECTIONS)).ravel()
        histograms = np.bincount(cells, minlength=width * _DIRECTIONS).reshape(-1, width)
        return histograms.cumsum(1)[:, :-1]


@step
def _gain(kept: Cuts, other: Cuts, errors: Floats, costs: Floats) -> float:
    """How much the cost falls if the point `kept` is replaced by `other`."""
    gain = 0.0
    for direction in range(len(kept)):
        change = 1.0 if other[direction] < kept[direction] else -1.0
        for cut in range(
            min(kept[direction], other[direction]), max(kept[direction], other[direction])
        ):
            error = errors[direction, cut]
            gain += costs[direction, cut] * (error**4 - (error + change) ** 4)
    return gain


@kernel
def _improve(firsts: Cuts, errors: Floats, costs: Floats, choices: Ints) -> None:
    for _ in range(_PASSES):
        for pair in range(len(choices)):
            kept, other = firsts[pair, choices[pair]], firsts[pair, 1 - choices[pair]]
            if _gain(kept, other, errors, costs) > 0:
                choices[pair] = 1 - choices[pair]
                for direction in range(len(kept)):
                    for cut in range(kept[direction], other[direction]):
                        errors[direction, cut] -= 1
                    for cut in range(other[direction], kept[direction]):
                        errors[direction, cut] += 1
