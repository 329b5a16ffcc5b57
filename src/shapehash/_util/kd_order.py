"""Ordering vectors so that neighbours lie together, for trees that prune by boxes."""

import numpy as np

from .arrays import Floats, Ints, evenly_spaced

_SAMPLE = 2048
_FEW = 512  # vectors; their tree is too small to repay an eigendecomposition


def principal_axes(vectors: Floats, count: int) -> Floats:
    """Return, as orthonormal columns, the axes along which the vectors vary most (PCA).

    For few vectors, such as an index's newest, they are chosen among the coordinate axes.
    """
    if len(vectors) <= _FEW:
        widest = np.argsort(-np.ptp(vectors, axis=0), kind="stable")[:count]
        return (np.arange(vectors.shape[1])[:, None] == widest).astype(float)
    sample = vectors[evenly_spaced(len(vectors), _SAMPLE)]
    sample = (sample - sample.mean(axis=0)) / max(np.abs(sample).max(), 1e-300)
    return np.linalg.eigh(sample.T @ sample)[1][:, ::-1][:, :count].copy()


def tile_order(points: Floats, tile: int) -> Ints:
    """Order points as a k-d tree, in which each aligned range of tile * 2^n points is a cell."""
    order, size = np.arange(len(points)), tile
    while size < len(points):
        size *= 2
    # Cells are cut level by level. The last one is padded with copies of its last point.
    while size > tile:
        cells = -(-len(points) // size)
        padded = np.pad(order, (0, cells * size - len(order)), mode="edge").reshape(cells, size)
        widest = np.ptp(points[padded[:, :: max(1, size // 32)]], axis=1).argmax(axis=1)
        along = points[padded, widest[:, None]]
        along.reshape(-1)[len(order) :] = np.inf
        halves = np.argpartition(along, size // 2, axis=1) + size * np.arange(cells)[:, None]
        order, size = order[halves[halves < len(order)]], size // 2
    return order
