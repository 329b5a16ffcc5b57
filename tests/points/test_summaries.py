from pathlib import Path

import numpy as np
import pandas
import pytest
import shapely
from support.clouds import NAMES, clouds, coast_vertices
from support.shapes import FRAME, write_geojson

import shapehash as sh
from shapehash.points import Ball, Box, Halfspace, PointSummary, summarize, worst_error


def halfspaces(cloud, count, rng):
    """With their true counts, which are of every size."""
    for _ in range(count):
        normal = rng.normal(size=cloud.shape[1])
        heights = cloud @ normal
        offset = np.quantile(heights, 10 ** rng.uniform(-3, 0)) + 1e-7
        yield Halfspace(normal, offset), np.count_nonzero(heights <= offset)


@pytest.mark.parametrize("name", NAMES)
def test_a_relative_approximation_holds_for_every_halfplane(name, monkeypatch):
    cloud = clouds(1200)[name]
    proven = summarize(cloud, eps=0.4, p=0.1)
    monkeypatch.setattr("shapehash.points._checking.MOST_FOR_EXACT", 0)  # as for large inputs
    measured = summarize(cloud, eps=0.4, p=0.1, seed=1)
    for summary, guarantee in (proven, "proven"), (measured, "measured"):
        errors = worst_error(cloud, summary.points, weights=summary.weights, p=0.1, exact=True)
        assert errors.relative <= summary.eps + 1e-12 <= 0.4
        assert errors.absolute <= summary.error + 1e-12
        assert summary.count(Halfspace((1, 0), 0)).guarantee == guarantee
        assert (len(summary) < 400, summary.weights.sum()) == (True, pytest.approx(1200))


@pytest.mark.parametrize(
    ("dimensions", "count"), [(1, 5000), (2, 1_100_000), (3, 30_000), (5, 30_000)]
)
def test_bounds_hold_for_halfspaces_of_every_size(dimensions, count):
    cloud, rng = clouds(count, dimensions)["clusters"], np.random.default_rng(0)
    summary = summarize(cloud, eps=0.5, p=0.03)
    assert len(summary) < count / 4
    assert bool(summary._accuracy.sequence) == (dimensions > 2)
    for halfspace, truth in halfspaces(cloud, 40 if count > 10**6 else 300, rng):
        value, low, high, _ = summary.count(halfspace)
        assert low - 1e-6 <= truth <= high + 1e-6
        assert abs(value - truth) <= 0.5 * max(truth, 0.03 * count)


def test_other_ranges_get_bounds_that_hold_95_times_in_100():
    cloud, rng, covered = clouds(20_000)["uniform"] * 10, np.random.default_rng(0), []
    for seed in range(4):
        summary = summarize(cloud, size=200, seed=seed)
        for centre, reach in zip(rng.uniform(0, 10, (20, 2)), rng.uniform(0.1, 4, 20), strict=True):
            frame = shapely.affinity.translate(FRAME, *centre - 5)
            for range_, truth in [
                (
                    Box(centre - reach, centre + reach),
                    (np.abs(cloud - centre) <= reach).all(axis=1),
                ),
                (Ball(centre, reach), np.hypot(*(cloud - centre).T) <= reach),
                (frame, shapely.contains_xy(frame, cloud)),
            ]:
                count = summary.count(range_)
                covered.append(count.low <= truth.sum() <= count.high)
                assert count.guarantee == "none"
    assert np.mean(covered) >= 0.95


def test_fewer_points_than_asked_for_are_counted_exactly():
    summary = summarize([(0, 0), (1, 1), (1, 1)], size=10)
    assert (
        summary.count(Box((1, 1), (2, 2)))
        == summary.count(Halfspace((-1, 0), -1))
        == (2, 2, 2, "exact")
    )
    assert [len(summarize(clouds(9)["uniform"], size=size)) for size in range(1, 11)] == [
        *range(1, 10),
        9,
    ]


@pytest.mark.parametrize("size", [None, 100])
def test_summaries_merge_save_and_load(size, tmp_path):
    first, second = clouds(900)["uniform"], clouds(300)["sphere"]
    summarize(second, size=80, p=0.2).save(tmp_path / "second")
    merged = summarize(first, size=120, p=0.1).merge(
        PointSummary.load(tmp_path / "second"), size=size
    )
    errors = worst_error(
        np.vstack([first, second]), merged.points, weights=merged.weights, p=merged.p
    )
    assert (len(merged), merged.weights.sum()) == (size or 200, pytest.approx(1200))
    assert errors.absolute <= merged.error < 0.15
    assert errors.relative <= merged.eps


def test_distance_is_the_largest_disagreement_over_halfplanes():
    square = clouds(5000)["uniform"]
    here, shifted, away = (summarize(square + np.array([dx, 0]), size=300) for dx in (0, 0.3, 5))
    assert here.distance(here) == pytest.approx(0, abs=1e-12)
    assert here.distance(shifted) == pytest.approx(0.3, abs=here.error + shifted.error)
    assert away.distance(here) == pytest.approx(1)


def test_a_summary_of_coasts_is_three_times_as_good_as_a_random_sample():
    vertices, rng = coast_vertices(), np.random.default_rng(0)
    summary = summarize(vertices, size=1024)
    ours = worst_error(vertices, summary.points, weights=summary.weights, directions=400)[:2]
    samples = (rng.choice(vertices, 1024, replace=False) for _ in range(9))
    random = np.median(
        [worst_error(vertices, sample, directions=400)[:2] for sample in samples], axis=0
    )
    assert (3 * np.array(ours) <= random).all()


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: summarize([]), "at least one"),
        (lambda: summarize([(0, 0), (1, np.nan)]), "point 1 has a coordinate"),
        (lambda: summarize(np.eye(2), size=0), "size must be at least 1"),
        (lambda: summarize(np.eye(2), eps=2), "eps must be"),
        (lambda: summarize(np.eye(2), size=5, eps=0.1), "either size or eps"),
        (lambda: summarize(np.eye(3)).count(FRAME), "in the plane"),
        (lambda: summarize(np.eye(2)).count(Box((0, 0, 0), (1, 1, 1))), "must be 2 numbers"),
        (lambda: summarize(np.eye(2)).merge(summarize(np.eye(3))), "2 dimensions and the other 3"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        mistake()


def test_the_commands(run):
    cloud = clouds(4000)["uniform"]
    pandas.DataFrame(cloud, columns=["Lon", "Lat"]).to_csv("points.csv", sep=";", decimal=",")
    np.save("points.npy", cloud)
    write_geojson("points.geojson", shapely.points(cloud))
    ranges = [
        "--halfspace",
        "1,0,0.5",
        "--box",
        "0,0,1,0.5",
        "--ball",
        "0,0,0.7979",
        "--polygon",
        "POLYGON ((0 0, 1 0, 0 1, 0 0))",
    ]
    outputs = set()
    for name in "points.csv", "points.npy", "points.geojson":
        assert (
            "Summarised 4,000 points as 256"
            in run("summarize", name, "-o", "s.npz", "--size", 256).err
        )
        result = run("count", "s.npz", *ranges)
        assert [float(row[0]) for row in result.rows] == pytest.approx([2000] * 4, abs=120)
        outputs.add(result.out)
    assert len(outputs) == 1
    assert "needs 4 numbers" in run("count", "s.npz", "--box", "1,2", fails=True).err
    assert "give a range" in run("count", "s.npz", fails=True).err
    assert "not a shapehash summary" in run("count", "points.csv", "--box", "1", fails=True).err
    assert "already an input" in run("summarize", "points.npy", "-o", "points.npy", fails=True).err
    assert Path("points.npy").exists()
