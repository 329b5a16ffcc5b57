"""What a kind of item (polygons, histograms, ...) supplies to get searches and an index."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np

from .._arrays import Floats, Ints, Signatures
from .._errors import fraction, whole_number
from ..sampling._ladder import Ladder, Level, build_ladder, draw_levels
from ..store.tables import Encoded, Id

if TYPE_CHECKING:
    from .parts import Finder, Part

Batch = TypeVar("Batch")
Label = Callable[[int], str]  # names the item at a position, for an error message

HASHING_DEFAULTS: Mapping[str, Any] = {"threshold": 0.8, "recall": 0.99, "hashes": 128, "seed": 0}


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
class Hashing:
    """How items are signed, and the recall that routes through their signatures must keep."""

    hashes: int
    recall: float
    levels: Callable[[], Sequence[Level]]  # not called unless something is signed

    @classmethod
    def drawn(
        cls, hashes: int = HASHING_DEFAULTS["hashes"], seed: int = HASHING_DEFAULTS["seed"]
    ) -> Self:
        seed = checked_setting("seed", seed)
        recall = HASHING_DEFAULTS["recall"]
        return cls(checked_setting("hashes", hashes), recall, lambda: draw_levels(seed))

    @cached_property
    def ladder(self) -> Ladder:
        return build_ladder(self.levels())


@dataclass
class Report:
    """What became of the items given. `skipped` maps each id that was left out to the reason."""

    added: int = 0
    repaired: int = 0
    skipped: dict[Id, str] = field(default_factory=dict)

    def include(self, prepared: "Prepared[Any]", ids: Sequence[Id]) -> None:
        self.added += len(ids) - len(prepared.skipped)
        self.repaired += prepared.repaired
        self.skipped |= {ids[position]: why for position, why in sorted(prepared.skipped.items())}


class Given(Protocol):
    """A user's items in one form, not yet checked."""

    def __len__(self) -> int: ...
    def __getitem__(self, piece: slice, /) -> Self: ...


class Prepared(NamedTuple, Generic[Batch]):
    """Checked items. A skipped one keeps its position, as an item that matches nothing."""

    batch: Batch
    repaired: int
    skipped: dict[int, str]
    encode: Callable[[Ints], list[Encoded]]  # the items at these positions, for the file

    def kept(self, count: int) -> Ints:
        return np.delete(np.arange(count), list(self.skipped))


class Kind(ABC, Generic[Batch]):
    """A batch is the kind's own flat arrays, which the shared code only passes along."""

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]  # of the kind's own settings
    outline_width: ClassVar[int]
    exact_route: ClassVar[str]
    measures: tuple[str, ...]  # the names of the columns of `score`

    def __init__(self, settings: Mapping[str, Any], hashing: Hashing) -> None:
        self.hashing = hashing

    @classmethod
    def same_setting(cls, name: str, given: Any, stored: Any) -> bool:
        return bool(given == stored)

    def settled_by(self, first_items: Any) -> dict[str, Any]:
        """The settings that an empty index takes from the first items that it is given."""
        return {}

    @abstractmethod
    def collect(self, items: Any) -> Given:
        """Accept one item or many in any of the kind's forms."""

    @abstractmethod
    def prepare(self, given: Any, label: Label) -> Prepared[Batch]:
        """Check, repair and flatten. Raises InputError for an item that is unusable."""

    @abstractmethod
    def decode(self, blobs: Sequence[bytes | None]) -> Batch:
        """A batch from stored items that need no further check. None is a removed item."""

    @abstractmethod
    def original(self, data: bytes) -> Any:
        """An item as the user gave it."""

    @abstractmethod
    def take(self, batch: Batch, positions: Ints) -> Batch: ...

    @abstractmethod
    def concatenate(self, batches: Sequence[Batch]) -> Batch: ...

    @abstractmethod
    def outlines(self, batch: Batch) -> Floats:
        """A few numbers for each item, equal for copies. The last is its size, such as vertices."""

    @abstractmethod
    def sign(self, batch: Batch) -> Signatures: ...

    @abstractmethod
    def score(self, a: Batch, in_a: Ints, b: Batch, in_b: Ints) -> Floats:
        """A row of exact measures for each pair. The first is the similarity, from 0 to 1."""

    @abstractmethod
    def exact_finder(self, part: "Part") -> "Finder":
        """A way to propose pairs that misses none."""

    @abstractmethod
    def signing_cost(self, size: float) -> float:
        """Roughly how many microseconds an item of this size takes to sign."""

    @abstractmethod
    def scoring_cost(self, size: float) -> float:
        """Roughly how many microseconds a pair of this joint size takes to score."""
