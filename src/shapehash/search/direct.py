"""Pairs, scores and signatures of items that are in no index."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._arrays import Floats, Signatures
from .._errors import InputError
from .._workers import in_batches, worker_count
from .bands import NO_BANDS, Layout
from .engine import Found, Question, find
from .kind import Given, Kind, Label, checked_setting
from .matches import Matches
from .parts import Part, prepare_all
from .planner import checked_method, plan


def pairs(
    kind: Kind[Any], a: Given, b: Given | None, threshold: float, method: str, workers: int | None
) -> Matches:
    threshold, method = checked_setting("threshold", threshold), checked_method(method)
    threads = worker_count(workers)
    sides = [(a, label_in(None))] if b is None else [(a, label_in("a")), (b, label_in("b"))]
    parts, reports = zip(*(prepare_all(kind, *side, threads) for side in sides), strict=True)
    batches, route = join(kind, parts[:1], parts[1:] or None, threshold, method, threads)
    found = Found.joined(kind, list(batches))
    return Matches(columns_of(kind, found.left, found.right, found.values), route, reports)


def join(
    kind: Kind[Any],
    a: Sequence[Part],
    b: Sequence[Part] | None,
    threshold: float,
    method: str,
    workers: int,
    stored_bands: Layout = NO_BANDS,
) -> tuple[Iterator[Found], str]:
    """The matches within `a`, or between it and `b`, in batches, and the name of their route."""
    question, items = Question(threshold, within=b is None), a if b is None else b
    route = plan(kind, items, question, method, queries=a, stored_bands=stored_bands)
    return find(route, a, question, workers), route.name


def scores(kind: Kind[Any], a: Given, b: Given) -> Floats:
    """The score of each item of `a` with its counterpart. A single item stands for many."""
    if len(a) != len(b) and 1 not in (len(a), len(b)):
        raise InputError(f"a has {len(a)} items and b has {len(b)}; give as many of each, or one")
    in_a, in_b = (np.array(n) for n in np.broadcast_arrays(np.arange(len(a)), np.arange(len(b))))
    left, right = kind.prepare(a, label_in("a")), kind.prepare(b, label_in("b"))
    return kind.score(left.batch, in_a, right.batch, in_b)[:, 0]


def signatures(kind: Kind[Any], given: Given, workers: int | None) -> Signatures:
    result, label = np.empty((len(given), kind.hashing.hashes), np.uint16), label_in(None)

    def sign(piece: slice) -> None:
        prepared = kind.prepare(given[piece], lambda position: label(piece.start + position))
        result[piece] = kind.sign(prepared.batch)

    list(in_batches(sign, len(given), workers=worker_count(workers), label="Signing"))
    return result


def label_in(argument: str | None) -> Label:
    return lambda position: f"item {position}" + (f" of {argument}" if argument else "")


def columns_of(
    kind: Kind[Any], left: NDArray[Any], right: NDArray[Any], values: Floats
) -> dict[str, NDArray[Any]]:
    measures: Iterable[Floats] = np.ascontiguousarray(values.T)
    names = ("score", *kind.measures[1:])
    return {"left": left, "right": right, **dict(zip(names, measures, strict=True))}
