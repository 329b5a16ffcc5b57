"""Tracks that the tests share, and shapely as their judge."""

from functools import cache

import numpy as np
import pyproj
import shapely

from support import real


def walks(count, points=20, seed=0, side=100.0, dimensions=2):
    rng = np.random.default_rng(seed)
    steps = rng.normal(0, 1, (count, points, dimensions)) + rng.normal(
        0, 0.5, (count, 1, dimensions)
    )
    return list(rng.uniform(0, side, (count, 1, dimensions)) + steps.cumsum(axis=1))


def as_line(track):
    return shapely.LineString(track if len(track) > 1 else [track[0]] * 2)


def shapely_sketches(geometries, landmarks):
    return shapely.distance(np.array(geometries)[:, None], shapely.points(landmarks))


def d_q(a, b, weights=None):
    squared = (a[:, None] - b) ** 2
    return np.sqrt(squared.mean(axis=2) if weights is None else squared @ weights)


def in_metres(track):
    to_space = pyproj.Transformer.from_crs(4979, 4978, always_xy=True)
    return np.column_stack(to_space.transform(*np.transpose(track), np.zeros(len(track))))


@cache
def real_tracks(name, label=None):
    """The tracks of a point table, and each one's value in the column `label`."""
    table = real.table(f"trajectories/{name}").to_pandas()
    points = table[["lon", "lat"] if "lon" in table else ["x", "y"]].to_numpy(float)
    starts = np.flatnonzero(table["id"] != table["id"].shift())
    return np.split(points, starts[1:]), label and table[label].to_numpy()[starts]
