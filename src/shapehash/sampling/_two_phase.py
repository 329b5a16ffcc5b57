"""The two-phase MinHash of Gudmundsson and Pagh: one value at a time, with a proven error.

Phase one takes a consistent sample by a 2-independent hash. Phase two keeps the sampled point that
an approximately minwise independent hash ranks first. Indexes sample at a ladder of rates instead,
which needs no domain fixed in advance.
"""

import itertools
import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Bools, Floats
from .._util.checks import fraction, whole_number
from ..errors import InputError
from ._numbers import draw, nearest_prime
from ._ranges import Point, ascending, rectangle_sample

_FIELD = 2**127 - 1  # a prime large enough for a pair of 63-bit coordinates
_COLUMN_PRIME = 2**61 - 1
_MOST_SAMPLES = 10**7


def _sample_size(epsilon: float) -> float:
    """An expected sample size at which the sample's Jaccard similarity is off by epsilon / 2.

    With m points expected in the union, Chebyshev's inequality bounds the mean error by
    1 / sqrt(m) + 4 / m.
    """
    return 16 / epsilon**2


class _PhaseTwo:
    """An approximately minwise independent hash: a random polynomial of degree O(log 1/epsilon).

    Indyk's bound on the degree leaves its constant open; 2 is measured to be enough.
    """

    def __init__(self, epsilon: float, seed: int) -> None:
        degree = 2 * math.ceil(math.log2(2 / epsilon))
        self._coefficients = [draw(_FIELD, "phase two", seed, n) for n in range(degree + 1)]

    def first(self, sample: Iterable[Point]) -> Point | None:
        return min(sample, key=self._rank, default=None)

    def _rank(self, point: Point) -> int:
        x, rank = point[0] << 63 | point[1], 0
        for coefficient in self._coefficients:
            rank = (rank * x + coefficient) % _FIELD
        return rank


class WeightedHistogramHash:
    """A MinHash function under which two histograms collide with probability J +- epsilon.

    J is their weighted Jaccard similarity. Call the object on a vector of integer weights. The time
    grows with the logarithm of the weights.

    Parameters
    ----------
    total : int
        The least total weight of a histogram; at least 1. It fixes the sampling rate in advance.
    epsilon : float, default 0.1
        The additive error of the collision probability, in (0, 1).
    seed : int, default 0
        Selects the hash function; at least 0.

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> hash_of = sh.sampling.WeightedHistogramHash(total=10**15, epsilon=0.1, seed=1)
    >>> hash_of([6 * 10**14, 4 * 10**14, 0]) == hash_of([6 * 10**14, 4 * 10**14, 10**9])
    True
    """

    def __init__(self, total: int, *, epsilon: float = 0.1, seed: int = 0) -> None:
        epsilon, seed = fraction("epsilon", epsilon), whole_number("seed", seed, 0)
        self._total = whole_number("total", total, 1)
        self._rate = min(1.0, _sample_size(epsilon) / self._total)
        self._a, self._b, self._c = (draw(_COLUMN_PRIME, "phase one", seed, n) for n in "abc")
        self._phase_two = _PhaseTwo(epsilon, seed)

    def __call__(self, weights: Iterable[int]) -> Point | None:
        """Hash one histogram.

        Parameters
        ----------
        weights : iterable of int
            The weight of each bin, at least 0 and below 2^61 - 1.

        Returns
        -------
        (int, int) or None
            A point (i, j) with j < weights[i], or None in the rare case of an empty sample.

        Raises
        ------
        InputError
            If a weight is invalid, or their sum is below `total` or so large that the expected
            sample has more than 10 million points.

        Examples
        --------
        >>> import shapehash as sh
        >>> sh.sampling.WeightedHistogramHash(total=10, seed=1)([6, 4, 0])
        (1, 0)
        """
        p = _COLUMN_PRIME
        heights = [whole_number(f"weight {i}", w, 0, p - 1) for i, w in enumerate(weights)]
        if sum(heights) < self._total:
            raise InputError(f"the weights add up to {sum(heights)}, less than total={self._total}")
        if sum(heights) * self._rate > _MOST_SAMPLES:
            raise InputError(f"the sample would pass {_MOST_SAMPLES:,} points; raise total")
        # Within column i, a*i + b*j + c is a linear hash of j. A heap merges the columns' minima.
        columns = [(self._b, self._a * i + self._c, 0, top - 1) for i, top in enumerate(heights)]
        smallest = itertools.takewhile(lambda hit: hit[0] < self._rate * p, ascending(columns, p))
        return self._phase_two.first((i, j) for _, i, j in smallest)


