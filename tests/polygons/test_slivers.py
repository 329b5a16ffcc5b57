"""Vetted levels and the signing of slivers, which both rest on integer hulls."""

import math

import numpy as np
import pytest
import shapely
from shapely import LineString, MultiPolygon, Polygon, box
from support import classes
from support.shapes import SLIVER, SPECK, awkward, moved

import shapehash as sh
from shapehash._minhash.ladder import build_ladder, draw_levels, lattice_of, vetted_levels
from shapehash._minhash.signatures import sign_rings, sign_triangles
from shapehash._minhash.slivers import reduced
from shapehash.polygons._batch import flatten
from shapehash.polygons._signing import _triangulated


def longest_line(level):
    """Try every short vector for how close it runs to an axis or a diagonal."""
    _, across, up = lattice_of(level)
    steps = np.mgrid[-90:91, 1:91].reshape(2, -1).T
    x, y = (np.r_[steps, [(1, 0)]] @ np.array([across, up], float)).T
    sides = np.sort(np.abs([np.r_[x, (x + y) / 2**0.5], np.r_[y, (x - y) / 2**0.5]]), axis=0)
    return (level.p / sides.prod(axis=0)[sides[1] < 9_999 * sides[0]]).max()


@pytest.mark.parametrize("seed", [0, 1])
def test_no_vetted_level_has_a_line_of_points_along_an_axis_or_a_diagonal(seed):
    assert max(map(longest_line, vetted_levels(seed)[260:280])) <= 7.001
    assert max(map(longest_line, draw_levels(seed)[260:280])) > 100


def test_a_new_index_holds_the_vetted_levels():
    with sh.PolygonIndex() as index:
        assert index._stored.store.levels() == vetted_levels(0)


def test_a_sliver_crosses_as_few_rows_as_along_the_best_edge_of_its_integer_hull():
    rng, p, length = np.random.default_rng(0), 2**31 - 1, 10**6
    for a in rng.integers(1, p, 50).tolist():
        corners = np.array([[0, length, 0], [0, length * a / p, 1e-3]])
        (positions,), (steps,) = reduced(corners[None])
        assert steps.T @ positions == pytest.approx(corners, abs=1e-6)
        edges = np.diff(sh.sampling.integer_hull(a, 0, p, 1, p - 1), axis=0)
        normals = edges[:, ::-1] * (1, -1) // np.gcd(*edges.T)[:, None]
        assert np.ptp(positions[1]) <= 1.2 * np.ptp(normals @ corners, axis=1).min() < 100


def test_triangles_give_the_signatures_of_the_scanline():
    rng, ladder = np.random.default_rng(0), build_ladder(vetted_levels(0))
    shapes = [awkward(rng, *rng.normal(0, 100, 2), 10 ** rng.uniform(-1, 1)) for _ in range(40)]
    for make in classes.SHAPES:
        shapes += list(classes.placed([make(30_000)] * 2, 5, rng, width=1, angle=None)[0])
    rings, areas = flatten(np.array(shapes)), shapely.area(shapes)
    expected = sign_rings(rings, areas, ladder, 128)
    assert expected.all()
    assert (sign_triangles(_triangulated(rings), areas, ladder, 128) == expected).all()


BENT = LineString([(0, 0), (1e6, 3e5), (4e5, 9e5)]).buffer(1e-3, 1)
RING = classes.ring(3e7)
PARTS = MultiPolygon([SLIVER, moved(SLIVER, 0, 7)])


@pytest.mark.parametrize(
    ("shape", "shift"), [(SLIVER, 3e-4), (BENT, 7e-4), (RING, 0.4), (PARTS, 3e-4)]
)
def test_slivers_past_the_cap_estimate_their_iou(shape, shift):
    rng, other = np.random.default_rng(0), moved(shape, 0, shift)
    a, b = classes.placed([shape, other], 60, rng, width=1, angle=None)
    assert not sh.polygons.signatures(a).any()
    first, second = (sh.polygons.signatures(side, scheme=2) for side in (a, b))
    truth = shape.intersection(other).area / shape.union(other).area
    assert first.all()
    assert np.mean(first == second) == pytest.approx(truth, abs=0.02)


def test_an_index_signs_most_slivers_and_finds_them_all():
    thin = classes.rectangle(1e8)
    pair = thin, classes.partner(thin, classes.shifted, 0.85)
    a, b = classes.placed(pair, 100, np.random.default_rng(0), width=1, angle=None)
    with sh.PolygonIndex() as index:
        index.add(a)
        assert index.search(b, threshold=0.8, method="lsh").right.tolist() == list(range(100))
        with index._stored.reading() as stored:
            assert len(stored.segments[0].unsigned_rows()) < 50


def test_what_doubles_cannot_resolve_stays_unsigned():
    hairline = Polygon([(1e6, 1e6), (2e6, 3e6), (2e6, math.nextafter(3e6, 4e6))])
    assert not sh.polygons.signatures([SPECK, hairline, None], scheme=2).any()


def test_the_second_scheme_has_golden_values_too():
    shapes = [box(0, 0, 1, 1), SLIVER]
    assert sh.polygons.signatures(shapes, hashes=4, scheme=2).tolist() == [
        [20799, 52807, 59247, 27022],
        [5627, 25637, 13966, 17694],
    ]
    with pytest.raises(sh.InputError, match="scheme"):
        sh.polygons.signatures(shapes, scheme=3)
