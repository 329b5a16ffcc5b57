"""The best IoU under rotation: rank 64 angles by sector profile, then refine with exact areas."""

import numpy as np

from .._util.arrays import Floats, Ints
from .._util.earth import sin_cos
from ._aligning import turned
from ._area import intersection_areas, measure
from ._batch import Polygons
from ._sectors import SECTORS, overlaps

_PEAKS = 6  # local maxima of the profiles' overlap that are scored exactly
_HALVINGS = (2, 5)  # of the step: around the two best peaks, then around the better
_MOST_VERTICES = 2**18  # rotated at once


def best_turns(a: Polygons, in_a: Ints, b: Polygons, in_b: Ints) -> tuple[Floats, Floats]:
    """For each pair, return the largest intersection found and the angle of `a` in degrees."""
    shared, angles = np.empty((2, len(in_a)))
    work = np.cumsum(a.shapes.rings.vertex_counts()[in_a]) // _MOST_VERTICES
    for some in np.split(np.arange(len(in_a)), np.flatnonzero(np.diff(work)) + 1):
        shared[some], angles[some] = _search(a, in_a[some], b, in_b[some])
    return shared, angles


def _search(a: Polygons, in_a: Ints, b: Polygons, in_b: Ints) -> tuple[Floats, Floats]:
    rings, pairs = a.shapes.rings.take(in_a), np.arange(len(in_a))
    counts = rings.vertex_counts()

    def shared_at(angles: Floats) -> Floats:
        sines, cosines = (np.repeat(values, counts) for values in sin_cos(angles))
        shapes = measure(rings._replace(xy=turned(rings.xy, cosines, sines)), geographic=False)
        return intersection_areas(shapes, pairs, b.shapes, in_b, geographic=False, insist=True)

    def climb(shared: Floats, angles: Floats, step: float, halvings: int) -> tuple[Floats, Floats]:
        for _ in range(halvings):
            step /= 2
            for nearby in angles - step, angles + step:
                better = (there := shared_at(nearby)) > shared + 1e-12
                shared, angles = np.where(better, there, shared), np.where(better, nearby, angles)
        return shared, angles

    step, bounds = 360 / SECTORS, overlaps(a.profiles, in_a, b.profiles, in_b)
    is_peak = (bounds >= np.roll(bounds, 1, axis=1)) & (bounds >= np.roll(bounds, -1, axis=1))
    probes = step * np.argsort(-(bounds + is_peak).round(9), kind="stable")[:, :_PEAKS].T
    scores = np.array([shared_at(angles) for angles in probes])
    (first, at_first), (second, at_second) = (
        climb(scores[peak, pairs], probes[peak, pairs], step, _HALVINGS[0])
        for peak in np.argsort(-scores.round(9), axis=0, kind="stable")[:2]
    )
    better = second > first + 1e-12
    shared, angles = np.where(better, second, first), np.where(better, at_second, at_first)
    return climb(shared, angles, step / 2 ** _HALVINGS[0], _HALVINGS[1])
