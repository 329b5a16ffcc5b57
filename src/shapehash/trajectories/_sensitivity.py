"""Sensitivity sampling: a small weighted sample of landmarks that keeps d_Q within 1 +- epsilon.

Sections 3 and 4 of Phillips and Tang. The guarantee is for objects that lie in a cube of side L
with the landmarks, and whose d_Q is at least rho. Coordinates are planar.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats, evenly_spaced, slices
from .._util.checks import fraction, positive, whole_number
from ..errors import InputError
from ._api import sketch
from ._landmarks import Landmarks, checked_landmarks

_CHECKED_TRACKS = 300
_CHECKED_PAIRS = 2000


def sparseness(landmarks: ArrayLike, *, side: float | None = None) -> Floats:
    """Compute how sparse the landmarks are around each one: C_q in Phillips and Tang.

    It compares the average density of the landmarks with the lowest density in a cube around the
    landmark. The time is quadratic.

    Parameters
    ----------
    landmarks : array_like of shape (n, d)
        The landmarks, which count equally.
    side : float or None, default None
        The side L of a cube that holds the landmarks and the objects. By default it is the longest
        side of the landmarks' bounding box.

    Returns
    -------
    ndarray of shape (n,)
        The ratios of those densities, each at least 1.

    Raises
    ------
    InputError
        If the landmarks are invalid, or `side` is not positive or is less than their extent.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.trajectories.sparseness([(0, 0), (1, 0), (0, 1), (10, 10)]).round(2).tolist()
    [1.33, 1.33, 1.33, 4.0]
    """
    from scipy.spatial.distance import cdist

    points = checked_landmarks(landmarks, None).points
    (count, dimensions), side = points.shape, _side(points, side)
    result = np.ones(count)
    for chunk in slices(count, max(1, 2**21 // count)):
        # A growing cube has its lowest density just before it reaches the next landmark.
        radii = np.sort(cdist(points[chunk], points, "chebyshev"))[:, 1:] / side
        result[chunk] = (radii**dimensions * count / np.arange(1, count)).max(axis=1, initial=1)
    return result


def sensitivities(landmarks: ArrayLike, *, rho: float, side: float | None = None) -> Floats:
    """Bound each landmark's contribution to d_Q squared, as a multiple of the mean contribution.

    The bound is Lemma 3.2 of Phillips and Tang, or d * (L / rho)^2 or n where those are lower. The
    time is quadratic.

    Parameters
    ----------
    landmarks : array_like of shape (n, d)
        The landmarks, which count equally.
    rho : float
        The least d_Q of the pairs for which the bounds hold; above 0.
    side : float or None, default None
        The side L of a cube that holds the landmarks and the objects. By default it is the longest
        side of the landmarks' bounding box.

    Returns
    -------
    ndarray of shape (n,)
        The bounds, for `sample_size` and `sample_landmarks`.

    Raises
    ------
    InputError
        If the landmarks are invalid, `rho` or `side` is not positive, or `side` is less than the
        landmarks' extent.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.trajectories.sensitivities([(0, 0), (1, 0), (0, 1), (10, 10)], rho=10).tolist()
    [2.0, 2.0, 2.0, 2.0]
    """
    points = checked_landmarks(landmarks, None).points
    (count, d), ratio = points.shape, min(_side(points, side) / positive("rho", rho), 1e100)
    constant = 4 ** (2 / (2 + d)) * (8 * math.sqrt(d)) ** (2 * d / (2 + d))
    lemma = constant * sparseness(points, side=side) ** (2 / (2 + d)) * ratio ** (2 * d / (2 + d))
    return np.minimum(lemma, max(1, min(d * ratio**2, count)))


def sample_size(
    sensitivities: ArrayLike,
    *,
    epsilon: float,
    delta: float,
    segments: int | None = None,
    constant: float = 1.0,
) -> int:
    """Compute how many draws of landmarks keep d_Q within a factor of 1 +- `epsilon`.

    With S the mean sensitivity, the size S / (delta * epsilon^2) is proven for any one pair.

    Parameters
    ----------
    sensitivities : array_like of shape (n,)
        One positive number for each landmark, as `sensitivities` gives.
    epsilon : float
        The relative error of d_Q, in (0, 1).
    delta : float
        The probability of a larger error, in (0, 1).
    segments : int or None, default None
        If given, the size is for all pairs of curves of this many segments at once:
        `constant` * S / epsilon^2 * (segments^3 * max(1, ln S) + ln(1 / delta)).
    constant : float, default 1.0
        The positive factor of that formula. Phillips and Tang do not give it, so that size is a
        guide and no guarantee: see `checked_sample_size`.

    Returns
    -------
    int
        The `size` for `sample_landmarks`.

    Raises
    ------
    InputError
        If a sensitivity is not positive and finite, or an option is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.trajectories.sample_size([2, 4], epsilon=0.25, delta=0.5)
    96
    """
    total = float(_checked(sensitivities).mean())
    epsilon, delta = fraction("epsilon", epsilon), fraction("delta", delta)
    if segments is None:
        return math.ceil(total / (delta * epsilon**2))
    growth = whole_number("segments", segments, 1) ** 3 * math.log(max(total, math.e))
    return math.ceil(
        positive("constant", constant) * total / epsilon**2 * (growth - math.log(delta))
    )


def sample_landmarks(
    landmarks: ArrayLike, sensitivities: ArrayLike, size: int, *, seed: int = 0
) -> Landmarks:
    """Sample landmarks in proportion to sensitivity, weighted so that d_Q squared is unbiased.

    Parameters
    ----------
    landmarks : array_like of shape (n, d)
        The landmarks, which count equally.
    sensitivities : array_like of shape (n,)
        One positive number for each landmark, as `sensitivities` gives.
    size : int
        The number of draws, with replacement; from 1 to 2^62.
    seed : int, default 0
        Seeds the draws; at least 0.

    Returns
    -------
    Landmarks
        The sample. A landmark that is drawn several times occurs once, with the sum of its weights.

    Raises
    ------
    InputError
        If the landmarks or their sensitivities are invalid, or an option is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> sample = sh.trajectories.sample_landmarks([(0, 0), (1, 0), (0, 1)], [1, 1, 1], 2)
    >>> len(sample.points) <= 2, float(sample.weights.sum())
    (True, 1.0)
    """
    points = checked_landmarks(landmarks, None).points
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    size = whole_number("size", size, 1, 2**62)
    (weights,) = _drawn_weights(_checked(sensitivities, len(points)), size, 1, rng)
    return Landmarks(points[weights > 0], weights[weights > 0])


def checked_sample_size(
    tracks: Any,
    landmarks: ArrayLike,
    sensitivities: ArrayLike,
    *,
    rho: float,
    epsilon: float,
    delta: float,
    seed: int = 0,
) -> int:
    """Find by trials how many draws of landmarks keep d_Q accurate on the given tracks.

    The size is measured, and not proven. The trials check up to 2,000 pairs among up to 300 of the
    tracks: the closest 1,000 that are at least `rho` apart, and an even spread of the rest.

    Parameters
    ----------
    tracks : sequence of array_like or LineString, GeoSeries or GeoDataFrame
        The tracks, as for `sketch`.
    landmarks : array_like of shape (n, d)
        The landmarks, which count equally.
    sensitivities : array_like of shape (n,)
        One positive number for each landmark, as `sensitivities` gives.
    rho : float
        The least d_Q of a checked pair; at least 0.
    epsilon : float
        The relative error of d_Q, in (0, 1).
    delta : float
        The probability of a larger error, in (0, 1).
    seed : int, default 0
        Seeds the trials; at least 0.

    Returns
    -------
    int
        A `size` for `sample_landmarks`. At most the share `delta` / 2 of the trials of this size
        took any checked pair outside 1 +- `epsilon`.

    Raises
    ------
    InputError
        If an input is invalid, no two checked tracks are `rho` apart, or no size is large enough.

    Examples
    --------
    >>> import shapehash as sh
    >>> tracks = [[(0, 0), (9, 0)], [(0, 1), (9, 1)]]
    >>> landmarks = [(2, 5), (7, 5), (4, -3)]
    >>> sh.trajectories.checked_sample_size(
    ...     tracks, landmarks, [1, 1, 1], rho=0.5, epsilon=0.1, delta=0.1
    ... )
    4
    """
    epsilon, delta = fraction("epsilon", epsilon), fraction("delta", delta)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    shares = _shares_of_pairs(sketch(tracks, landmarks), positive("rho", rho, zero=True))
    scores, trials = _checked(sensitivities, len(shares)), min(math.ceil(40 / delta), 4000)

    size = 4
    while True:
        ratios = np.sqrt(_drawn_weights(scores, size, trials, rng) @ shares)
        if np.mean(np.abs(ratios - 1).max(axis=1) > epsilon) <= delta / 2:
            return size
        if (size := math.ceil(1.3 * size)) > 2**60:
            raise InputError("no sample is large enough; raise epsilon")


def _shares_of_pairs(sketches: Floats, rho: float) -> Floats:
    """Return a column for each checked pair: each landmark's squared difference over d_Q^2."""
    from scipy.spatial.distance import pdist

    sketches = sketches[evenly_spaced(len(sketches), _CHECKED_TRACKS)]
    distances = pdist(sketches) / math.sqrt(sketches.shape[1])
    pairs = np.argsort(distances)
    pairs = pairs[(distances[pairs] >= rho) & (distances[pairs] > 0)]
    if not len(pairs):
        raise InputError(
            f"no two of the tracks are rho={rho:g} apart, so there is nothing to check"
        )
    closest, others = np.split(pairs, [_CHECKED_PAIRS // 2])
    pairs = np.append(closest, others[evenly_spaced(len(others), _CHECKED_PAIRS // 2)])
    first, second = np.triu_indices(len(sketches), 1)
    return ((sketches[first[pairs]] - sketches[second[pairs]]) / distances[pairs, None]).T ** 2


def _drawn_weights(scores: Floats, size: int, trials: int, rng: np.random.Generator) -> Floats:
    draws = rng.multinomial(size, scores / scores.sum(), trials)
    return draws * (scores.mean() / (size * scores))


def _checked(sensitivities: ArrayLike, count: int | None = None) -> Floats:
    scores = np.asarray(sensitivities, float)
    fits = scores.ndim == 1 and len(scores) == (count or len(scores) or -1)
    if not fits or not ((scores > 0) & np.isfinite(scores)).all():
        raise InputError("sensitivities must be one positive number for each landmark")
    return scores


def _side(points: Floats, side: float | None) -> float:
    extent = float(np.ptp(points, axis=0).max())
    if side is not None and positive("side", side) < extent:
        raise InputError(f"the landmarks span {extent:g}, which is more than side={side:g}")
    return side or extent or 1.0
