import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from shapely import MultiPolygon, Polygon, box
from support.shapes import awkward, crowd, moved

import shapehash as sh

GEOD = pyproj.Geod(ellps="WGS84")
ACROSS = 170, 180, -180, -170
CUT = MultiPolygon([box(170, 10, 180, 20), box(-180, 10, -170, 20)])


def iou(a, b):
    return sh.polygons.iou(a, b, crs="EPSG:4326")


def true_area(shape, step):
    """Geodesics between close vertices follow edges that are straight in degrees."""
    parts = shapely.get_parts(shapely.orient_polygons(shapely.segmentize(shape, step)))
    return sum(GEOD.geometry_area_perimeter(part)[0] for part in parts if part.area)


@pytest.mark.parametrize(("latitude", "radius"), [(0, 20), (55, 20), (-75, 5), (60, 0.01)])
def test_iou_is_a_ratio_of_true_areas(latitude, radius):
    rng = np.random.default_rng(0)
    for _ in range(8):
        a, b = (awkward(rng, 10, latitude + rng.normal(0, radius / 8), radius) for _ in "ab")
        shared, union = (true_area(s, radius / 1000) for s in (a & b, a | b))
        assert iou(a, b) == pytest.approx(shared / union, abs=1e-6)


@pytest.mark.parametrize(
    "spelling",
    [
        Polygon([(170, 10), (-170, 10), (-170, 20), (170, 20)]),
        Polygon([(170, 20), (-170, 20), (-170, 10), (170, 10)]),
        box(170, 10, 190, 20),
        box(-190, 10, -170, 20),
        Polygon([(x, 10) for x in ACROSS] + [(x, 20) for x in ACROSS[::-1]]),
    ],
)
def test_spellings_across_the_antimeridian_are_one_polygon(spelling):
    for method in "exact", "lsh":
        matches = sh.polygons.pairs(spelling, CUT, crs=4326, threshold=1, method=method)
        assert list(matches) == [(0, 0, 1)]
        assert matches.reports[0].repaired == 0


def test_longitudes_to_360_equal_their_other_spelling():
    assert iou(box(200, 0, 210, 5), box(-160, 0, -150, 5)) == 1
    assert iou(Polygon([(350, 0), (10, 0), (10, 5), (350, 5)]), box(-10, 0, 10, 5)) == 1
    assert iou(box(0, -90, 360, 90), box(-180, -90, 180, 90)) == 1


def test_a_hole_may_cross_the_antimeridian():
    hole = [(175, 12), (-175, 12), (-175, 18), (175, 18)]
    uncut = Polygon([(170, 10), (-170, 10), (-170, 20), (170, 20)], [hole])
    assert iou(uncut, CUT - box(175, 12, 180, 18) - box(-180, 12, -175, 18)) == 1


def test_world_boxes_and_bands_keep_their_long_sides():
    assert iou(box(-180, -90, 180, 90), box(0, 0, 90, 90)) == pytest.approx(1 / 8)
    assert iou(box(-180, -10, 180, 10), box(0, -10, 36, 10)) == pytest.approx(1 / 10)


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize("winding", [1, -1])
def test_a_ring_round_a_pole_encloses_the_nearer_one(side, winding):
    ring = Polygon([(longitude, 80 * side) for longitude in (-135, -45, 45, 135)[::winding]])
    assert iou(ring, box(-180, 80 * side, 180, 90 * side)) == 1


def test_without_a_crs_the_plane_is_plain():
    uncut = Polygon([(170, 10), (-170, 10), (-170, 20), (170, 20)])
    assert sh.polygons.iou(uncut, CUT) == 0


def test_metres_given_as_degrees_are_refused():
    with pytest.raises(sh.ShapehashError, match=r"item 0 of a reaches longitude 500000.*crs="):
        iou(box(5e5, 4e6, 5e5 + 10, 4e6 + 10), CUT)


def test_another_crs_is_reprojected():
    degrees = geopandas.GeoSeries([moved(s, 9, 45) for s in crowd(20, side=1)], crs=4326)
    degrees = degrees.scale(0.01, 0.01, origin=(9, 45))
    assert sh.polygons.iou(degrees, degrees.to_crs(32632)) == pytest.approx(1, abs=1e-7)
    with sh.PolygonIndex() as index:
        index.add(degrees.to_crs(32632))
        assert index.info()["crs"] == "EPSG:32632"
        assert index.search(degrees, k=1).right.tolist() == list(range(20))


def test_signatures_estimate_true_areas():
    shapes = geopandas.GeoSeries(
        [Polygon([(0, 0), (60, 0), (60, 85)]), box(0, 0, 60, 85)], crs=4326
    )
    a, b = sh.polygons.signatures(shapes, hashes=1024)
    assert iou(*shapes) > 0.6  # it is 0.5 in the plane
    assert (a == b).mean() == pytest.approx(iou(*shapes), abs=0.04)
