"""Finding and repairing invalid polygons.

GEOS decides what is valid, but most polygons are a single ring that is plainly simple. Proving that
here takes a fraction of GEOS's time, which would otherwise be most of a join.
"""

from typing import Any

import numpy as np
import shapely
from shapely import GeometryType

from .._util.arrays import Bools, Floats, Ints, Objects, starts_of
from .._util.geometries import simple_parts
from .._util.kernel import kernel, step

_RUN = 8  # consecutive edges that share a box
_MOST_VERTICES = 4096  # the runs are compared in pairs, so GEOS is quicker beyond this
_ROUNDING = 1e-15  # above Shewchuk's bound on the relative error of an orientation


def are_valid(geometries: Objects) -> Bools:
    """Test validity, with the same answers as `shapely.is_valid`."""
    vertices = shapely.get_num_coordinates(geometries)
    single = shapely.get_type_id(geometries) == GeometryType.POLYGON
    single &= shapely.get_num_interior_rings(geometries) == 0
    rings = np.flatnonzero(single & (vertices > 3) & (vertices <= _MOST_VERTICES))
    simple, boxes = np.empty(len(rings), bool), np.empty((_MOST_VERTICES // _RUN, 4))
    _prove(shapely.get_coordinates(geometries[rings]), starts_of(vertices[rings]), boxes, simple)
    valid = np.zeros(len(geometries), bool)
    valid[rings] = simple
    valid[~valid] = shapely.is_valid(geometries[~valid])
    return valid


def repair(geometries: Any) -> Any:
    # The default method drops the overlap of two parts, and buffer(0) drops half of a bow-tie.
    return shapely.make_valid(geometries, method="structure", keep_collapsed=False)


def made_valid(geometries: Objects) -> Objects:
    """Return a copy in which the invalid geometries are repaired."""
    result, invalid = geometries.copy(), ~are_valid(geometries)
    result[invalid] = repair(result[invalid])
    return result


def polygons_in(geometries: Any) -> Objects:
    """Return the non-empty polygons in one or more geometries, however deeply nested."""
    parts, _ = simple_parts(geometries)
    return parts[shapely.get_type_id(parts) == GeometryType.POLYGON]


def polygonal(geometry: shapely.Geometry) -> shapely.MultiPolygon:
    """Collect a geometry's polygons into one multipolygon, which is empty if there are none."""
    return shapely.MultiPolygon(list(polygons_in(geometry)))


@step
def _side(xy: Floats, edge: int, vertex: int) -> int:
    """Return +1 or -1 if the vertex is certainly left or right of the edge's line, else 0."""
    x, y = xy[edge, 0], xy[edge, 1]
    left = (xy[edge + 1, 0] - x) * (xy[vertex, 1] - y)
    right = (xy[edge + 1, 1] - y) * (xy[vertex, 0] - x)
    error_bound = _ROUNDING * (abs(left) + abs(right)) + 1e-290
    return int(left - right > error_bound) - int(right - left > error_bound)


@step
def _no_spike(xy: Floats, edge: int, following: int) -> bool:
    """Test that the following edge certainly does not double back over this one."""
    along = (xy[edge + 1, 0] - xy[edge, 0]) * (xy[following + 1, 0] - xy[following, 0])
    along += (xy[edge + 1, 1] - xy[edge, 1]) * (xy[following + 1, 1] - xy[following, 1])
    return (0 < along < np.inf) | (_side(xy, edge, following + 1) != 0)


@step
def _box(xy: Floats, edge: int) -> tuple[float, float, float, float]:
    x0, y0, x1, y1 = xy[edge, 0], xy[edge, 1], xy[edge + 1, 0], xy[edge + 1, 1]
    return min(x0, x1), min(y0, y1), max(x0, x1), max(y0, y1)


@step
def _boxes_meet(a: Floats | tuple[float, ...], b: Floats | tuple[float, ...]) -> bool:
    return (a[0] <= b[2]) & (b[0] <= a[2]) & (a[1] <= b[3]) & (b[1] <= a[3])


@step
def _runs_apart(xy: Floats, first_run: int, second_run: int) -> bool:
    """Test that two runs of edges are certainly disjoint, except where edges are adjacent."""
    edges = len(xy) - 1
    for e in range(first_run * _RUN, min((first_run + 1) * _RUN, edges)):
        box = _box(xy, e)
        for f in range(
            max(second_run * _RUN, e + 2), min((second_run + 1) * _RUN, edges - (e == 0))
        ):
            if (
                _boxes_meet(box, _box(xy, f))
                and _side(xy, e, f) * _side(xy, e, f + 1) <= 0
                and _side(xy, f, e) * _side(xy, f, e + 1) <= 0
            ):
                return False
    return True


@step
def _surely_simple(xy: Floats, boxes: Floats) -> bool:
    edges = len(xy) - 1
    for edge in range(edges):
        if not _no_spike(xy, edge, edge + 1 if edge + 1 < edges else 0):
            return False
        box, run = _box(xy, edge), boxes[edge // _RUN]
        if edge % _RUN == 0:
            run[0], run[1], run[2], run[3] = box
        run[0], run[1] = min(run[0], box[0]), min(run[1], box[1])
        run[2], run[3] = max(run[2], box[2]), max(run[3], box[3])
    runs = (edges + _RUN - 1) // _RUN
    for first in range(runs):
        for second in range(first, runs):
            if _boxes_meet(boxes[first], boxes[second]) and not _runs_apart(xy, first, second):
                return False
    return True


@kernel
def _prove(xy: Floats, starts: Ints, boxes: Floats, simple: Bools) -> None:
    for ring in range(len(simple)):
        simple[ring] = _surely_simple(xy[starts[ring] : starts[ring + 1]], boxes)
