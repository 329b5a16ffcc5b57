"""Sampled landmarks, and hyperplanes."""

import numpy as np
import pytest
from support.tracks import d_q, walks

import shapehash as sh
from shapehash import trajectories
from shapehash.trajectories import hyperplanes, sample_landmarks, sample_size, sensitivities

RNG = np.random.default_rng(0)
LANDMARKS = np.vstack([RNG.uniform(40, 50, (1900, 2)), RNG.uniform(0, 100, (100, 2))])
TRACKS = [np.clip(track, 0, 100) for track in walks(40)]


def ratios_to_truth(sample, sketch, rho=0.0):
    full = sketch(LANDMARKS)
    truth, sampled = d_q(full, full), d_q(*[sketch(sample.points)] * 2, sample.weights)
    return sampled[truth > rho] / truth[truth > rho]


def track_sketches(landmarks):
    return trajectories.sketch(TRACKS, landmarks)


def test_sparseness_equals_its_definition():
    points = RNG.integers(0, 20, (40, 2))
    gaps, radii = np.abs(points[:, None] - points).max(axis=2), np.arange(1, 26) - 1e-12
    counts = (gaps[:, :, None] <= radii).sum(axis=1)
    expected = ((radii / 25) ** 2 * 40 / counts).max(axis=1)
    assert trajectories.sparseness(points, side=25) == pytest.approx(expected)


def test_sensitivities_are_lemma_3_2_and_bound_every_share():
    bounds = sensitivities(LANDMARKS, rho=5, side=100)
    lemma = 2 * 8 * 2**0.5 * trajectories.sparseness(LANDMARKS, side=100) ** 0.5 * 20
    assert bounds == pytest.approx(np.minimum(lemma, 800))
    sketches = track_sketches(LANDMARKS)
    squared = ((sketches[:, None] - sketches) ** 2)[d_q(sketches, sketches) >= 5]
    assert (squared / squared.mean(axis=1, keepdims=True) <= bounds).all()


def test_sampled_landmarks_keep_each_pair_as_often_as_promised():
    bounds = sensitivities(LANDMARKS, rho=5, side=100)
    size = sample_size(bounds, epsilon=0.2, delta=0.2)
    samples = (sample_landmarks(LANDMARKS, bounds, size, seed=seed) for seed in range(20))
    ratios = np.array([ratios_to_truth(sample, track_sketches, 5) for sample in samples])
    assert (np.abs(ratios - 1) > 0.2).mean(axis=0).max() <= 0.2
    assert (ratios**2).mean() == pytest.approx(1, abs=0.005)
    assert sample_size(bounds, epsilon=0.2, delta=0.2, segments=3) == pytest.approx(
        bounds.mean() / 0.04 * (27 * np.log(bounds.mean()) + np.log(5)), abs=1
    )


def test_a_checked_size_is_far_smaller_and_still_holds():
    bounds, goal = sensitivities(LANDMARKS, rho=5, side=100), {"epsilon": 0.2, "delta": 0.2}
    size = trajectories.checked_sample_size(TRACKS, LANDMARKS, bounds, rho=5, **goal)
    samples = (sample_landmarks(LANDMARKS, bounds, size, seed=seed) for seed in range(50))
    worst = [np.abs(ratios_to_truth(sample, track_sketches, 5) - 1).max() for sample in samples]
    assert np.mean(np.array(worst) > 0.2) <= 0.2
    assert size < sample_size(bounds, **goal) / 50


def test_hyperplane_sensitivities_are_leverage_scores_and_keep_the_promise():
    rows, planes = np.column_stack([LANDMARKS, np.ones(2000)]), RNG.normal(size=(12, 3))
    scores = hyperplanes.sensitivities(LANDMARKS)
    assert scores == pytest.approx(2000 * np.diag(rows @ np.linalg.pinv(rows)))
    size = sample_size(scores, epsilon=0.3, delta=0.3)
    assert size == pytest.approx(3 / 0.3**3, abs=1)
    samples = (sample_landmarks(LANDMARKS, scores, size, seed=seed) for seed in range(50))
    ratios = [
        ratios_to_truth(s, lambda points: hyperplanes.sketch(planes, points)) for s in samples
    ]
    assert (np.abs(np.array(ratios) - 1) > 0.3).mean(axis=0).max() <= 0.3


def test_online_sampling_keeps_all_hyperplanes_at_once():
    points = RNG.standard_t(3, (20_000, 3)) * (1, 10, 100)
    rows = np.column_stack([points, np.ones(len(points))])
    for seed in range(3):
        sample = hyperplanes.sample_online(points, epsilon=0.5, delta=1e-6, seed=seed)
        kept = np.column_stack([sample.points, np.ones(len(sample.points))])
        gram = len(points) * kept.T @ (kept * sample.weights[:, None])
        assert np.linalg.eigvals(np.linalg.solve(rows.T @ rows, gram)) == pytest.approx(1, abs=0.5)
        assert len(kept) < len(points) / 8
    options = {"epsilon": 0.9, "delta": 1}
    streamed, whole = (
        hyperplanes.sample_online(p, **options) for p in (iter(points[:900]), points[:900])
    )
    assert (streamed.points == whole.points).all()


@pytest.mark.parametrize("dimensions", [1, 2, 7])
def test_a_hyperplane_comes_back_from_its_sketch(dimensions):
    landmarks, plane = RNG.normal(1000, 1, (20, dimensions)), RNG.normal(size=dimensions + 1)
    canonical = plane / np.linalg.norm(plane[:-1]) * np.sign(plane[0])
    sketch = hyperplanes.sketch(plane, landmarks)
    assert hyperplanes.recover(sketch, landmarks) == pytest.approx(canonical, abs=1e-7)
    assert hyperplanes.distance(plane, -3 * plane, landmarks) == pytest.approx(0, abs=1e-9)
    with pytest.raises(sh.ShapehashError, match="no hyperplane has this sketch"):
        hyperplanes.recover(2 * sketch, landmarks)


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: hyperplanes.sensitivities([(0, 0), (1, 1), (2, 2)]), "all lie on one hyperplane"),
        (lambda: hyperplanes.sketch([0, 0, 1], LANDMARKS), "normal of zero"),
        (lambda: sensitivities(LANDMARKS, rho=0), "rho must be"),
        (lambda: sensitivities(LANDMARKS, rho=1, side=5), "more than side=5"),
        (lambda: sample_landmarks(LANDMARKS, [1, 2], 5), "one positive number for each"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        mistake()
