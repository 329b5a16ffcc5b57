"""Sets of points, some of them awkward."""

import numpy as np
import shapely

from support import real


def clouds(count, dimensions=2, seed=0):
    rng = np.random.default_rng(seed)
    normal = rng.normal(size=(count, dimensions))
    return {
        "uniform": rng.random((count, dimensions)),
        "stretched": normal @ np.triu(np.full((dimensions,) * 2, 1000.0), 1) + normal + 1e6,
        "sphere": normal / np.linalg.norm(normal, axis=1, keepdims=True),
        "clusters": normal * 10 ** rng.integers(-3, 1, (count, 1)).astype(float)
        + rng.integers(0, 3, (count, 1)) ** np.arange(dimensions),
        "grid with repeats": rng.integers(0, 12, (count, dimensions)).astype(float),
        "line": rng.integers(0, 10**6, (count, 1)) * np.arange(1.0, dimensions + 1),
        "one place": np.ones((count, dimensions)),
    }


NAMES = list(clouds(1))


def coast_vertices():
    vertices = shapely.get_coordinates(real.polygons("gshhg_full"))
    return vertices[np.random.default_rng(0).choice(len(vertices), 131_072, replace=False)]


def crossings(points, edges, light_side, lines=200):
    """How many edges each of some random lines crosses that has this many points on one side."""
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, lines)
    heights = np.column_stack([np.cos(angles), np.sin(angles)]) @ points.T
    below = heights < np.sort(heights)[:, [light_side]]
    return (below[:, edges[:, 0]] != below[:, edges[:, 1]]).sum(axis=1)
