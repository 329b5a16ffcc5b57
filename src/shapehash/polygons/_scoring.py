"""Exact IoU: by the area kernel, and by a GEOS overlay where that is quicker or more accurate."""

import numpy as np
import shapely

from .._util.arrays import Floats, Ints
from ._area import intersection_areas, measure
from ._batch import Polygons, flatten
from ._validity import polygonal


def score(a: Polygons, in_a: Ints, b: Polygons, in_b: Ints, geographic: bool) -> Floats:
    """For each pair the IoU, the share of a that b covers, and the share of b that a covers."""
    areas_a, areas_b = a.shapes.areas[in_a], b.shapes.areas[in_b]
    shared = intersection_areas(a.shapes, in_a, b.shapes, in_b, geographic)
    hard = np.flatnonzero(np.isnan(shared))
    overlays = (hard, a.geometries(in_a[hard]), b.geometries(in_b[hard])) if len(hard) else ()
    for pair, first, second in zip(*overlays, strict=True):
        try:
            shared[pair] = _overlay_area(first, second, geographic)
            # A sliver's area has few good digits, so ask outright whether it is a duplicate.
            nearly_same = shared[pair] > 0.999 * max(areas_a[pair], areas_b[pair])
            if nearly_same and shapely.equals(first, second):
                shared[pair] = areas_b[pair] = areas_a[pair]
        except shapely.errors.GEOSException:  # overlay can fail even on valid input
            one = slice(pair, pair + 1)
            shared[one] = intersection_areas(
                a.shapes, in_a[one], b.shapes, in_b[one], geographic, insist=True
            )
    return shares_of(shared, areas_a, areas_b)


def shares_of(shared: Floats, areas_a: Floats, areas_b: Floats) -> Floats:
    wholes = np.column_stack([areas_a + areas_b - shared, areas_a, areas_b])
    shares = np.divide(shared[:, None], wholes, np.zeros_like(wholes), where=wholes > 0)
    shares[shares > 1 - 1e-12] = 1  # copies tie, whichever vertex their rings start at
    return shares


def _overlay_area(first: shapely.Geometry, second: shapely.Geometry, geographic: bool) -> float:
    overlap = np.array([polygonal(shapely.intersection(first, second))], object)
    return float(measure(flatten(overlap), geographic).areas[0])
