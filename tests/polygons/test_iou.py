import geopandas
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from shapely import GeometryCollection, LineString, Polygon, box
from support.shapes import (
    BOW_TIE,
    FLAT,
    FRAME,
    OVERLAPPING_PARTS,
    SLIVER,
    awkward,
    blob,
    comb,
    geos_iou,
    moved,
)

import shapehash as sh
from shapehash.polygons import iou

corners = st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), min_size=3, max_size=9)


@pytest.mark.parametrize(("offset", "radius"), [(0, 1), (6e6, 10), (-73.9, 1e-4), (0, 1e-90)])
def test_random_polygons_agree_with_geos(offset, radius):
    rng = np.random.default_rng(0)
    a, b = (
        [awkward(rng, *rng.normal(offset, radius / 2, 2), radius) for _ in range(400)] for _ in "ab"
    )
    near_origin = [
        [shapely.transform(s, lambda xy: (xy - offset) / radius) for s in side] for side in (a, b)
    ]
    assert iou(a, b) == pytest.approx(geos_iou(*near_origin), abs=1e-9)


@settings(max_examples=400)
@given(corners, corners)
def test_shared_edges_and_touching_corners_agree_with_geos(first, second):
    a, b = (
        shapely.make_valid(Polygon(ring), method="structure", keep_collapsed=False)
        for ring in (first, second)
    )
    expected = geos_iou(a, b) if a.area and b.area else 0
    assert iou(Polygon(first), Polygon(second)) == pytest.approx(expected, abs=1e-12)


def test_copies_score_exactly_one_and_neighbours_exactly_zero():
    shape = blob(np.random.default_rng(3), 5e5, 4e6, 20, vertices=40)
    assert iou(shape, [shape.reverse(), shape.normalize(), SLIVER]).tolist() == [1, 1, 0]
    assert iou(SLIVER, SLIVER.reverse()) == 1
    assert iou(shape, shape.envelope.difference(shape)) == 0
    assert iou(FRAME, box(2, 2, 8, 8)) == 0


def test_combs_slivers_and_large_polygons_agree_with_geos():
    rng = np.random.default_rng(0)
    a = [comb(400), SLIVER, blob(rng, vertices=5000)]
    b = [comb(400, shift=0.2), moved(SLIVER, 0, 5e-4), blob(rng, vertices=5000)]
    assert iou(a, b) == pytest.approx(geos_iou(a, b), abs=1e-7)


def test_a_failing_overlay_does_not_end_a_join(monkeypatch):
    a, b = comb(400), comb(400, shift=0.2)
    expected, calls = geos_iou(a, b), []

    def fail(*geometries):
        calls.append(geometries)
        raise shapely.errors.GEOSException("TopologyException")

    monkeypatch.setattr(shapely, "intersection", fail)
    assert sh.polygons.pairs([a, b], threshold=0.1).score == pytest.approx([expected], abs=1e-9)
    assert calls


def test_repair_keeps_all_the_ground():
    assert iou(BOW_TIE, box(0, 0, 2, 2)) == pytest.approx(2 / 4)
    assert iou(OVERLAPPING_PARTS, box(0, 0, 3, 3)) == pytest.approx(7 / 9)
    assert (
        iou(GeometryCollection([box(0, 0, 1, 1), LineString([(0, 0), (5, 5)])]), box(0, 0, 2, 1))
        == 0.5
    )


def test_repairs_are_counted_and_skips_are_explained():
    shapes = [BOW_TIE, None, Polygon(), FLAT, LineString([(0, 0), (1, 1)]), BOW_TIE, FRAME]
    matches = sh.polygons.pairs(shapes)
    (report,) = matches.reports
    assert list(matches) == [(0, 5, 1)]
    assert (report.added, report.repaired) == (3, 2)
    assert report.skipped == {
        1: "null geometry",
        2: "empty geometry",
        3: "zero area",
        4: "zero area (a LineString)",
    }


@pytest.mark.parametrize("crs", [None, 4326])
@pytest.mark.parametrize("bad", [np.nan, np.inf, -np.inf, 1e200])
def test_unusable_coordinates_name_the_item(bad, crs):
    with np.errstate(invalid="ignore"):
        in_shell = Polygon([(0, 0), (1, 0), (bad, 1)])
        in_hole = Polygon(box(0, 0, 9, 9).exterior, [[(1, 1), (2, 1), (2, bad)]])
    for shape in in_shell, in_hole:
        with pytest.raises(ValueError, match=r"item 1 of b has a coordinate") as raised:
            sh.polygons.pairs([FRAME], [FRAME, shape], crs=crs)
        assert isinstance(raised.value, sh.ShapehashError)


def test_every_form_of_polygon_is_accepted():
    class Foreign:
        __geo_interface__ = FRAME.__geo_interface__

    feature = {"type": "Feature", "geometry": FRAME.__geo_interface__}
    forms = [
        FRAME,
        Foreign(),
        feature,
        {"type": "FeatureCollection", "features": [feature]},
        (shape for shape in [FRAME]),
        np.array([FRAME]),
        geopandas.GeoSeries([FRAME], index=["x"]),
        geopandas.GeoDataFrame({"name": ["x"]}, geometry=[FRAME]),
    ]
    assert [list(sh.polygons.pairs(form, FRAME)) for form in forms] == [[(0, 0, 1)]] * len(forms)


@pytest.mark.parametrize(
    ("a", "b", "cause"),
    [
        (FRAME.wkt, FRAME, "item 0 of a is of type str"),
        ([FRAME] * 2, [FRAME] * 3, "a has 2 items and b has 3"),
        ({"type": "Polygon", "coordinates": 5}, FRAME, "not a well-formed geometry"),
    ],
)
def test_other_things_are_refused(a, b, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        iou(a, b)