class FuzzyPolygonHash:
    """A MinHash function under which two polygons collide with probability J +- epsilon.

    J is their Jaccard similarity (IoU), where points near a boundary may count either way. Call the
    object on a polygon's rings.

    Parameters
    ----------
    square : (float, float, float)
        The square in which all polygons lie, as (x, y, side) from its lower left corner.
    epsilon : float, default 0.1
        The additive error of the collision probability, in (0, 1).
    phi : float, default 0.01
        The distance from the boundary within which points may count either way, as a share of the
        polygon's diameter, in (0, 1].
    density : float, default 0.1
        The least share of the square that a polygon covers, in (0, 1].
    seed : int, default 0
        Selects the hash function; at least 0.

    Raises
    ------
    InputError
        If a parameter is out of range, or together they need more than 10 million sample points.

    Examples
    --------
    >>> import shapehash as sh
    >>> hash_of = sh.sampling.FuzzyPolygonHash((0, 0, 10), epsilon=0.1, phi=0.01, seed=1)
    >>> hash_of([[(1, 1), (9, 1), (9, 9), (1, 9)]]) == hash_of([[(1, 1), (9, 1), (9, 9), (1, 8)]])
    True
    """

    def __init__(
        self,
        square: tuple[float, float, float],
        *,
        epsilon: float = 0.1,
        phi: float = 0.01,
        density: float = 0.1,
        seed: int = 0,
    ) -> None:
        epsilon, phi = fraction("epsilon", epsilon), fraction("phi", phi, one=True)
        seed = whole_number("seed", seed, 0)
        self._density = fraction("density", density, one=True)
        if len(square) != 3 or not np.isfinite(square).all() or square[2] <= 0:
            raise InputError(f"square must be (x, y, side) with a positive side, not {square!r}")
        self._corner, self._side = np.array(square[:2], float), float(square[2])

        # A grid of p by p cells holds p sampled points, so p sets both the sample and the grid.
        for_sample = _sample_size(epsilon) / self._density
        least_diameter = math.sqrt(4 * self._density / math.pi)  # of a disc, for a square of side 1
        for_fuzz = math.sqrt(2) / (phi * least_diameter)
        cells = math.ceil(max(for_sample, for_fuzz))
        if cells > _MOST_SAMPLES:
            raise InputError(
                f"these parameters need {cells:,} sample points, and the limit is "
                f"{_MOST_SAMPLES:,}; raise epsilon, phi or density"
            )
        self._p = nearest_prime(cells, +1)
        # With b = 0 the sample would be whole columns, or even the whole grid.
        self._a, self._c = (draw(self._p, "phase one", seed, name) for name in "ac")
        self._b = 1 + draw(self._p - 1, "phase one", seed, "b")
        self._phase_two = _PhaseTwo(epsilon, seed)

    def __call__(self, rings: Iterable[ArrayLike]) -> Point | None:
        """Hash one polygon.

        Parameters
        ----------
        rings : iterable of array_like
            The shell and then the holes, each a sequence of three or more (x, y).

        Returns
        -------
        (int, int) or None
            A cell of the grid over the square, or None in the rare case that no sampled point is
            inside the polygon.

        Raises
        ------
        InputError
            If a ring is malformed, or the polygon leaves the square or covers less than `density`.

        Examples
        --------
        >>> import shapehash as sh
        >>> hash_of = sh.sampling.FuzzyPolygonHash((0, 0, 10), seed=1)
        >>> hash_of([[(1, 1), (9, 1), (9, 9), (1, 9)]])
        (4729, 5956)
        """
        on_grid = self._on_grid(rings)
        x0, y0 = np.floor(on_grid[0].min(axis=0)).astype(int)
        x1, y1 = np.minimum(np.floor(on_grid[0].max(axis=0)), self._p - 1).astype(int)
        sample = rectangle_sample(self._a, self._b, self._c, self._p, x0, x1, y0, y1)
        inside = _inside(np.array(sample, float).reshape(-1, 2) + 0.5, on_grid)
        return self._phase_two.first(sample[n] for n in np.flatnonzero(inside))

    def _on_grid(self, rings: Iterable[ArrayLike]) -> list[Floats]:
        arrays = [np.asarray(ring, float) for ring in rings]
        if not arrays or any(ring.shape[1:] != (2,) or len(ring) < 3 for ring in arrays):
            raise InputError("a polygon is a list of rings, each of three or more (x, y) points")
        scaled = [(ring - self._corner) / self._side for ring in arrays]
        if not all(((ring >= 0) & (ring <= 1)).all() for ring in scaled):
            raise InputError("the polygon does not lie in the square")
        share = _area(scaled[0]) - sum(_area(hole) for hole in scaled[1:])
        if share < self._density * (1 - 1e-9):
            raise InputError(
                f"the polygon covers {share:.3g} of the square, less than density={self._density}"
            )
        return [ring * self._p for ring in scaled]


def _area(ring: Floats) -> float:
    (x0, y0), (x1, y1) = ring.T, np.roll(ring, -1, axis=0).T
    return abs(float(np.sum(x0 * y1 - x1 * y0))) / 2


def _inside(points: Floats, rings: list[Floats]) -> Bools:
    """The even-odd rule: a point is inside if an odd number of edges lie to its right."""
    x, y = points.T
    inside = np.zeros(len(points), bool)
    for ring in rings:
        for (x0, y0), (x1, y1) in zip(ring, np.roll(ring, -1, axis=0), strict=True):
            if y0 != y1:
                inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside
