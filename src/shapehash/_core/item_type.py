"""What a kind of item (polygons, histograms, ...) supplies to get searches and an index."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._minhash.bands import NO_BANDS
from .._store.tables import Encoded, Id, Store
from .._util.arrays import Floats, Ints

if TYPE_CHECKING:
    from .routes import Route
    from .segment import Part

Batch = TypeVar("Batch")
Label = Callable[[int], str]  # names the item at a position, for an error message


class SearchParams(NamedTuple):
    """Inside a search a higher score is always better, so a distance d is the score -d."""

    threshold: float
    k: int | None = None
    self_join: bool = False  # the queries are the items themselves, and each pair is wanted once
    method: str = "auto"
    metric: str | None = None


@dataclass
class Report:
    """What became of the items given. `skipped` maps each id that was left out to the reason."""

    added: int = 0
    repaired: int = 0
    skipped: dict[Id, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def _include(self, prepared: "Prepared[Any]", ids: Sequence[Id]) -> None:
        self.added += len(ids) - len(prepared.skipped)
        self.repaired += prepared.repaired
        self.skipped |= {ids[position]: why for position, why in sorted(prepared.skipped.items())}


class Given(Protocol):
    """A user's items in one form, not yet checked."""

    def __len__(self) -> int: ...
    def __getitem__(self, chunk: slice, /) -> Self: ...


class Prepared(NamedTuple, Generic[Batch]):
    """Checked items. A skipped one keeps its position, as an item that matches nothing."""

    batch: Batch
    repaired: int
    skipped: dict[int, str]
    encode: Callable[[Ints], list[Encoded]]  # the items at these positions, for the file

    def kept(self, count: int) -> Ints:
        return np.delete(np.arange(count), list(self.skipped))


class ItemType(ABC, Generic[Batch]):
    """A batch is the kind's own flat arrays, which the shared code only passes along."""

    name: ClassVar[str]
    defaults: ClassVar[Mapping[str, Any]]  # of the settings
    worst_score: ClassVar[float] = 0.0  # which never matches
    best_score: ClassVar[float] = 1.0
    measures: tuple[str, ...]  # the names of the columns of `score`
    widths: Mapping[str, int]  # of each derived column
    banding = NO_BANDS  # of the stored bands

    @classmethod
    def set_up(cls, store: Store, given: Mapping[str, Any]) -> None:
        """Write what a new index starts with."""
        store.set_settings({"kind": cls.name, **cls.defaults, **given, "next_id": 0})

    @classmethod
    @abstractmethod
    def stored(cls, settings: Mapping[str, Any], store: Store) -> Self:
        """The kind of an index. Raises InputError or KeyError if the settings are unusable."""

    @classmethod
    def same_setting(cls, name: str, given: Any, stored: Any) -> bool:
        return bool(given == stored)

    def settled_by(self, first_items: Any, label: Label) -> dict[str, Any]:
        """The settings that an empty index takes from the first items that it is given."""
        return {}

    def reported(self, values: Floats) -> Floats:
        """Rows of `score` as users see them."""
        return values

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
    def derive(self, name: str, batch: Batch) -> NDArray[Any]:
        """One of the columns in `widths`."""

    @abstractmethod
    def score(self, a: Batch, in_a: Ints, b: Batch, in_b: Ints) -> Floats:
        """A row of exact measures for each pair. The first is the score."""

    @abstractmethod
    def route(
        self, parts: "Sequence[Part]", params: SearchParams, queries: "Sequence[Part] | None"
    ) -> "Route":
        """The way to the candidates in `parts`.

        A search passes no `queries`, so that the route, and with it the answer to a query, does
        not depend on which others are asked with it.
        """
