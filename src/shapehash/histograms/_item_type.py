"""Histograms as a kind of item that the shared search and index code can work with."""

import json
from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any

import numpy as np

from .._core.hashed_kind import HashedKind, MinHash
from .._core.item_type import Label, Prepared
from .._core.records import to_json
from .._core.segment import CandidateIndex, Part
from .._minhash.signatures import Histograms, sign_histograms
from .._store.tables import Encoded
from .._util.arrays import Floats, Ints, Signatures, gather, joined_starts, owners, starts_of
from .._util.checks import flag
from ..errors import InputError
from ._dense import DenseScan, is_dense
from ._inputs import Key, Listed, Weights, collect
from ._inverted import InvertedIndex
from ._ordering import in_order
from ._scoring import similarities, with_totals

LARGEST_WEIGHT = 1e150

_ENTRY = np.dtype([("key", "<u8"), ("weight", "<f8")])


class HistogramType(HashedKind[Histograms]):
    name = "histograms"
    defaults = MappingProxyType({"normalize": False})
    most_to_try = 100_000
    feature_count = 3
    exact_route = "columns"

    def __init__(self, settings: Mapping[str, Any], minhash: MinHash) -> None:
        super().__init__(settings, minhash)
        self._normalize = flag("normalize", settings["normalize"])
        self.measures = ("jaccard", "total_variation") if self._normalize else ("jaccard",)

    def collect(self, items: Any) -> Weights | Listed:
        return collect(items)

    def prepare(self, given: Weights | Listed, label: Label) -> Prepared[Histograms]:
        flat = given.flat(label)
        _check_weights(flat, label)
        batch = in_order(flat.hashes[flat.codes], flat.weights, flat.starts)
        if self._normalize:
            shares = batch.weights / np.repeat(batch.totals, np.diff(batch.starts))
            batch = in_order(batch.keys, shares, batch.starts)
        skipped = dict.fromkeys(np.flatnonzero(batch.totals == 0).tolist(), "no weight above zero")

        def encode(positions: Ints) -> list[Encoded]:
            entries = np.empty(len(batch.keys), _ENTRY)
            entries["key"], entries["weight"] = batch.keys, batch.weights
            return [
                Encoded(
                    _as_json(flat.mapping(n)),
                    entries[batch.starts[n] : batch.starts[n + 1]].tobytes(),
                )
                for n in positions.tolist()
            ]

        return Prepared(batch, 0, skipped, encode)

    def decode(self, blobs: Sequence[bytes | None]) -> Histograms:
        starts = starts_of([len(blob or b"") // _ENTRY.itemsize for blob in blobs])
        entries = np.frombuffer(b"".join(filter(None, blobs)), _ENTRY, starts[-1])
        return with_totals(
            entries["key"].astype(np.uint64), entries["weight"].astype(float), starts
        )

    def original(self, data: bytes) -> dict[Key, float]:
        stored = json.loads(data)
        return dict(zip(stored["keys"], stored["weights"], strict=True))

    def take(self, batch: Histograms, positions: Ints) -> Histograms:
        places, starts = gather(batch.starts, positions)
        return Histograms(
            batch.keys[places], batch.weights[places], starts, batch.totals[positions]
        )

    def concatenate(self, batches: Sequence[Histograms]) -> Histograms:
        keys, weights, starts, totals = zip(*batches, strict=True)
        return Histograms(
            np.concatenate(keys),
            np.concatenate(weights),
            joined_starts(starts),
            np.concatenate(totals),
        )

    def features(self, batch: Histograms) -> Floats:
        """The total, a fingerprint that tells most histograms apart, and the number of keys."""
        marked = batch.weights * (batch.keys >> np.uint64(40))
        fingerprints = with_totals(batch.keys, marked, batch.starts).totals
        return np.column_stack([batch.totals, fingerprints, np.diff(batch.starts)])

    def sign(self, batch: Histograms) -> Signatures:
        return sign_histograms(batch, self.minhash.ladder, self.minhash.hashes)

    def score(self, a: Histograms, in_a: Ints, b: Histograms, in_b: Ints) -> Floats:
        scores = similarities(a, in_a, b, in_b)
        if self._normalize:
            return np.column_stack([scores, (1 - scores) / (1 + scores)])
        return scores[:, None]

    def exact_finder(self, part: Part) -> CandidateIndex:
        positions = part.positions()
        items = self.take(*part.items.fetch(positions))
        keys = np.unique(items.keys)
        return (DenseScan if is_dense(items, keys) else InvertedIndex)(items, keys, positions)

    def signing_cost(self, size: float) -> float:
        return 0.04 * self.minhash.hashes + 0.03 * size

    def scoring_cost(self, size: float) -> float:
        return 0.15 + 0.0015 * size


def _check_weights(flat: Weights, label: Label) -> None:
    usable = (flat.weights >= 0) & (flat.weights <= LARGEST_WEIGHT)
    if not usable.all():
        place = int(np.argmin(usable))
        item, weight = int(owners(flat.starts)[place]), flat.weights[place]
        raise InputError(
            f"{label(item)} has the weight {weight:g} at key {flat.vocabulary[flat.codes[place]]!r}"
            f"; weights must be numbers from 0 to {LARGEST_WEIGHT:g}"
            + ", and 0 where a key is absent"
            * bool(np.isnan(weight))
        )


def _as_json(mapping: dict[Key, float]) -> bytes:
    return to_json({"keys": list(mapping), "weights": list(mapping.values())}).encode()
