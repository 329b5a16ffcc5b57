"""match= and fuzz=."""

import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from scipy.spatial.distance import pdist
from shapely import LineString, Point, Polygon, affinity, box
from support import real
from support.results import assert_same_pairs, by_pair, scored
from support.shapes import (
    FLAT,
    FRAME,
    SLIVER,
    awkward,
    blob,
    crowd,
    geos_iou,
    geos_pairs,
    in_one_frame,
)

import shapehash as sh
from shapehash.polygons import iou

SHAPES = crowd(400)[::2]
CROSS = box(-5, -1, 5, 1) | box(-1, -5, 1, 5)
ELL = Polygon([(0, 0), (6, 0), (6, 1), (1, 1), (1, 3), (0, 3)])


def disguised(shapes, rng):
    def disguise(shape):
        factor = 10 ** rng.uniform(-2, 2)
        shape = affinity.rotate(affinity.scale(shape, factor, factor), rng.uniform(0, 360))
        return affinity.translate(shape, *rng.uniform(-1000, 1000, 2))

    return np.array(list(map(disguise, shapes)))


def placed_at(shape, longitude, latitude):
    local = pyproj.Proj(proj="laea", lon_0=longitude, lat_0=latitude, ellps="WGS84")
    return shapely.transform(
        shape.segmentize(shape.length / 200),
        lambda x, y: local(x, y, inverse=True),
        interleaved=False,
    )


@pytest.mark.parametrize("match", ["translation", "shape"])
def test_pairs_are_those_of_geos_after_alignment(match):
    shapes = [*SHAPES, FRAME, CROSS, ELL, box(0, 0, 1, 1)]
    expected = by_pair(*geos_pairs(in_one_frame(shapes, scale=match == "shape"), None, 0.7))
    exact, hashed = (
        scored(sh.polygons.pairs(shapes, match=match, threshold=0.7, method=method))
        for method in ("exact", "lsh")
    )
    assert_same_pairs(exact, expected, 0.7)
    assert hashed.items() <= exact.items()
    assert len(hashed) >= 0.99 * len(exact) > 50


@pytest.mark.parametrize("match", ["translation", "shape", "rotation"])
def test_the_alignment_carries_the_left_polygon_onto_the_right(match, tmp_path):
    with sh.PolygonIndex(tmp_path / "index", match=match) as index:
        assert index.add([*SHAPES, None, FLAT]).skipped == {200: "null geometry", 201: "zero area"}
        index.remove(199)
    with sh.open(tmp_path / "index") as index:
        index.check()
        assert index.get(3) == SHAPES[3]
        queries = crowd(10, seed=1)
        rows = index.search(queries, k=3).to_pandas().to_dict("records")
    assert len(rows) == 30
    for row in rows:
        shape, factor = queries[int(row["left"])], row.get("scale", 1)
        shape = affinity.rotate(shape, row.get("angle", 0), "centroid")
        shape = affinity.scale(shape, factor, factor, origin="centroid")
        shape = affinity.translate(shape, row["dx"], row["dy"])
        assert geos_iou(shape, SHAPES[int(row["right"])]) == pytest.approx(row["score"], abs=1e-9)


def test_squares_crosses_and_round_shapes_are_found_at_any_angle():
    rng = np.random.default_rng(0)
    star = Polygon(
        [
            (r * np.cos(a), r * np.sin(a))
            for r, a in zip([3, 1] * 5, np.arange(10) * np.pi / 5, strict=True)
        ]
    )
    shapes = [box(0, 0, 1, 1), CROSS, FRAME, star, Point(0, 0).buffer(1, 3), ELL, SLIVER.buffer(99)]
    with sh.PolygonIndex(match="rotation") as index:
        index.add([*shapes, *SHAPES])
        for _ in range(5):
            copies = disguised(shapes, rng)
            matches = index.search(copies, k=1)
            assert matches.right.tolist() == list(range(len(shapes)))
            assert matches.score == pytest.approx(1, abs=1e-6)
            # Retraced, their axes point anywhere.
            retraced = [
                shapely.transform(s, lambda xy, s=s: xy * (1 + rng.normal(0, 2e-3, 2)))
                for s in copies[:5]
            ]
            assert index.search(retraced, k=1).score.min() > 0.98


def test_rotation_does_not_mirror():
    assert iou(ELL, affinity.scale(ELL, -1, 1), match="rotation") < 0.7


def test_the_angle_found_is_about_as_good_as_any_of_720():
    rng = np.random.default_rng(0)
    a, b = (in_one_frame([awkward(rng) for _ in range(25)], scale=True) for _ in "ab")
    turns = [[affinity.rotate(shape, n / 2, (0, 0)) for n in range(720)] for shape in a]
    shortfall = geos_iou(np.array(turns), b[:, None]).max(axis=1) - iou(a, b, match="rotation")
    assert np.median(shortfall) < 1e-4
    assert shortfall.mean() < 0.003


