"""Checking the points that users give."""

from typing import Any

import numpy as np

from .._util.arrays import Floats, evenly_spaced
from ..errors import InputError

_LARGEST = 1e150


def checked_points(
    points: Any, dimensions: tuple[int, ...] | None = None, name: str = "points"
) -> Floats:
    try:
        array = np.asarray(points, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be an array of numbers with a row for each point") from None
    if array.ndim != 2 or not array.size:
        raise InputError(
            f"{name} must have a row for each point, and at least one; not shape {array.shape}"
        )
    if dimensions and array.shape[1] not in dimensions:
        wanted = " or ".join(map(str, dimensions))
        raise InputError(f"{name} must have {wanted} coordinates each, not {array.shape[1]}")
    if not -_LARGEST <= array.min() <= array.max() <= _LARGEST:
        bad = np.argmin((np.abs(array) <= _LARGEST).all(axis=1))
        raise InputError(
            f"point {bad} has a coordinate that is NaN, infinite or beyond {_LARGEST:g}"
        )
    return array


def whitening(points: Floats) -> Floats:
    """A linear map that gives the points equal variance in every direction where they have any.

    It maps halfspaces to halfspaces, so its only effect is that evenly spaced normals suit
    elongated data too.
    """
    sample = points[evenly_spaced(len(points), 4096)]
    sample = sample - sample.mean(axis=0)
    units = np.abs(sample).max(axis=0)
    units[units == 0] = 1
    variances, axes = np.linalg.eigh((sample / units).T @ (sample / units))
    variances[variances <= 1e-12 * variances[-1]] = variances[-1] or 1
    return axes / np.sqrt(variances) / units[:, None]
