import numpy as np
import pyproj
import pytest
import shapely
from shapely import MultiPolygon, Polygon, box
from support import classes, real
from support.shapes import FLAT, SLIVER, crowd

import shapehash as sh
from shapehash._minhash.ladder import draw_levels, lattice_of
from shapehash.polygons import AreaSummary, summarize
from shapehash.polygons._summary import summarize_and_report

SHAPES = crowd(60, side=3)
HARD = {
    "a crowd": SHAPES[:9],
    "thin strips": [box(0, 0, 1e5, 1), box(4e4, 0.3, 2e5, 1.3)],
    "regular specks": [
        MultiPolygon([box(x + d, y, x + d + 0.1, y + 0.1) for x in range(15) for y in range(15)])
        for d in (0, 0.05)
    ],
    "a sliver past the cap": [SLIVER, shapely.affinity.translate(SLIVER, 0, 5e-4)],
    "small within large": [box(0, 0, 100, 100), box(99.5, 5, 100.5, 6)],
}


@pytest.mark.parametrize("name", HARD)
def test_intervals_cover_the_truth_over_seeds(name):
    shapes = HARD[name][:2] if name != "a crowd" else HARD[name]
    union, common = shapely.union_all(shapes).area, shapely.intersection_all(shapes[:2]).area
    covered = []
    for seed in range(60):
        summary = summarize(shapes, samples=256, seed=seed)
        estimates = (summary.union_area(), union), (summary.intersection_area([0, 1]), common)
        assert all(e.low <= e.value <= e.high for e, _ in estimates)
        covered.append([e.low <= truth <= e.high for e, truth in estimates])
    assert np.mean(covered, axis=0).min() >= 0.95


@pytest.mark.parametrize(
    ("shape", "aspect", "width", "angle", "iou"),
    [
        (classes.rectangle, 1, 100, 0, 0.005),
        (classes.rectangle, 1, 14, "along the lattice", 0.005),
        (classes.rectangle, 10_000, 2.2, "along the lattice", 0.5),
        (classes.densified, 100, 5.5, "along the lattice", 0.5),
        (classes.ell, 1000, 2.2, None, 0.5),
        (classes.comb, 1000, 2.2, "along the lattice", 0.1),
        (classes.comb, 10_000, 5.5, "along the lattice", 0.5),
        (classes.ring, 100, 14, 0, 0.5),
    ],
)
def test_intervals_hold_for_each_class_at_the_default_seed(
    shape, aspect, width, angle, iou, tmp_path
):
    first = shape(aspect)
    if isinstance(angle, str):
        angle = classes.along_lattice(draw_levels(0), first.area * width**2, 2048)
    pair = first, classes.apart(first, iou)
    a, b = classes.placed(pair, 80, np.random.default_rng(0), width=width, angle=angle)
    summary = summarize(np.r_[a, b])
    for made in summary, classes.without_variances(summary, tmp_path):
        assert min(classes.coverage(made, a, b)) >= 0.95


def test_the_interval_holds_for_an_array_in_step_with_the_lattice():
    """The large square sets the level, on which the small ones hold a point each, or none does."""
    _, across, up = lattice_of(draw_levels(0)[256 + 14])
    corners = np.mgrid[:30, :30].reshape(2, -1).T @ np.array([across, up]) / 2**14
    rng, held = np.random.default_rng(0), []
    for _ in range(20):
        x, y = (corners + rng.uniform(500, 900, 2)).T
        shapes = np.r_[[box(0, 0, 100, 100)] * 2, shapely.box(x, y, x + 1.5, y + 1.5)]
        estimate = summarize(shapes).union_area()
        held.append(estimate.low <= 100**2 + 900 * 1.5**2 <= estimate.high)
    assert all(held)


def test_an_intersection_too_small_to_see_gets_an_upper_bound():
    estimate = summarize([box(0, 0, 10, 10), box(9.999, 9.999, 20, 20)]).intersection_area()
    assert estimate.value == estimate.low == 0
    assert 1e-6 < estimate.high < 1


