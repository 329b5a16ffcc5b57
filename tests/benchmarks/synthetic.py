"""Generators of synthetic items. A batch depends only on its number."""

import numpy as np
import scipy.sparse
import shapely

BATCH = 50_000


def buildings(number):
    """Hexagons at a town's density, in a district of their own. One in twenty is retraced."""
    rng = np.random.default_rng(number)
    angles = (np.arange(6) + rng.uniform(0, 0.7, (BATCH, 6))) * np.pi / 3
    corners = rng.uniform(6, 12, (BATCH, 6, 1)) * np.stack([np.cos(angles), np.sin(angles)], axis=2)
    corners += rng.uniform(0, 10_000, (BATCH, 1, 2)) + 10_000 * np.array(divmod(number, 15))
    corners[1::20] = corners[::20] + rng.normal(0, 0.2, corners[::20].shape)
    return shapely.polygons(corners)


def documents(number):
    """Counts of 40 words each, drawn by Zipf's law."""
    words = np.random.default_rng(number).zipf(1.2, (BATCH, 40)) % 2**20
    return scipy.sparse.csr_array(
        (np.ones(words.size), words.ravel(), np.arange(0, words.size + 1, 40))
    )
