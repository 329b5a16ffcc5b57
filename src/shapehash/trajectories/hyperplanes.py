"""d_Q between hyperplanes, such as linear models, by signed distances (Phillips and Tang).

A hyperplane in d dimensions is a row (u_1, ..., u_d, offset), for u . x + offset = 0. It is scaled
so that u has length 1 and its first nonzero entry is positive, as in their Section 2.
"""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Floats
from .._util.checks import fraction, positive, whole_number
from ..errors import InputError
from ._landmarks import Landmarks, between, checked_landmarks

__all__ = ["distance", "recover", "sample_online", "sensitivities", "sketch"]

_CHUNK = 1024


def sketch(hyperplanes: ArrayLike, landmarks: Any) -> Floats:
    """Compute the signed distance of each landmark from each hyperplane.

    Parameters
    ----------
    hyperplanes : array_like of shape (d + 1,) or (m, d + 1)
        Rows (u_1, ..., u_d, offset), for u . x + offset = 0. Each is scaled so that u has length 1
        and its first nonzero entry is positive.
    landmarks : array_like of shape (n, d) or Landmarks
        The landmarks. Weights play no part.

    Returns
    -------
    ndarray of shape (m, n)
        A row for each hyperplane, even if there is only one.

    Raises
    ------
    InputError
        If the shapes do not agree, a number is not finite, or a normal is zero.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.trajectories.hyperplanes.sketch([0, -2, 2], [(0, 0), (5, 4)])
    array([[-1.,  3.]])
    """
    points = checked_landmarks(landmarks, None).points
    planes = np.atleast_2d(np.asarray(hyperplanes, float))
    if planes.shape[1:] != (points.shape[1] + 1,):
        raise InputError(f"each hyperplane needs {points.shape[1] + 1} numbers for these landmarks")
    lengths = np.linalg.norm(planes[:, :-1], axis=1)
    if len(bad := np.flatnonzero(~np.isfinite(planes).all(axis=1) | (lengths == 0))):
        raise InputError(
            f"hyperplane {bad[0]} has a normal of zero, or a number that is not finite"
        )
    signs = np.sign(planes[np.arange(len(planes)), (planes != 0).argmax(axis=1)])
    planes = planes * (signs / lengths)[:, None]
    return planes[:, :-1] @ points.T + planes[:, -1:]


def distance(a: ArrayLike, b: ArrayLike, landmarks: Any) -> float | Floats:
    """Compute d_Q between two hyperplanes, or between corresponding rows of two arrays.

    Parameters
    ----------
    a, b : array_like of shape (d + 1,) or (m, d + 1)
        Hyperplanes, as for `sketch`. A single one is compared with each on the other side.
    landmarks : array_like of shape (n, d) or Landmarks
        The landmarks, with equal weights unless they have their own.

    Returns
    -------
    float or ndarray of shape (m,)
        A float if both `a` and `b` are one-dimensional.

    Raises
    ------
    InputError
        If the shapes do not agree, a number is not finite, or a normal is zero.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.trajectories.hyperplanes.distance([0, 1, 0], [0, 1, -2], [(0, 0), (5, 4)])
    2.0
    """
    weights = checked_landmarks(landmarks, None).weights
    distances = between(sketch(a, landmarks), sketch(b, landmarks), weights)
    return float(distances[0]) if np.ndim(a) == np.ndim(b) == 1 else distances


def sensitivities(landmarks: ArrayLike) -> Floats:
    """Compute the exact sensitivities of landmarks for hyperplanes, from their leverage scores.

    With these, the guarantee of `sample_size` and `sample_landmarks` holds for any pair of
    hyperplanes, however close.

    Parameters
    ----------
    landmarks : array_like of shape (n, d)
        The landmarks, which count equally.

    Returns
    -------
    ndarray of shape (n,)
        The leverage scores times n. Their mean is d + 1.

    Raises
    ------
    InputError
        If the landmarks are invalid, or all lie on one hyperplane.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.trajectories.hyperplanes.sensitivities([(0, 0), (1, 0), (0, 1), (1, 1)]).round(9)
    array([3., 3., 3., 3.])
    """
    points = checked_landmarks(landmarks, None).points
    basis, _, _ = _centred_svd(points)
    return 1 + len(points) * (basis**2).sum(axis=1)


