"""Histograms that the tests share, and NumPy as their judge."""

from functools import cache

import numpy as np
import scipy.sparse
from scipy.spatial.distance import cdist

from support import real

REAL_SETS = ["licence_words", "image_tiles", "food_nutrients"]


def families(count, keys=60, seed=0, filled=0.3):
    """Dense rows, every other one a near copy of the one before. Early keys are the common ones."""
    rng = np.random.default_rng(seed)
    rows = rng.pareto(2, (count, keys)) * (
        rng.random((count, keys)) < filled * np.linspace(2, 0.1, keys)
    )
    rows[:, 0] += rows.sum(axis=1) == 0
    rows[1::2] = rows[:-1:2] * rng.uniform(0.7, 1.3, (count // 2, keys))
    return rows


def numpy_jaccard(a, b):
    return np.minimum(a, b).sum(axis=-1) / np.maximum(a, b).sum(axis=-1)


@cache
def real_set(name):
    if name == "image_tiles":
        return np.load(real.path("histograms/image_tiles.npy"))
    table = real.table(f"histograms/{name}")
    rows, keys = (
        table[c].combine_chunks().dictionary_encode().indices.to_numpy() for c in ("id", "key")
    )
    return scipy.sparse.csr_array((table["weight"].to_numpy().astype(float), (rows, keys)))


class Scorer:
    """Scores a query with every row: by an inverted index in SciPy, or by an L1 scan if dense."""

    def __init__(self, rows):
        sparse = scipy.sparse.issparse(rows)
        self.rows = rows if sparse else rows.astype(float)
        self.by_key = rows.tocsc() if sparse else None
        self.totals = self.rows.sum(axis=1)

    def __call__(self, row):
        both = self.totals + self.totals[row]
        if self.by_key is None:
            apart = cdist(self.rows[row : row + 1], self.rows, "cityblock")[0]
            return (both - apart) / (both + apart)
        own = slice(self.rows.indptr[row], self.rows.indptr[row + 1])
        lists = self.by_key[:, self.rows.indices[own]]
        minima = np.minimum(lists.data, np.repeat(self.rows.data[own], np.diff(lists.indptr)))
        shared = np.bincount(lists.indices, minima, len(both))
        return shared / (both - shared)


def recall_at_10(matches, truths):
    """A result counts if it is as good as the true tenth, so ties count fairly."""
    tenth = np.array([np.sort(truth)[-10] for truth in truths])
    wanted = sum(min(10, np.count_nonzero(truth)) for truth in truths)
    return np.sum(matches.score >= tenth[matches.left] - 1e-9) / wanted


# Classes of histograms, as `count` pairs whose similarity is the threshold, or just above.


def few_keys(count, keys, threshold, rng):
    a = rng.lognormal(0, 0.5, (count, keys)) * 10 ** rng.random((count, 1))
    return scipy.sparse.csr_array(a), scipy.sparse.csr_array(a * threshold)


def shares(count, keys, threshold, rng):
    a = rng.dirichlet(np.full(keys + 1, 3), count)
    chosen, moved = (
        rng.random(a.shape).argsort(axis=1) <= keys // 2,
        (1 - threshold) / (1 + threshold),
    )
    chosen ^= (a * chosen).sum(axis=1, keepdims=True) < 0.5
    held = (a * chosen).sum(axis=1, keepdims=True)
    return a, a * np.where(chosen, 1 - moved / held, 1 + moved / (1 - held))


def sets(count, keys, threshold, rng):
    order = rng.random((count, 20 * keys)).argsort(axis=1)
    return 1.0 * (order < 10 * keys), 1.0 * (order < round(10 * keys * threshold))


def equal_weights(count, keys, threshold, rng):
    names = rng.choice(10**6, count * keys, replace=False)
    a = scipy.sparse.csr_array((np.ones(count * keys), names, keys * np.arange(count + 1)))
    return a, a * threshold


def multiples(count, keys, threshold, rng):
    """Of one histogram, so that they share their points."""
    a = scipy.sparse.csr_array(np.ones((count, keys)) * 2 ** rng.uniform(0, 2, (count, 1)))
    return a, a * threshold


CLASSES = few_keys, shares, sets, equal_weights, multiples
