"""Exact IoU: by the area kernel, and by a GEOS overlay where that is quicker or more accurate."""

from functools import partial
from typing import Any

import numpy as np
import shapely

from .._core.metric import TOLERANCE, IndexChoice, Metric, ratio_bound
from .._core.segment import Segment
from .._util.arrays import Floats, Ints
from ._area import intersection_areas, measure
from ._batch import Polygons, flatten
from ._boxes import AREA, RTree
from ._item_type import PolygonType
from ._sectors import SectorScan
from ._turning import best_turns
from ._validity import polygonal


class IoU(Metric):
    """Intersection over union, after any alignment that the item type has made."""

    item_type: PolygonType
    estimated_by_minhash = True

    @property
    def columns(self) -> tuple[str, ...]:
        return ("iou", "left_covered", "right_covered", *self.item_type.alignment)

    def score(self, a: Segment, a_rows: Ints, b: Segment, b_rows: Ints) -> Floats:
        (left, in_left), (right, in_right) = a.fetch(a_rows), b.fetch(b_rows)
        shares, turns = self._shares(left, in_left, right, in_right)
        if not self.item_type.alignment:
            return shares
        start, end = left.poses[in_left], right.poses[in_right]
        angles = (end[:, 3] + turns - start[:, 3] + 180) % 360 - 180
        moves = end[:, :2] - start[:, :2], end[:, 2] / start[:, 2], angles
        return np.column_stack([shares, *moves])[:, : len(self.columns)]

    def reversed(self, values: Floats) -> Floats:
        swapped = values.copy()
        swapped[:, 1:3], swapped[:, 3:5] = values[:, [2, 1]], 0.0 - values[:, 3:5]
        swapped[:, 5:6], swapped[:, 6:] = 1 / values[:, 5:6], (180 - values[:, 6:]) % 360 - 180
        return swapped

    def bound(self, a: Segment, a_rows: Ints, b: Segment, b_rows: Ints) -> Floats:
        return ratio_bound(AREA, a, a_rows, b, b_rows)

    def candidate_index(self, method: str) -> IndexChoice:
        if self.item_type.scaled:
            return "sectors", partial(SectorScan, turn=self.item_type.turned)
        return "boxes", RTree

    def _shares(
        self, a: Polygons, in_a: Ints, b: Polygons, in_b: Ints
    ) -> tuple[Floats, Floats | float]:
        """Return each pair's IoU and the two shares covered, and by how much `a` was turned."""
        geographic = self.item_type.on_globe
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
        return _shares_of(shared, areas_a, areas_b), 0.0


class TurnedIoU(IoU):
    """The best IoU found by turning one shape. Sector profiles allow for it, but prove nothing."""

    estimated_by_minhash = False

    def candidate_index(self, method: str) -> IndexChoice:
        return (Metric if method == "exact" else IoU).candidate_index(self, method)

    def _shares(self, a: Polygons, in_a: Ints, b: Polygons, in_b: Ints) -> tuple[Floats, Floats]:
        shared, turns = best_turns(a, in_a, b, in_b)
        return _shares_of(shared, a.shapes.areas[in_a], b.shapes.areas[in_b]), turns


def metric_for(item_type: Any) -> Metric:
    return (TurnedIoU if item_type.turned else IoU)(item_type)


def _shares_of(shared: Floats, areas_a: Floats, areas_b: Floats) -> Floats:
    wholes = np.column_stack([areas_a + areas_b - shared, areas_a, areas_b])
    shares = np.divide(shared[:, None], wholes, np.zeros_like(wholes), where=wholes > 0)
    shares[shares > 1 - TOLERANCE] = 1  # copies tie, whichever vertex their rings start at
    return shares


def _overlay_area(first: shapely.Geometry, second: shapely.Geometry, geographic: bool) -> float:
    overlap = np.array([polygonal(shapely.intersection(first, second))], object)
    return float(measure(flatten(overlap), geographic).areas[0])