def test_what_is_known_exactly_is_exact():
    summary = summarize([box(0, 0, 2, 3), None, FLAT, box(0, 0, 2, 3)])
    assert summary.union_area([0, 0, 1, 2]) == summary.intersection_area(0) == (6, 6, 6)
    assert summary.union_area([]) == summary.intersection_area([0, 1]) == (0, 0, 0)
    assert summary.union_area().low == 6 == summary.intersection_area([0, 3]).high
    assert summarize([]).union_area() == (0, 0, 0)


def test_longitude_and_latitude_give_square_metres():
    shapes = [Polygon([(170, 50), (-170, 50), (-170, 70), (170, 70)]), box(180, 50, 200, 70)]
    truth = pyproj.Geod(ellps="WGS84").geometry_area_perimeter(box(0, 50, 30, 70).segmentize(0.1))[
        0
    ]
    assert summarize(shapes, crs=4326).union_area().value == pytest.approx(truth, rel=0.01)


def test_summaries_made_apart_merge_save_and_load(tmp_path):
    summarize(SHAPES[25:], seed=3).save(tmp_path / "rest")
    merged = summarize(SHAPES[:25], seed=3).merge(AreaSummary.load(tmp_path / "rest"))
    whole = summarize(SHAPES, seed=3)
    for subset in None, [3, 40, 41], {24, 25}, np.arange(60) % 7 == 0:
        assert merged.union_area(subset) == whole.union_area(subset)
        assert merged.intersection_area(subset) == whole.intersection_area(subset)


def test_an_index_answers_by_id_for_the_polygons_as_given():
    with sh.PolygonIndex(match="shape", fuzz=0.1) as index:
        index.add(SHAPES, ids=[f"s{n}" for n in range(60)])
        assert index.union_area() == summarize(SHAPES).union_area()
        assert index.intersection_area(["s4", "s5"]) == summarize(SHAPES).intersection_area([4, 5])


def test_one_question_keeps_only_the_samples_that_it_needs():
    x = np.arange(2000.0)
    shapes = [box(0, -999, 999, 0.5), *shapely.box(x, 0, x + 0.5, 1)]
    whole, (lean, _) = (
        summarize(shapes),
        summarize_and_report(shapes, 1024, None, 0, 1, slice(None)),
    )
    assert lean.union_area() == whole.union_area()
    assert len(lean._samples.runs) < len(whole._samples.runs) / 100


def test_mistakes_are_named(tmp_path):
    summary = summarize(SHAPES)
    summary.save(tmp_path / "whole")
    (tmp_path / "cut").write_bytes((tmp_path / "whole").read_bytes()[:999])
    for mistake, cause in [
        (lambda: summary.union_area([60]), "from 0 to 59"),
        (lambda: summary.union_area([0.5]), "whole numbers"),
        (lambda: summary.intersection_area([]), "at least one"),
        (lambda: summary.merge(summarize(SHAPES, seed=1)), "same seed"),
        (lambda: AreaSummary.load(tmp_path / "cut"), "damaged"),
        (lambda: AreaSummary.load(tmp_path / "absent"), "no such file"),
    ]:
        with pytest.raises(sh.ShapehashError, match=cause):
            mistake()


@pytest.mark.parametrize("name", ["sentinel_footprints", "landsat_wrs2", "coco_lvis_masks"])
def test_unions_of_real_subsets_are_within_two_percent(name):
    shapes, rng = real.polygons(name), np.random.default_rng(0)
    summary, valid = summarize(shapes), shapely.make_valid(shapes, method="structure")
    subsets = [rng.choice(len(shapes), int(size)) for size in np.geomspace(2, 500, 60)]
    truths = np.array([shapely.union_all(valid[subset]).area for subset in subsets])
    values, lows, highs = np.transpose([summary.union_area(subset) for subset in subsets])
    assert np.mean(np.abs(values / truths - 1) <= 0.02) >= 0.95
    assert np.mean((lows <= truths * (1 + 1e-9)) & (truths <= highs * (1 + 1e-9))) >= 0.95
