"""Equal polygons score 1 however they are spelt, and none is skipped that can be compared."""

import shutil

import numpy as np
import pyproj
import pytest
import shapely
from shapely import MultiPolygon, Point, Polygon, affinity, box
from support import real
from support.running import ROOT
from support.shapes import FRAME, awkward, blob, comb, moved

import shapehash as sh
from shapehash.polygons import iou

MATCHES = ["place", "translation", "shape", "rotation"]
RNG = np.random.default_rng(0)


def rough(vertices):
    """Its dents are shallow enough for GEOS to smooth some away before it buffers."""
    angles = np.linspace(0, 2 * np.pi, vertices, endpoint=False)
    points = RNG.uniform(1, 1.01, vertices) * np.exp(1j * angles)
    return Polygon(np.column_stack([2 * points.real, points.imag]))


def sliver(length, width, x, y, angle):
    triangle = Polygon([(0, 0), (length, 0), (0.37 * length, width)])
    return moved(affinity.rotate(triangle, angle, (0, 0)), x, y)


SLIVERS = [
    sliver(length, length * share, *RNG.uniform(-50, 50, 2), RNG.uniform(0, 360))
    for length in (1e-3, 0.3, 20)
    for share in (1e-4, 1e-6, 1e-8)
]
SHAPES = [
    *(rough(vertices) for vertices in (60, 90, 200)),
    *(awkward(RNG, *RNG.uniform(-60, 60, 2)) for _ in range(6)),
    MultiPolygon([moved(rough(70), 5 * n, n * n) for n in range(3)]),
    rough(80) - blob(RNG, -1, 0, 0.4) - blob(RNG, 1, 0, 0.4),
    shapely.union_all([box(0, 0, 3, 1), box(0, 0, 1, 2.5), box(2, 0, 3, 2.5)]),
    moved(rough(100), 179.5, 60),
    FRAME,
    comb(3).intersection(box(0, 0, 9, 9)),
    *SLIVERS,
]


def respelt(shape, rng):
    def ring(line):
        if rng.integers(2):
            line = shapely.segmentize(line, line.length / 30)
        xy = shapely.get_coordinates(line)[:-1]
        xy = np.repeat(xy, rng.integers(1, 3, len(xy)), axis=0)
        return np.roll(xy, rng.integers(len(xy)), axis=0)[:: rng.choice([-1, 1])]

    parts = [
        Polygon(ring(part.exterior), [ring(hole) for hole in part.interiors][::-1])
        for part in shapely.get_parts(shape)[::-1]
    ]
    return MultiPolygon(parts) if len(parts) > 1 or rng.integers(2) else parts[0]


@pytest.mark.parametrize("match", MATCHES)
@pytest.mark.parametrize("crs", [None, 4326])
@pytest.mark.parametrize("fuzz", [0, 0.05])
def test_equal_polygons_score_1(match, crs, fuzz):
    # Unless it is grown, a sliver is changed by the rounding in a vertex on its side.
    rng, options = np.random.default_rng(1), {"match": match, "crs": crs, "fuzz": fuzz}
    others = [s.reverse() if s in SLIVERS and not fuzz else respelt(s, rng) for s in SHAPES]
    own = {(n, n, 1) for n in range(len(SHAPES))}
    assert iou(SHAPES, others, **options).tolist() == [1] * len(SHAPES)
    assert own <= set(sh.polygons.pairs(SHAPES, others, threshold=1, **options))
    groups = sh.polygons.groups(SHAPES + others, threshold=1, **options)
    assert all(any({n, n + len(SHAPES)} <= set(group) for group in groups) for n, _, _ in own)
    with sh.PolygonIndex(**options) as index:
        assert not index.add(SHAPES).skipped
        for method in ["exact"] if match == "rotation" else ["exact", "lsh"]:
            assert own <= set(index.search(others, threshold=1, method=method))


@pytest.mark.parametrize("match", MATCHES)
@pytest.mark.parametrize("fuzz", [0, 0.05])
def test_a_ring_round_a_pole_may_start_anywhere(match, fuzz):
    longitudes = np.arange(-177.3, 180, 12)
    for latitudes in 70 + 5 * np.sin(longitudes), np.full(30, -75):
        cap, rng = Polygon(np.column_stack([longitudes, latitudes])), np.random.default_rng(2)
        xy = shapely.get_coordinates(cap)[:-1]
        others = [Polygon(np.roll(xy, rng.integers(30), axis=0)[::way]) for way in (1, -1, 1, -1)]
        assert iou(cap, others, crs=4326, match=match, fuzz=fuzz).tolist() == [1] * 4


