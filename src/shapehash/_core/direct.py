"""Pairs, scores and signatures of items that are in no index."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._store.blocks import SIGNATURES
from .._util.arrays import Floats, Signatures
from .._util.workers import in_chunks, worker_count
from ..errors import InputError
from .engine import ScoredPairs
from .inputs import Records, by_position, prepare_all
from .item_type import ItemType
from .matches import Matches, columns_of
from .metric import Metric, SearchParams
from .planner import join
from .segment import MemorySegment


def sides(kind: str, a: Any, b: Any = None) -> list[Records]:
    """The one or two arguments of a function, named for messages."""
    if b is None:
        return [by_position(a, kind)]
    return [by_position(a, kind, "item {} of a"), by_position(b, kind, "item {} of b")]


def pairs(
    metric: Metric, inputs: Sequence[Records], threshold: float, method: str, workers: int | None
) -> Matches:
    params = SearchParams.for_pairs(metric, threshold, method)._replace(self_join=len(inputs) == 1)
    threads = worker_count(workers)
    parts, reports = zip(*(prepare_all(metric.item_type, r, threads) for r in inputs), strict=True)
    batches, route = join(parts[:1], parts[-1:], params, threads)
    found = ScoredPairs.joined(metric, list(batches))
    return Matches(columns_of(metric, found.left, found.right, found.values), route, reports)


def scores(metric: Metric, a: Any, b: Any) -> Floats:
    """The score of each item of `a` with its counterpart. A single item stands for many."""
    if len(a) != len(b) and 1 not in (len(a), len(b)):
        raise InputError(f"a has {len(a)} items and b has {len(b)}; give as many of each, or one")
    in_a, in_b = (np.array(n) for n in np.broadcast_arrays(np.arange(len(a)), np.arange(len(b))))
    kind = metric.item_type
    left, right = kind.prepare(a, "item {} of a".format), kind.prepare(b, "item {} of b".format)
    return metric.score(
        MemorySegment(kind, left.batch, len(a)),
        in_a,
        MemorySegment(kind, right.batch, len(b)),
        in_b,
    )[:, 0]


def signatures(kind: ItemType[Any], records: Records, workers: int | None) -> Signatures:
    given = kind.collect(records.items)
    result = np.empty((len(given), kind.minhash.hashes), np.uint16)

    def sign(chunk: slice) -> None:
        result[chunk] = kind.derive(
            SIGNATURES, records.prepare(kind, given, range(len(given)), chunk).batch
        )

    list(in_chunks(sign, len(given), workers=worker_count(workers), label="Signing"))
    return result
