"""Polygons that the tests share, and GEOS as their judge."""

import json

import numpy as np
import shapely
from shapely import MultiPolygon, Polygon, box

BOW_TIE = Polygon([(0, 0), (2, 2), (2, 0), (0, 2)])
OVERLAPPING_PARTS = MultiPolygon([box(0, 0, 2, 2), box(1, 1, 3, 3)])
FLAT = Polygon([(0, 0), (1, 1), (2, 2)])
FRAME = box(0, 0, 10, 10).difference(box(2, 2, 8, 8))
SLIVER = Polygon([(0, 0), (1e6, 1e6), (1e6, 1e6 + 1e-3), (0, 1e-3)])
SPECK = box(1e6, 0, 1e6 + 1e-6, 1e-6)  # too small to sign so far from the origin


def comb(teeth, shift=0.0):
    """Long teeth that all share one x range, which is the worst case for the area kernel."""
    bars = [box(0, n + shift, 1000, n + shift + 0.5) for n in range(teeth)]
    return shapely.union_all([box(0, 0, 1, teeth), *bars])


def blob(rng, x=0.0, y=0.0, radius=1.0, vertices=12):
    angles = (np.arange(vertices) + rng.uniform(0, 0.8, vertices)) * 2 * np.pi / vertices
    radii = radius * rng.uniform(0.4, 1, vertices)
    return Polygon(np.column_stack([x + radii * np.cos(angles), y + radii * np.sin(angles)]))


def awkward(rng, x=0.0, y=0.0, radius=1.0):
    """A blob, one with a hole, or one with an island, wound either way."""
    shape = blob(rng, x, y, radius, int(rng.integers(5, 30)))
    match rng.integers(3):
        case 1:
            shape = shape.difference(blob(rng, x, y, radius / 4))
        case 2:
            shape = MultiPolygon([shape, blob(rng, x + 2 * radius, y, radius / 2)])
    return shape.reverse() if rng.integers(2) else shape


def moved(shape, dx, dy=0.0):
    return shapely.transform(shape, lambda xy: xy + np.array([dx, dy]))


def crowd(count, seed=0, side=10.0):
    """Overlapping polygons, every other one a near copy of the one before."""
    rng, shapes = np.random.default_rng(seed), []
    while len(shapes) < count:
        shapes.append(awkward(rng, *rng.uniform(0, side, 2), rng.uniform(0.5, 2)))
        shapes.append(moved(shapes[-1], *rng.normal(0, 0.08, 2)))
    return np.array(shapes[:count])


def in_one_frame(shapes, scale):
    """Centroids at the origin, and perhaps areas of 1."""
    shapes = np.array(shapes)
    xy, items = shapely.get_coordinates(shapes, return_index=True)
    xy -= shapely.get_coordinates(shapely.centroid(shapes))[items]
    return shapely.set_coordinates(
        shapes, xy / np.sqrt(shapely.area(shapes))[items, None] if scale else xy
    )


def geos_iou(a, b):
    shared = shapely.area(shapely.intersection(a, b))
    return shared / (shapely.area(a) + shapely.area(b) - shared)


def geos_pairs(a, b, threshold):
    """(left, right, IoU) as a careful STRtree script finds them. With no `b`, within `a`."""

    def valid(shapes):
        shapes = np.array(shapes)
        broken = ~shapely.is_valid(shapes)
        shapes[broken] = shapely.make_valid(
            shapes[broken], method="structure", keep_collapsed=False
        )
        return shapes, shapely.area(shapes), shapely.bounds(shapes)

    first, areas_a, boxes_a = valid(a)
    second, areas_b, boxes_b = (first, areas_a, boxes_a) if b is None else valid(b)
    left, right = shapely.STRtree(second).query(first)
    if b is None:
        left, right = left[left < right], right[left < right]
    sides = np.minimum(boxes_a[left, 2:], boxes_b[right, 2:])
    sides -= np.maximum(boxes_a[left, :2], boxes_b[right, :2])
    most = np.minimum(sides[:, 0] * sides[:, 1], np.minimum(areas_a[left], areas_b[right]))
    total = areas_a[left] + areas_b[right]
    possible = (most > 0) & (most >= (threshold - 1e-6) * (total - most))
    left, right, total = left[possible], right[possible], total[possible]
    shared = shapely.area(shapely.intersection(first[left], second[right]))
    scores = shared / (total - shared)
    matching = (scores >= threshold - 1e-9) & (scores > 0)
    return left[matching], right[matching], scores[matching]


def write_geojson(path, shapes, ids=None, properties=None, **members):
    features = [
        {
            "type": "Feature",
            **({} if ids is None else {"id": ids[row]}),
            "properties": properties and properties[row],
            "geometry": shape and shape.__geo_interface__,
        }
        for row, shape in enumerate(shapes)
    ]
    with open(path, "w") as file:
        json.dump({"type": "FeatureCollection", **members, "features": features}, file)
    return path