def test_a_turned_copy_is_grown_alike():
    shapes = SHAPES[:11]
    copies = [affinity.rotate(affinity.scale(s, 3, 3), 50 * n) for n, s in enumerate(shapes)]
    assert iou(shapes, copies, match="rotation", fuzz=0.05).tolist() == [1] * 11


def test_a_fine_curve_far_from_the_origin_keeps_its_shape():
    disc = Point(0, 0).buffer(1, quad_segs=2000)
    lens = disc.intersection(box(-1, -0.5, 1, 0.5))
    assert iou([disc, lens], [moved(s, 1e9) for s in (disc, lens)], match="shape").min() > 0.99999


def test_a_file_of_format_1_finds_its_own_items(tmp_path):
    with sh.open(shutil.copy(ROOT / "indexes/format-1-shapes.shapehash", tmp_path)) as index:
        found = index.search([index.get(id_) for id_ in index], threshold=1)
        assert {(n, id_, 1) for n, id_ in enumerate(index)} <= set(found)


def disc_on_globe(longitude, latitude, metres):
    azimuths = np.arange(720) / 2
    start = np.broadcast_arrays(longitude, latitude, azimuths, metres)
    return Polygon(np.column_stack(pyproj.Geod(ellps="WGS84").fwd(*start)[:2]))


@pytest.mark.parametrize("fuzz", [0.05, 0.2])
@pytest.mark.parametrize(
    "centres",
    [[(2, 47), (55, -21), (-61, 16)], [(179, -17), (20, 10)], [(0, 88), (100, -60)]],
    ids=["overseas parts", "antimeridian", "pole"],
)
def test_scattered_parts_grow_by_a_distance_over_the_ground(centres, fuzz):
    geod = pyproj.Geod(ellps="WGS84")
    diameter = max(geod.inv(*a, *b)[2] for a in centres for b in centres) + 6e5

    def discs(radius):
        return MultiPolygon([disc_on_globe(*centre, radius) for centre in centres])

    item_type = sh.polygons._item_type.PolygonType.with_settings(crs=4326, fuzz=fuzz)
    grown = item_type.prepare(item_type.collect(discs(3e5)), str).batch.geometries(np.array([0]))
    assert iou(grown[0], discs(3e5 + fuzz * diameter), crs=4326) > 0.98


def test_what_wraps_round_the_globe_can_be_grown():
    world, band = box(-180, -90, 180, 90), box(-180, -10, 180, 10)
    # The band grows by a twentieth of 180 degrees on each side.
    expected = iou(world, box(-180, -19, 180, 19), crs=4326)
    assert iou(world, band, crs=4326, fuzz=0.05) == pytest.approx(expected, rel=0.01)
    # This grows over both poles, but stops short of the far side.
    assert 0.8 < iou(world, box(0, 0, 120, 1), crs=4326, fuzz=0.8) < 1


@pytest.mark.parametrize("match", MATCHES[1:])
def test_slivers_keep_their_shape_on_the_globe(match):
    # Their coordinates are exact in binary, so the copies are too.
    slivers = [Polygon([(0, 40), (n, 40 + n), (n / 4, 40 + n / 4 + 2**-20)]) for n in (0.5, 2, 32)]
    copies = [moved(s, x) for s, x in zip(slivers, (-100, 179, 64), strict=True)]
    found = sh.polygons.pairs(slivers, copies, crs=4326, match=match, threshold=0.95)
    assert sorted(zip(found.left, found.right, strict=True)) == [(0, 0), (1, 1), (2, 2)]


def test_a_grown_sliver_matches_a_thicker_one():
    thin, thick = (sliver(2, width, 10, 50, 30) for width in (1e-9, 1e-3))
    for match in MATCHES:
        assert iou(thin, thick, crs=4326, fuzz=0.05, match=match) > 0.98


@pytest.mark.parametrize("match", ["place", "shape"])
def test_no_country_or_sea_is_skipped(match):
    places = np.concatenate([real.polygons(name) for name in ("ne_countries_50m", "ne_marine_10m")])
    west, _, east, _ = shapely.bounds(places).T
    odd = places[(east - west > 90) | (shapely.area(places) < 1e-3)]
    found = sh.polygons.pairs(odd, crs=4326, match=match, fuzz=0.05)
    assert len(odd) > 10
    assert not found.reports[0].skipped
