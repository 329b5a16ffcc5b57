"""The kinds whose score is a Jaccard similarity, which signatures can estimate."""

from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Self

from numpy.typing import NDArray

from .._minhash.bands import Banding, banding_for
from .._minhash.ladder import Ladder, Level, build_ladder, draw_levels
from .._store.blocks import FEATURES, SIGNATURES
from .._store.tables import Store
from .._util.arrays import Floats, Signatures
from .._util.checks import fraction, whole_number
from ..errors import InputError
from .item_type import Batch, ItemType, SearchParams
from .planner import plan
from .routes import Route
from .segment import CandidateIndex, Part

MINHASH_DEFAULTS: Mapping[str, Any] = {"threshold": 0.8, "recall": 0.99, "hashes": 128, "seed": 0}


def checked_setting(name: str, value: Any) -> Any:
    """Check one of the settings in HASHING_DEFAULTS."""
    if name == "threshold":
        return fraction(name, value, zero=True, one=True)
    if name == "recall":
        return fraction(name, value)
    if name == "hashes":
        return whole_number(name, value, 1, 1024)
    return whole_number(name, value, 0, 2**64 - 1)


@dataclass(frozen=True)
class MinHash:
    """How items are signed, and the recall that routes through their signatures must keep."""

    hashes: int
    recall: float
    levels: Callable[[], Sequence[Level]]  # not called unless something is signed

    @classmethod
    def drawn(
        cls, hashes: int = MINHASH_DEFAULTS["hashes"], seed: int = MINHASH_DEFAULTS["seed"]
    ) -> Self:
        seed = checked_setting("seed", seed)
        recall = MINHASH_DEFAULTS["recall"]
        return cls(checked_setting("hashes", hashes), recall, lambda: draw_levels(seed))

    @cached_property
    def ladder(self) -> Ladder:
        return build_ladder(self.levels())


class HashedKind(ItemType[Batch]):
    feature_count: ClassVar[int]
    exact_route: str
    # A larger index takes its bands untried, as a trial reads something of each item.
    most_to_try: ClassVar[int] = 500_000

    def __init__(self, settings: Mapping[str, Any], minhash: MinHash) -> None:
        self.minhash = minhash
        self.widths = {FEATURES: self.feature_count, SIGNATURES: minhash.hashes}

    @classmethod
    def set_up(cls, store: Store, given: Mapping[str, Any]) -> None:
        settings = {**MINHASH_DEFAULTS, **given}
        banding = banding_for(settings["hashes"], settings["threshold"], settings["recall"])
        super().set_up(store, settings | {"bands": banding.bands, "band_slots": banding.slots})
        store.set_levels(draw_levels(settings["seed"]))

    @classmethod
    def stored(cls, settings: Mapping[str, Any], store: Store) -> Self:
        for name in MINHASH_DEFAULTS:
            checked_setting(name, settings[name])
        banding = Banding(
            *(whole_number(name, settings[name], 0) for name in ("bands", "band_slots"))
        )
        # Kernels check no bounds, so the bands must lie within a signature.
        if banding.bands * max(1, banding.slots) > settings["hashes"]:
            raise InputError("the bands do not fit")
        kind = cls(settings, MinHash(settings["hashes"], settings["recall"], store.levels))
        kind.banding = banding
        return kind

    def derive(self, name: str, batch: Batch) -> NDArray[Any]:
        return self.features(batch) if name == FEATURES else self.sign(batch)

    def route(
        self, parts: Sequence[Part], params: SearchParams, queries: Sequence[Part] | None
    ) -> Route:
        return plan(self, parts, params, queries)

    @abstractmethod
    def features(self, batch: Batch) -> Floats: ...

    @abstractmethod
    def sign(self, batch: Batch) -> Signatures: ...

    @abstractmethod
    def exact_finder(self, part: Part) -> CandidateIndex:
        """A way to propose pairs that misses none."""

    @abstractmethod
    def signing_cost(self, size: float) -> float:
        """Roughly how many microseconds an item of this size takes to sign."""

    @abstractmethod
    def scoring_cost(self, size: float) -> float:
        """Roughly how many microseconds a pair of this joint size takes to score."""
