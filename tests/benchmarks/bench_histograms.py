"""Histograms, against datasketch, SciPy and faiss."""

from functools import partial

import faiss
import numpy as np
import scipy.sparse
from datasketch import WeightedMinHashGenerator
from harness import compare, comparisons, side_by_side
from support.weights import Scorer, real_set, recall_at_10

import shapehash as sh


def top_ten(score, rows):
    return [np.argpartition(score(row), -10)[-10:] for row in rows]


def nearest(name, target, make_peers=lambda queries: {}):
    rows = real_set(name)
    score, asked = Scorer(rows), np.arange(0, rows.shape[0], 30)
    peers = {"SciPy": partial(top_ten, score, asked), **make_peers(rows[asked])}
    with sh.HistogramIndex(workers=1) as index:
        index.add(rows)
        ours, *others = side_by_side(partial(index.search, rows[asked]), *peers.values())
    peer, best = min(zip(others, peers, strict=True), key=lambda pair: pair[0].seconds)
    recall, notes = (
        recall_at_10(ours.result, list(map(score, asked))),
        f"by {ours.result.route}; against {best}",
    )
    compare(
        f"Top 10 in {name}, a query",
        ours.per(len(asked)),
        peer.per(len(asked)),
        target,
        notes,
        recall,
    )


def main():
    comparisons()
    words = real_set("licence_words")
    count, sample = words.shape[0], scipy.sparse.csr_matrix(words[::10])
    generator = WeightedMinHashGenerator(words.shape[1], 128)
    ours, peer = side_by_side(
        partial(sh.histograms.signatures, words, workers=1),
        partial(generator.minhash_many, sample),
        seconds=15,
    )
    compare(
        "A signature of licence_words",
        ours.per(count),
        peer.per(sample.shape[0]),
        80,
        "the peer signs every 10th",
    )

    score, asked = Scorer(words), range(0, count, 30)
    ours, peer = side_by_side(
        partial(sh.histograms.pairs, words, workers=1),
        lambda: [np.flatnonzero(score(row) >= 0.8) for row in asked],
    )
    recall = len(ours.result) / len(sh.histograms.pairs(words, method="exact"))
    notes = f"by {ours.result.route}; the peer is scaled up from every 30th"
    compare("Pairs in licence_words at 0.8", ours, peer.per(len(asked) / count), 20, notes, recall)

    nearest("licence_words", 4)
    flat = faiss.IndexFlat(96, faiss.METRIC_Jaccard)
    flat.add(real_set("image_tiles").astype("f4"))
    nearest("image_tiles", 10, lambda rows: {"faiss": partial(flat.search, rows.astype("f4"), 10)})
