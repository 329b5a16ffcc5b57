"""The promised recall at the default seed, for one class of polygon at a time.

The recall benchmark has the whole sweep.
"""

from functools import partial

import numpy as np
import pytest
import shapely
from scipy.stats import binom
from support import classes, real
from support.classes import comb, densified, ell, eroded, frame, rectangle, ring, shifted, specks
from support.shapes import SLIVER

import shapehash as sh
from shapehash._core.lsh import bounds_for_scan
from shapehash._minhash import settings
from shapehash._minhash.clumping import clumping
from shapehash._minhash.ladder import build_ladder, draw_levels, vetted_levels
from shapehash.polygons import _item_type
from shapehash.polygons._batch import flatten

WORST = "along the lattice"


def filled_as_released(path, items, **options):
    """Store the levels, bands and signatures that a file of format 1 has."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(settings, "vetted_levels", draw_levels)
        patch.setattr(settings, "sampling_error", lambda *_: 0.0)
        patch.setattr(_item_type, "sign", partial(_item_type.sign, slivers=False, guard=False))
        with sh.PolygonIndex(path, **options) as index:
            index.add(items)


def unsigned_count(index):
    with index._stored.reading() as stored:
        return sum(len(segment.unsigned_rows()) for segment in stored.segments)


def unsigned_share(shapes):
    with sh.PolygonIndex() as index:
        index.add(shapes)
        return unsigned_count(index) / len(index)


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize(
    ("shape", "aspect", "width", "angle", "change", "threshold", "recall"),
    [
        (rectangle, 18, 5.5, 0, shifted, 0.8, 0.99),
        (rectangle, 1, 30, WORST, eroded, 0.9, 0.99),
        (rectangle, 6, 2.2, WORST, eroded, 0.9, 0.99),
        (rectangle, 100, 14, 45, shifted, 0.9, 0.999),
        (rectangle, 1000, 1.5, None, shifted, 0.8, 0.9999),
        (rectangle, 10_000, 0.3, 90, eroded, 0.5, 0.999),
        (densified, 100, 2.2, WORST, shifted, 0.8, 0.99),
        (ell, 100, 5.5, WORST, shifted, 0.5, 0.99),
        (frame, 1000, 1.5, None, eroded, 0.9, 0.9999),
        (ring, 100, 14, 0, shifted, 0.8, 0.999),
        (comb, 1000, 0.7, 0, shifted, 0.8, 0.99),
        (specks, 100, 5.5, WORST, shifted, 0.5, 0.99),
    ],
)
def test_each_class_keeps_the_promise(
    version, shape, aspect, width, angle, change, threshold, recall, tmp_path
):
    first, count, path = shape(aspect), 1500, tmp_path / "index"
    if angle == WORST:
        levels = (draw_levels if version == 1 else vetted_levels)(0)
        angle = classes.along_lattice(levels, first.area * width**2)
    pair = first, classes.partner(first, change, threshold + 1e-4)
    a, b = classes.placed(pair, count, np.random.default_rng(0), width=width, angle=angle)
    if version == 1:
        filled_as_released(path, a, threshold=threshold, recall=recall)
    with sh.PolygonIndex(path, threshold=threshold, recall=recall) as index:
        if version == 2:
            index.add(a)
        matches = index.search(b, threshold=threshold, method="lsh")
    assert matches.route == "lsh"
    assert (matches.left == matches.right).all()
    assert count - len(matches) <= binom.isf(0.01, count, 1 - recall)


def test_a_scan_allows_for_clumps_on_both_sides_at_once():
    first, count = rectangle(1000), 600
    pair = first, classes.partner(first, eroded, 0.9001)
    a, b = classes.placed(pair, count, np.random.default_rng(0), width=14, angle=90)
    with sh.PolygonIndex() as index:
        index.add(a)
        with index._stored.reading() as stored:
            (segment,), item_type = stored.segments, stored.item_type
            signed = segment.whole_column("signatures")
    asked = item_type.derive("signatures", item_type.prepare(item_type.collect(b), str).batch)
    bounds = bounds_for_scan(item_type.minhash)[(signed == asked).sum(axis=1)]
    assert np.mean((bounds < 0.9) & signed.any(axis=1) & asked.any(axis=1)) <= 0.01


def test_a_stored_polygon_is_guarded_against_plain_queries_too():
    """Slits that lie along the lattice take whole rows of points out of a square."""
    side, count = 100, 600
    square = shapely.box(0, 0, side, side)
    ladder = build_ladder(vetted_levels(0))
    level = np.searchsorted(ladder.densities, 50 / side**2)
    gap = 1 / np.hypot(*ladder.to_lattice[level, 3:5])
    starts = np.arange(1, side - gap, gap)
    slit = square.difference(shapely.union_all(shapely.box(starts, 1, starts + gap / 6, side - 1)))
    angle = classes.along_lattice(vetted_levels(0), side**2)
    a, b = classes.placed([slit, square], count, np.random.default_rng(0), width=1, angle=angle)
    with sh.PolygonIndex() as index:
        index.add(a)
        assert len(index.search(b, threshold=0.8, method="lsh")) >= 0.99 * count


def test_vetted_levels_sign_most_strips_along_the_axes_and_diagonals(monkeypatch):
    rng, shapes = np.random.default_rng(0), []
    for aspect, angle, width in np.broadcast(*np.ix_([5, 18, 300], [0, 45, 90], [1, 2.2, 5.5, 14])):
        shapes += list(classes.placed([rectangle(aspect)] * 2, 9, rng, width=width, angle=angle)[0])
    vetted = unsigned_share(shapes)
    monkeypatch.setattr(settings, "vetted_levels", draw_levels)
    assert vetted < min(0.05, unsigned_share(shapes) / 2)


@pytest.mark.parametrize("name", ["nyc_historic_buildings", "coco_lvis_masks", "ne_lakes_10m"])
def test_few_real_polygons_go_unsigned(name):
    shapes = real.polygons(name)
    assert unsigned_share(shapes[:: len(shapes) // 1000]) < 0.02


@pytest.mark.parametrize("reverse", [False, True])
def test_the_variance_is_that_of_a_strip_over_all_positions(reverse):
    """Twelve points lie in a line along each upright side: a strip holds all of them or none."""
    shape = shapely.box(0.3, 0.5, 5.6, 12.5)
    rings = flatten(np.array([shape.reverse() if reverse else shape]))
    upright, slanted = [1.0, 0, 0, 0, 1, 0], [0.851, 0.526, 0, -0.526, 0.851, 0]
    variance, excess = clumping(
        rings, np.zeros(2, int), np.array([upright, slanted]), np.full(2, shape.area)
    )
    assert variance[0] == 2 * 1.5 * np.var([12, 0, 0, 0])  # two sides, in quarters of a cell
    assert excess[0] == 6
    assert variance[1] < 5


def test_an_index_of_the_first_release_passes_check_and_compact_guards_it(tmp_path):
    rng = np.random.default_rng(0)
    strips, _ = classes.placed([rectangle(18)] * 2, 50, rng, width=5.5, angle=0)
    filled_as_released(tmp_path / "index", [*strips, SLIVER], threshold=0.9)
    with sh.open(tmp_path / "index") as index:
        index.check()
        assert (unsigned_count(index), index.info()["bands"]) == (1, 12)
        index.compact()
        index.check()
        assert (unsigned_count(index) >= 50, index.info()["bands"]) == (True, 16)
        assert len(index.search(strips, threshold=0.9, method="lsh")) == 50
