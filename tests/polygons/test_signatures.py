import math

import geopandas
import numpy as np
import pytest
import shapely
import xxhash
from hypothesis import given
from hypothesis import strategies as st
from shapely import MultiPolygon, Polygon, box
from support.hashes import GOLDEN, LEVELS, mix, phase_two, salt
from support.shapes import FLAT, FRAME, SLIVER, awkward, crowd, geos_iou, moved

import shapehash as sh
from shapehash._minhash.ladder import COARSEST, build_ladder, lattice_of
from shapehash._minhash.scanline import Scanline, scan_part
from shapehash.polygons._batch import flatten
from shapehash.sampling import rectangle_sample


def sample_inside(shape, level):
    """The paper's way: sample the box, and keep what lies inside."""
    scale = 2.0**level.number
    x0, y0, x1, y1 = (math.floor(side * scale) for side in shape.bounds)
    points = rectangle_sample(level.a, level.b, level.c, level.p, x0, x1, y0, y1)
    return {(x, y) for x, y in points if shapely.contains_xy(shape, x / scale, y / scale)}


def kernel_points(shape, level_index):
    rings, (origin, across, up) = flatten(np.array([shape])), lattice_of(LEVELS[level_index])
    affine, points = build_ladder(LEVELS).to_lattice[level_index], []
    for part in range(rings.item_starts[1]):
        scanline = Scanline(*np.zeros((4, 10_001), np.int64))
        first_row, rows = scan_part(rings, part, affine, 10_000, scanline)
        for row, runs in enumerate(np.split(scanline.bounds, scanline.row_ends[:rows])[:rows]):
            for start, stop in runs.reshape(-1, 2).tolist():
                points += [(column, first_row + row) for column in range(start, stop)]
    return [tuple(origin[n] + c * across[n] + r * up[n] for n in (0, 1)) for c, r in points]


def slow_signature(shape, hashes):
    """docs/format.md in Python integers."""

    def points(level_index):
        origin, across, up = lattice_of(LEVELS[level_index])
        determinant = across[0] * up[1] - across[1] * up[0]
        for x, y in sample_inside(shape, LEVELS[level_index]):
            x, y = x - origin[0], y - origin[1]
            column = (x * up[1] - y * up[0]) // determinant
            row = (y * across[0] - x * across[1]) // determinant
            yield mix(salt(level_index) + row * GOLDEN), column

    return phase_two(points, shape.area, hashes)


@given(st.integers(0, 10**6), st.integers(-20, 20), st.integers(0, 5))
def test_the_kernel_walks_exactly_the_rectangle_sample(seed, size, finer):
    rng = np.random.default_rng(seed)
    shape = awkward(rng, *rng.normal(0, 100 * 2.0**size, 2), 2.0**size)
    level_index = 15 - size + finer - COARSEST
    assert sorted(kernel_points(shape, level_index)) == sorted(
        sample_inside(shape, LEVELS[level_index])
    )


@pytest.mark.parametrize("radius", [1e-7, 1.0, 3e6])
def test_signatures_equal_their_slow_twin(radius):
    shape = awkward(np.random.default_rng(1), -5 * radius, 3 * radius, radius)
    assert sh.polygons.signatures(shape, hashes=32)[0].tolist() == slow_signature(shape, 32)


def test_golden_values():
    """If these change, stored indexes no longer match new queries: that is a new format."""
    shapes = [box(0, 0, 1, 1), FRAME, Polygon([(-7e5, 3), (2e6, 1e5), (0, 4e6)])]
    assert sh.polygons.signatures(shapes, hashes=4).tolist() == [
        [36810, 25446, 26296, 2221],
        [42577, 59255, 62374, 9462],
        [27739, 26638, 49294, 31636],
    ]
    on_globe = sh.polygons.signatures(geopandas.GeoSeries([box(170, 60, 190, 70)], crs=4326))
    assert xxhash.xxh32_hexdigest(on_globe.astype("<u2").tobytes()) == "0d8ebd64"
    assert xxhash.xxh32_hexdigest(repr([tuple(level) for level in LEVELS]).encode()) == "92185889"


def test_estimates_are_unbiased_and_beat_ideal_minhash_over_eight_orders_of_magnitude():
    rng, a, b = np.random.default_rng(0), [], []
    for radius in 10 ** rng.uniform(-2, 2, 6000):
        a.append(awkward(rng, *rng.uniform(-1e4, 1e4, 2), radius))
        grown = shapely.affinity.scale(a[-1], *rng.uniform(0.8, 1.25, 2))
        b.append(moved(grown, *rng.normal(0, 0.2 * radius, 2)))
    truth = geos_iou(a, b)
    errors = (sh.polygons.signatures(a) == sh.polygons.signatures(b)).mean(axis=1) - truth
    assert np.ptp(np.log10(shapely.area(a))) >= 8
    assert abs(errors.mean()) < 0.002
    assert np.sqrt(np.mean(errors**2) / np.mean(truth * (1 - truth) / 128)) <= 0.9


def test_the_spelling_of_a_polygon_does_not_matter():
    halves = MultiPolygon([box(0, 0, 1, 1), box(3, 0, 4, 1)])
    spellings = [halves, halves.reverse(), MultiPolygon(halves.geoms[::-1]), halves.segmentize(0.1)]
    signatures = sh.polygons.signatures([*spellings, shapely.force_3d(halves, 5)])
    assert (signatures == signatures[0]).all()


def test_batches_and_workers_do_not_matter():
    shapes = crowd(1200)
    whole = sh.polygons.signatures(shapes, workers=1)
    assert (sh.polygons.signatures(shapes, workers=3) == whole).all()
    assert (sh.polygons.signatures(shapes[700]) == whole[700]).all()
    assert (sh.polygons.signatures(shapes, seed=1) == whole).mean() < 0.001


@pytest.mark.parametrize("side", [1e-60, 1e-9, 1e12, 1e60])
def test_any_scale_needs_no_setting(side):
    a, b = sh.polygons.signatures([box(0, 0, side, side), box(0, 0, side, side / 2)], hashes=1024)
    assert (a == b).mean() == pytest.approx(0.5, abs=0.05)


def test_only_what_cannot_be_sampled_gets_zeros():
    signatures = sh.polygons.signatures([None, Polygon(), FLAT, SLIVER, FRAME])
    assert not signatures[:4].any()
    assert signatures[4].all()