def test_profiles_lose_few_of_the_pairs_that_trying_all_finds():
    options = {"match": "rotation", "threshold": 0.75}
    exact, quick = (
        scored(sh.polygons.pairs(SHAPES[:120], **options, method=m)) for m in ("exact", "auto")
    )
    assert quick.items() <= exact.items()
    assert len(quick) >= 0.99 * len(exact) > 50


@pytest.mark.parametrize("match", ["translation", "shape", "rotation"])
@pytest.mark.parametrize("size", [10, 1e5])
def test_a_shape_looks_the_same_anywhere_on_the_globe(match, size):
    (shape,) = in_one_frame([ELL], scale=True)
    shape = affinity.scale(shape, size, size, origin=(0, 0))
    elsewhere = [placed_at(shape, *centre) for centre in [(20, 70), (180, -40), (-100, -80)]]
    assert iou(placed_at(shape, 0, 0), elsewhere, crs=4326, match=match).min() > 0.999


def test_what_wraps_round_the_globe_is_skipped():
    shapes = [box(-180, -90, 180, 90), box(-180, -90, 180, -60), box(-180, 60, 180, 90)]
    matches = sh.polygons.pairs(shapes, crs=4326, match="shape")
    assert matches.reports[0].skipped == {0: "too large to lay flat"}
    assert list(matches) == [(1, 2, pytest.approx(1, abs=1e-3))]


def test_fuzz_scores_the_grown_polygons():
    shapes = [*crowd(60), box(0, 0, 3, 4), Point(5, 5).buffer(2)]
    grown = [s.buffer(0.1 * pdist(shapely.get_coordinates(s)).max()) for s in shapes]
    found = scored(sh.polygons.pairs(shapes, fuzz=0.1, threshold=0.3, method="exact"))
    assert_same_pairs(found, by_pair(*geos_pairs(grown, None, 0.3)), 0.3)


@pytest.mark.parametrize("centre", [None, (10, 0), (180, 70)])
def test_two_tracings_of_a_thin_river_match_with_fuzz(centre):
    course = np.column_stack([np.arange(50) * 100, 300 * np.sin(np.arange(50) / 4)])
    rivers = [LineString(course + np.array([0, offset])).buffer(5) for offset in (0, 15)]
    expected = iou(*rivers, fuzz=0.05)
    if centre:
        rivers = geopandas.GeoSeries([placed_at(river, *centre) for river in rivers], crs=4326)
    assert len(sh.polygons.pairs(rivers, threshold=0.1)) == 0
    with sh.PolygonIndex(fuzz=0.05) as index:
        index.add(rivers)
        assert list(index.pairs()) == [(0, 1, pytest.approx(expected, abs=1e-3))]
        assert index.get(0) == rivers[0]


def test_fuzz_must_be_a_share():
    with pytest.raises(sh.ShapehashError, match="fuzz must be"):
        sh.polygons.pairs([blob(np.random.default_rng(0))], fuzz=-1)


@pytest.mark.parametrize("name", ["gshhg_intermediate", "eu_buildings_gov", "coco_lvis_masks"])
def test_disguised_real_polygons_come_back_first(name):
    shapes, rng = real.polygons(name), np.random.default_rng(0)
    shapes = shapes[shapely.get_num_coordinates(shapes) < 1000]
    asked = rng.choice(np.flatnonzero(shapely.get_num_coordinates(shapes) > 9), 100)
    copies = disguised(shapes[asked], rng)
    with sh.PolygonIndex(match="rotation") as index:
        index.add(shapes)
        best = index.search(copies, k=1)
    own = iou(copies, shapes[asked], match="rotation")
    assert np.mean((own >= 0.99) & ((best.right == asked) | (best.score <= own + 1e-9))) >= 0.99


def test_the_ten_most_alike_islands_are_those_of_brute_force():
    shapes = real.polygons("gshhg_full")
    framed, asked = in_one_frame(shapes, scale=True), np.arange(5000, len(shapes), 24_000)
    truths = [iou(framed[query], framed) for query in asked]  # which other tests hold against GEOS
    tenths = np.array([np.sort(truth)[-10] for truth in truths])
    with sh.PolygonIndex(match="shape") as index:
        index.add(shapes)
        for method, recall in ("auto", 0.98), ("lsh", 0.98), ("exact", 1):
            matches = index.search(shapes[asked], method=method)
            assert np.mean(matches.score >= tenths[matches.left] - 1e-7) >= recall
