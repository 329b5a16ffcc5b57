import numpy as np
import pytest
import shapely

import shapehash as sh
from shapehash.trajectories import reconstruct, sketch

GRID = np.mgrid[:260, :240].reshape(2, -1).T.astype(float)


def separated(curve):
    """The paper's condition: each vertex is 32 steps from all but its own segments."""
    segments = shapely.linestrings(np.stack([curve[:-1], curve[1:]], axis=1))
    gaps = shapely.distance(shapely.points(curve)[:, None], segments)
    own = np.isin(np.subtract.outer(range(len(curve)), range(len(segments))), (0, 1))
    return (gaps[~own] > 32).all() and shapely.length(segments).min() > 32


def random_curve(rng, on_grid):
    while True:
        curve = rng.uniform(32, (227, 207), (rng.integers(2, 8), 2))
        curve = curve.round() if on_grid else curve
        if separated(curve):
            return curve


def assert_recovered(curve, grid):
    found = reconstruct(sketch(curve, grid), grid)
    assert found.shape == curve.shape
    error = min(np.abs(found - curve).max(), np.abs(found[::-1] - curve).max())
    assert error < 1e-6 * np.ptp(grid)


@pytest.mark.parametrize("seed", range(24))
def test_random_curves_come_back(seed):
    rng = np.random.default_rng(seed)
    scale, corner = (1, 0) if seed % 2 else (10 ** rng.uniform(-3, 3), rng.normal(0, 100))
    curve = random_curve(rng, on_grid=seed % 2)
    assert_recovered((curve + corner) * scale, (rng.permutation(GRID) + corner) * scale)


@pytest.mark.parametrize(
    "curve",
    [
        [(40, 40), (200, 40), (200, 200), (100, 200)],
        [(40.5, 40.5), (200.5, 200.5), (200.5, 40.5), (40.5, 200.5)],
        [(40, 100), (120.3, 100.01), (220, 100)],
        [(220, 80), (35.2, 100.4), (220, 115)],
        [(50, 50), (150, 150)],
    ],
    ids=["along the grid", "crossing itself", "barely bent", "sharp", "diagonal"],
)
def test_awkward_curves_come_back(curve):
    assert_recovered(np.array(curve, float), GRID)


@pytest.mark.parametrize(
    ("values", "grid", "cause"),
    [
        (sketch([(50, 50), (90, 50), (91, 52), (130, 50)], GRID), GRID, "too coarse"),
        (sketch([(2, 2), (90, 50)], GRID), GRID, "not well inside"),
        (sketch([(50, 50), (150, 50), (99, 150), (50, 50)], GRID), GRID, "0 ends"),
        (sketch([(50, 50), (150, 50)], GRID) + 0.1, GRID, "no curve has this sketch"),
        (np.random.default_rng(0).uniform(0, 9, len(GRID)), GRID, "no curve has this sketch"),
        (np.ones(len(GRID) - 1), GRID[1:], "full grid"),
        (np.ones(len(GRID)), GRID * (1, 1.5), "same spacing"),
        (np.ones(5), GRID, "one distance for each landmark"),
    ],
)
def test_what_cannot_be_recovered_gets_a_clear_error(values, grid, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        reconstruct(values, grid)
