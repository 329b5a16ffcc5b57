"""Items with their ids, properties and origins, perhaps a batch at a time, as files give them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .._store.tables import Id
from .._util.workers import in_chunks
from ..errors import InputError
from .ids import some_of
from .item_type import ItemType, Label, Prepared, Report, Unchecked
from .segment import MemorySegment, Segment

OTHER_IDS = "name another column with --id, or number the rows with --row-ids"


@dataclass(frozen=True)
class Records:
    items: Any  # in one of the forms that their kind collects
    ids: Any = None
    properties: Callable[[], Any] = lambda: None
    place: Callable[[int], str] | None = None  # where an item came from, for messages
    unreadable: Mapping[int, str] = field(default_factory=dict)  # why these items are missing
    on_skip: Callable[[int, Id, str], None] = lambda position, id_, reason: None
    called: str = "item {!r}"

    def label(self, position: int, id_: Id) -> str:
        return self.called.format(id_) + (f" ({self.place(position)})" if self.place else "")

    def labeller(self, ids: Sequence[Id]) -> Label:
        return lambda position: self.label(position, ids[position])

    def prepare(
        self, kind: ItemType[Any], given: Unchecked, ids: Sequence[Id], chunk: slice
    ) -> Prepared[Any]:
        start = chunk.start
        prepared = kind.prepare(given[chunk], lambda n: self.label(start + n, ids[start + n]))
        for n, reason in prepared.skipped.items():
            prepared.skipped[n] = self.unreadable.get(start + n, reason)
            self.on_skip(start + n, ids[start + n], prepared.skipped[n])
        return prepared

    def whereabouts(self, ids: Sequence[Id], id_: Id) -> str:
        if self.place is None:
            return ""
        return f" (see {self.place(len(ids) - 1 - list(reversed(ids)).index(id_))})"

    def repeated_ids(self, ids: Sequence[Id], twice: Sequence[Id]) -> InputError:
        way_out = f"{self.whereabouts(ids, twice[0])}; {OTHER_IDS}" if self.place else ""
        return InputError(f"ids must be unique, but these are repeated: {some_of(twice)}{way_out}")


class Source(ABC):
    kind: str

    @abstractmethod
    def _batches(self) -> Iterator[Records]: ...

    @abstractmethod
    def _whole(self) -> Records: ...

    def _require(self, kind: str) -> None:
        if self.kind != kind:
            raise InputError(f"{self} holds {self.kind}, but {kind} are needed here")


def by_position(items: Any, kind: str, called: str = "item {!r}") -> Records:
    """A user's items, or all those of a source, to be known by their positions."""
    if not isinstance(items, Source):
        return Records(items, called=called)
    items._require(kind)
    whole = items._whole()

    def on_skip(position: int, _: Id, reason: str) -> None:
        whole.on_skip(position, position if whole.ids is None else whole.ids[position], reason)

    return replace(whole, ids=None, on_skip=on_skip, called=called)


def prepare_all(kind: ItemType[Any], records: Records, workers: int) -> tuple[Segment, Report]:
    """Check a user's items and hold them in memory. Their ids default to their positions."""
    given = kind.collect(records.items)
    names = range(len(given)) if records.ids is None else records.ids

    def prepare(chunk: slice) -> tuple[slice, Prepared[Any]]:
        return chunk, records.prepare(kind, given, names, chunk)

    report, batches, skipped = Report(), [], []
    for chunk, prepared in in_chunks(prepare, len(given), workers=workers, label="Checking"):
        report._include(prepared, names[chunk])
        batches.append(prepared.batch)
        skipped += [chunk.start + position for position in prepared.skipped]
    batch = kind.concatenate(batches) if batches else kind.decode([])
    segment = MemorySegment(kind, batch, len(given), workers)
    if skipped:
        segment.mask_out(np.array(skipped))
    return segment, report
