"""Areas of polygons and of their intersections, without building the intersection.

With valid rings, area(A & B) = -1/2 * sum of s(e) s(f) * (area between e and f), over the edges e
of A and f of B on their common x range. s is +1 for an edge with the inside below it, else -1. The
sum is continuous in its input, so shared edges and touching corners are no special case.

For longitude and latitude, edges are straight in degrees and areas are true ones on the WGS 84
ellipsoid. The area from the equator up to a latitude, its "height" in the equal-area cylindrical
plane, is a polynomial, and so is its integral along an edge: no edge has to be densified, and no
maths library makes the result differ between machines.
"""

import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from .._minhash.scanline import Rings
from .._util.arrays import Floats, Ints
from .._util.earth import ECCENTRICITY2, RADIUS
from .._util.kernel import kernel, step

METRES_PER_DEGREE = RADIUS * math.pi / 180
_DEGREE = 41  # of the polynomial; enough for double precision at the poles
_ROUNDING = 4.5e-16


def _height_polynomial() -> Floats:
    """Height in metres as a Taylor series in degrees of latitude, constant term first."""

    def times(first: list[float], second: list[float]) -> list[float]:
        return [math.fsum(first[k] * second[n - k] for k in range(n + 1)) for n in powers]

    powers = range(_DEGREE + 1)
    radian = Fraction(math.pi) / 180
    sine = [float((-1) ** (n // 2) * radian**n / math.factorial(n)) * (n % 2) for n in powers]
    factor = [ECCENTRICITY2 * c for c in times(sine, sine)]
    # Height = RADIUS (1 - e^2) * sum over n of (n + 1) / (2n + 1) * e^2n * sine^(2n + 1).
    height, term = np.zeros(_DEGREE + 1), sine
    for n in range(9):
        height += (n + 1) / (2 * n + 1) * np.array(term)
        term = times(term, factor)
    return RADIUS * (1 - ECCENTRICITY2) * height


_HEIGHT = _height_polynomial()


class Shapes(NamedTuple):
    """Polygons ready for scoring."""

    rings: Rings
    signs: Floats  # of each ring: +1 if the polygon lies to the right of its edges, else -1
    boxes: Floats  # (items, 4): x0, y0, x1, y1
    areas: Floats


class Frame(NamedTuple):
    """Local coordinates, with y measured from a nearby origin so that small shapes stay exact."""

    origin: float
    degree: int  # of `integral`; 0 for planar coordinates
    integral: Floats  # of the area for a unit of x from the origin up to y, as a polynomial in y


class Edges(NamedTuple):
    """One polygon's edges, ordered by the vertical slab in which they start."""

    table: Floats  # (edges, 5): left x, right x, y at the left, slope, sign
    slab_ends: Ints  # slab n is table[slab_ends[n] : slab_ends[n + 1]]


class Slabs(NamedTuple):
    """Equal slabs over the x range that two polygons share."""

    left: float
    right: float
    per_unit: float
    last: int


def measure(rings: Rings, geographic: bool) -> Shapes:
    """Find the orientation of each ring and the box and area of each polygon."""
    count = len(rings.item_starts) - 1
    signs = np.empty(len(rings.ring_starts) - 1)
    shapes = Shapes(rings, signs, np.zeros((count, 4)), np.zeros(count))
    _measure(shapes, geographic, np.empty(_DEGREE + 2))
    return shapes


def heights(latitudes: Floats) -> Floats:
    """Return the y of each latitude in the equal-area cylindrical plane, in metres."""
    result = np.array(latitudes, order="C")
    _heights(result.reshape(-1))
    return result


def intersection_areas(
    a: Shapes, in_a: Ints, b: Shapes, in_b: Ints, geographic: bool, *, insist: bool = False
) -> Floats:
    """Return the area of intersection of a[in_a[n]] and b[in_b[n]], for each n.

    Unless `insist` is set, gives NaN where a GEOS overlay would be quicker (comb-like shapes) or
    more accurate (slivers).
    """

    def most_vertices(shapes: Shapes, items: Ints) -> int:
        _, ring_starts, part_starts, item_starts = shapes.rings
        ends = ring_starts[part_starts[item_starts[[items, items + 1]]]]
        return int((ends[1] - ends[0]).max(initial=0))

    most = max(most_vertices(a, in_a), most_vertices(b, in_b))
    edges_a, edges_b = (Edges(np.empty((most, 5)), np.empty(most + 3, np.int64)) for _ in "ab")
    areas = np.zeros(len(in_a))
    _intersect(a, in_a, b, in_b, geographic, insist, edges_a, edges_b, np.empty(_DEGREE + 2), areas)
    return areas


@kernel
def _heights(values: Floats) -> None:
    for n in range(len(values)):
        square, height = values[n] * values[n], 0.0
        for power in range(_DEGREE, 0, -2):
            height = height * square + _HEIGHT[power]
        values[n] *= height


@step
def _frame(bottom: float, top: float, geographic: bool, buffer: Floats) -> Frame:
    """Build a frame for y between `bottom` and `top`, with as few terms as that span needs."""
    origin = (bottom + top) / 2
    if not geographic:
        return Frame(origin, 0, buffer)
    shrinkage = (top - bottom) / 340  # of each term against the one before
    terms, left_out = 2, shrinkage
    while left_out > 1e-12 and terms < _DEGREE:
        terms, left_out = terms + 1, left_out * shrinkage

    for power in range(_DEGREE + 1):
        buffer[power] = _HEIGHT[power]
    for term in range(terms + 1):  # Taylor shift to the origin
        for power in range(_DEGREE - 1, term - 1, -1):
            buffer[power] += origin * buffer[power + 1]
    for power in range(terms, 0, -1):
        buffer[power + 1] = METRES_PER_DEGREE * buffer[power] / (power + 1)
    buffer[0] = buffer[1] = 0.0
    return Frame(origin, terms + 1, buffer)


@step
def _mean_height(frame: Frame, y0: float, y1: float) -> float:
    """Return the area under an edge from y0 to y1, for each unit of its width."""
    if frame.degree == 0:
        return (y0 + y1) / 2
    # The integral's divided difference by Horner's rule, which is stable when y0 is near y1.
    at_y0, mean = frame.integral[frame.degree], 0.0
    for power in range(frame.degree - 1, -1, -1):
        mean = mean * y1 + at_y0
        at_y0 = at_y0 * y0 + frame.integral[power]
    return mean


@step
def _mean_gap(frame: Frame, e0: float, e1: float, f0: float, f1: float) -> float:
    """Return the area between two edges over the same x range, for each unit of its width."""
    before, after = abs(e0 - f0), abs(e1 - f1)
    crossing = (e0 < f0) != (e1 < f1)
    if frame.degree == 0:
        if crossing:
            return (before * before + after * after) / (2 * (before + after))
        return (before + after) / 2
    if not crossing:
        return abs(_mean_height(frame, e0, e1) - _mean_height(frame, f0, f1))
    share = before / (before + after)
    y = e0 + share * (e1 - e0)
    left = abs(_mean_height(frame, e0, y) - _mean_height(frame, f0, y))
    right = abs(_mean_height(frame, y, e1) - _mean_height(frame, y, f1))
    return share * left + (1 - share) * right


@step
def _ring_range(rings: Rings, item: int) -> tuple[int, int]:
    first_part, stop_part = rings.item_starts[item], rings.item_starts[item + 1]
    return rings.part_starts[first_part], rings.part_starts[stop_part]


@step
def _box(xy: Floats, start: int, stop: int) -> tuple[float, float, float, float]:
    x0 = x1 = xy[start, 0]
    y0 = y1 = xy[start, 1]
    for vertex in range(start + 1, stop):
        x0, x1 = min(x0, xy[vertex, 0]), max(x1, xy[vertex, 0])
        y0, y1 = min(y0, xy[vertex, 1]), max(y1, xy[vertex, 1])
    return x0, y0, x1, y1


@step
def _clockwise_area(xy: Floats, start: int, stop: int, geographic: bool, buffer: Floats) -> float:
    _, bottom, _, top = _box(xy, start, stop)
    frame, area = _frame(bottom, top, geographic, buffer), 0.0
    for vertex in range(start + 1, stop):
        y0, y1 = xy[vertex - 1, 1] - frame.origin, xy[vertex, 1] - frame.origin
        area += (xy[vertex, 0] - xy[vertex - 1, 0]) * _mean_height(frame, y0, y1)
    return area


@kernel
def _measure(shapes: Shapes, geographic: bool, buffer: Floats) -> None:
    xy, ring_starts, part_starts, item_starts = shapes.rings
    for item in range(len(shapes.areas)):
        first, stop = _ring_range(shapes.rings, item)
        if first == stop:
            continue
        box = _box(xy, ring_starts[first], ring_starts[stop])
        for side in range(4):
            shapes.boxes[item, side] = box[side]
        for part in range(item_starts[item], item_starts[item + 1]):
            for ring in range(part_starts[part], part_starts[part + 1]):
                area = _clockwise_area(
                    xy, ring_starts[ring], ring_starts[ring + 1], geographic, buffer
                )
                is_shell = ring == part_starts[part]
                shapes.signs[ring] = 1.0 if (area > 0) == is_shell else -1.0
                shapes.areas[item] += shapes.signs[ring] * area


@step
def _slab(slabs: Slabs, x: float) -> int:
    offset = (x - slabs.left) * slabs.per_unit
    return int(min(offset, slabs.last)) if offset > 0 else 0


@step
def _vertex_count(rings: Rings, item: int) -> int:
    first, stop = _ring_range(rings, item)
    return rings.ring_starts[stop] - rings.ring_starts[first]


@step
def _sort_edges(shapes: Shapes, item: int, slabs: Slabs, origin: float, edges: Edges) -> None:
    """Counting-sort the edges that overlap the slabs. Vertical ones add no area, so skip them."""
    xy, ring_starts, ends = shapes.rings.xy, shapes.rings.ring_starts, edges.slab_ends
    first, stop = _ring_range(shapes.rings, item)
    for slab in range(slabs.last + 3):
        ends[slab] = 0
    for ring in range(first, stop):
        for vertex in range(ring_starts[ring] + 1, ring_starts[ring + 1]):
            x0, x1 = min(xy[vertex - 1, 0], xy[vertex, 0]), max(xy[vertex - 1, 0], xy[vertex, 0])
            if max(x0, slabs.left) < min(x1, slabs.right):
                ends[_slab(slabs, x0) + 2] += 1
    for slab in range(slabs.last + 1):
        ends[slab + 2] += ends[slab + 1]
    for ring in range(first, stop):
        for vertex in range(ring_starts[ring] + 1, ring_starts[ring + 1]):
            forward = xy[vertex - 1, 0] < xy[vertex, 0]
            left, right = (vertex - 1, vertex) if forward else (vertex, vertex - 1)
            x0, x1 = xy[left, 0], xy[right, 0]
            if max(x0, slabs.left) < min(x1, slabs.right):
                slab = _slab(slabs, x0) + 1
                edge = edges.table[ends[slab]]
                ends[slab] += 1
                edge[0], edge[1], edge[2] = x0, x1, xy[left, 1] - origin
                edge[3] = (xy[right, 1] - xy[left, 1]) / (x1 - x0)
                edge[4] = shapes.signs[ring] if forward else -shapes.signs[ring]


@step
def _sweep(
    outer: Edges, inner: Edges, skip: np.int64, slabs: Slabs, frame: Frame, budget: int
) -> tuple[float, float]:
    """Sum the terms of each outer edge with the inner edges that start in its slabs.

    Leaves out each edge's first `skip` slabs. Returns the sum, or NaN once more than `budget`
    pairs were tried, and the total width summed over.
    """
    total = widths = 0.0
    for number in range(outer.slab_ends[slabs.last + 1]):
        e = outer.table[number]
        first = inner.slab_ends[_slab(slabs, e[0]) + skip]
        stop = inner.slab_ends[_slab(slabs, e[1]) + 1]
        budget -= stop - first
        if budget < 0:
            return math.nan, widths
        for other in range(first, stop):
            f = inner.table[other]
            x0, x1 = max(e[0], f[0]), min(e[1], f[1])
            if x0 < x1:
                e0, e1 = e[2] + e[3] * (x0 - e[0]), e[2] + e[3] * (x1 - e[0])
                f0, f1 = f[2] + f[3] * (x0 - f[0]), f[2] + f[3] * (x1 - f[0])
                total += e[4] * f[4] * (x1 - x0) * _mean_gap(frame, e0, e1, f0, f1)
                widths += x1 - x0
    return total, widths


@kernel
def _intersect(
    a: Shapes,
    in_a: Ints,
    b: Shapes,
    in_b: Ints,
    geographic: bool,
    insist: bool,
    edges_a: Edges,
    edges_b: Edges,
    buffer: Floats,
    areas: Floats,
) -> None:
    for pair in range(len(areas)):
        i, j = in_a[pair], in_b[pair]
        box_a, box_b = a.boxes[i], b.boxes[j]
        left, right = max(box_a[0], box_b[0]), min(box_a[2], box_b[2])
        if left >= right or max(box_a[1], box_b[1]) >= min(box_a[3], box_b[3]):
            continue
        vertices = _vertex_count(a.rings, i) + _vertex_count(b.rings, j)
        slabs = Slabs(left, right, (vertices // 2) / (right - left), vertices // 2 - 1)
        bottom, top = min(box_a[1], box_b[1]), max(box_a[3], box_b[3])
        frame = _frame(bottom, top, geographic, buffer)
        _sort_edges(a, i, slabs, frame.origin, edges_a)
        _sort_edges(b, j, slabs, frame.origin, edges_b)

        # Each pair of edges is met once, from the one that starts in the earlier slab.
        budget = 2**62 if insist else 10_000 + 60 * vertices
        total, widths = _sweep(edges_a, edges_b, np.int64(0), slabs, frame, budget)
        more, more_widths = _sweep(edges_b, edges_a, np.int64(1), slabs, frame, budget)
        area = -(total + more) / 2

        half = (top - bottom) / 2
        noise = _ROUNDING * (widths + more_widths) * _mean_gap(frame, half, half, -half, -half)
        smaller, larger = min(a.areas[i], b.areas[j]), max(a.areas[i], b.areas[j])
        if not math.isfinite(area) or (noise > 3e-10 * larger and not insist):
            areas[pair] = math.nan
        elif area > noise:  # otherwise they only touch
            areas[pair] = smaller if area > smaller - noise else area