def sample_online(
    points: Iterable[ArrayLike], *, epsilon: float, delta: float, seed: int = 0
) -> Landmarks:
    """Sample landmarks from a stream in one pass, by Algorithm B.1 of Phillips and Tang.

    With probability 1 - 1 / (d + 1), for all hyperplanes u and v at once, the sample's d_Q squared
    is within 1 +- `epsilon` times the true one, give or take `delta` * |u - v|^2 / n for n points.

    Parameters
    ----------
    points : iterable of array_like
        Points of d coordinates, or arrays with one in each row.
    epsilon : float
        The relative error, in (0, 1).
    delta : float
        The additive error, above 0. It is not a probability.
    seed : int, default 0
        Seeds the sampling; at least 0.

    Returns
    -------
    Landmarks
        The points that were kept, with their weights.

    Raises
    ------
    InputError
        If a point is invalid, an option is out of range, or no point was kept.

    Examples
    --------
    >>> import numpy as np
    >>> import shapehash as sh
    >>> points = np.random.default_rng(0).normal(size=(5000, 2))
    >>> sample = sh.trajectories.hyperplanes.sample_online(points, epsilon=0.5, delta=0.1)
    >>> len(sample.points) < 1000
    True
    """
    epsilon, delta = fraction("epsilon", epsilon), positive("delta", delta)
    rng = np.random.default_rng(whole_number("seed", seed, 0))
    kept, chances, count, gram = [], [], 0, np.empty((0, 0))
    if isinstance(points, np.ndarray):
        points = np.array_split(points, len(points) // _CHUNK + 1)
    for chunk in points:
        dimensions = (len(gram) - 1,) if count else None
        rows = checked_landmarks(np.atleast_2d(chunk), dimensions).points
        rows = np.column_stack([rows, np.ones(len(rows))])
        if not count:
            gram = delta / epsilon * np.eye(rows.shape[1])
        # As in Cohen, Musco and Pachocki; Phillips and Tang print epsilon inside the logarithm.
        oversample = 8 * math.log(rows.shape[1]) / epsilon**2 * (1 + epsilon)
        count, uniforms = count + len(rows), rng.random(len(rows))
        while len(rows):
            # Leverage scores only fall as the sample grows, so a rejected row stays rejected.
            chance = np.minimum(
                1, oversample * (rows * np.linalg.solve(gram, rows.T).T).sum(axis=1)
            )
            if len(hits := np.flatnonzero(uniforms < chance)):
                kept.append(rows[hits[0], :-1])
                chances.append(chance[hits[0]])
                gram += np.outer(rows[hits[0]], rows[hits[0]]) / chances[-1]
            rows, uniforms = rows[hits[1:]], uniforms[hits[1:]]
    if not kept:
        raise InputError("no point was kept; give more points, or lower delta")
    return Landmarks(np.array(kept), 1 / (count * np.array(chances)))


def recover(sketch: ArrayLike, landmarks: Any) -> Floats:
    """Recover a hyperplane from its sketch.

    Parameters
    ----------
    sketch : array_like of n floats
        The signed distance of each landmark.
    landmarks : array_like of shape (n, d) or Landmarks
        The landmarks, which must not all lie on one hyperplane.

    Returns
    -------
    ndarray of shape (d + 1,)
        The row (u_1, ..., u_d, offset), where u has length 1.

    Raises
    ------
    InputError
        If the landmarks are invalid or lie on one hyperplane, or no hyperplane has this sketch.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.trajectories.hyperplanes.recover([-1, 3, 1], [(0, 0), (5, 4), (1, 2)]).round(9).tolist()
    [0.0, 1.0, -1.0]
    """
    points, values = checked_landmarks(landmarks, None).points, np.asarray(sketch, float).ravel()
    if len(values) != len(points) or not np.isfinite(values).all():
        raise InputError("the sketch must be one finite number for each landmark")
    basis, singular_values, axes = _centred_svd(points)
    normal = axes.T @ (basis.T @ (values - values.mean()) / singular_values)
    normal[np.abs(normal) < 1e-13] = 0
    offset = values.mean() - normal @ points.mean(axis=0)
    misfit = np.abs(points @ normal + offset - values).max()
    if abs(np.linalg.norm(normal) - 1) > 1e-6 or misfit > 1e-6 * np.ptp(points, axis=0).max():
        raise InputError("no hyperplane has this sketch")
    return np.append(normal, offset)


def _centred_svd(points: Floats) -> tuple[Floats, Floats, Floats]:
    basis, singular_values, axes = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)
    if len(points) <= points.shape[1] or singular_values[-1] <= 1e-12 * singular_values[0]:
        raise InputError("the landmarks all lie on one hyperplane, so they cannot tell two apart")
    return basis, singular_values, axes
