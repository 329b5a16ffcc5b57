"""Pairs, scores and signatures of items that are in no index."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util.arrays import Floats, Signatures
from .._util.workers import in_chunks, worker_count
from ..errors import InputError
from .engine import ScoredPairs, join
from .hashed_kind import HashedKind, checked_setting
from .inputs import Records, by_position
from .item_type import ItemType, SearchParams
from .matches import Matches, columns_of
from .planner import checked_method
from .segment import prepare_all


def sides(kind: str, a: Any, b: Any = None) -> list[Records]:
    """The one or two arguments of a function, named for messages."""
    if b is None:
        return [by_position(a, kind)]
    return [by_position(a, kind, "item {} of a"), by_position(b, kind, "item {} of b")]


def pairs(
    kind: ItemType[Any],
    inputs: Sequence[Records],
    threshold: float,
    method: str,
    workers: int | None,
) -> Matches:
    threshold, threads = checked_setting("threshold", threshold), worker_count(workers)
    params = SearchParams(threshold, self_join=len(inputs) == 1, method=checked_method(method))
    parts, reports = zip(*(prepare_all(kind, records, threads) for records in inputs), strict=True)
    batches, route = join(kind, parts[:1], parts[-1:], params, threads)
    found = ScoredPairs.joined(kind, list(batches))
    return Matches(columns_of(kind, found.left, found.right, found.values), route, reports)


def scores(kind: ItemType[Any], a: Any, b: Any) -> Floats:
    """The score of each item of `a` with its counterpart. A single item stands for many."""
    if len(a) != len(b) and 1 not in (len(a), len(b)):
        raise InputError(f"a has {len(a)} items and b has {len(b)}; give as many of each, or one")
    in_a, in_b = (np.array(n) for n in np.broadcast_arrays(np.arange(len(a)), np.arange(len(b))))
    left, right = kind.prepare(a, "item {} of a".format), kind.prepare(b, "item {} of b".format)
    return kind.score(left.batch, in_a, right.batch, in_b)[:, 0]


def signatures(kind: HashedKind[Any], records: Records, workers: int | None) -> Signatures:
    given = kind.collect(records.items)
    result = np.empty((len(given), kind.minhash.hashes), np.uint16)

    def sign(chunk: slice) -> None:
        result[chunk] = kind.sign(records.prepare(kind, given, range(len(given)), chunk).batch)

    list(in_chunks(sign, len(given), workers=worker_count(workers), label="Signing"))
    return result
