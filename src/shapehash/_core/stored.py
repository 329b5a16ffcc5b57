"""What an open index remembers of its file between calls, and when it must read it again."""

import operator
from collections.abc import Iterable, Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._minhash.bands import Banding, PostingRun, banding_for
from .._minhash.ladder import draw_levels
from .._store.blocks import ROWS_IN_BLOCK, SIGNATURES, Demand, read_column, read_unsigned
from .._store.postings import StoredRuns
from .._store.tables import Span, Store
from .._util.arrays import Ints
from .._util.checks import whole_number
from .._util.crs import same_crs
from ..errors import InputError
from .candidates import Route
from .item_type import ItemType, Label
from .metric import SearchParams
from .planner import plan
from .segment import Segment, live_mask

COUNTERS = {"next_id": 0, "far_tracks": 0}  # settings that change with no effect on searches


class StoredSegment(Segment):
    """A segment in the file. `runs` are the stored postings of all the segments."""

    def __init__(
        self, store: Store, item_type: ItemType[Any], span: Span, runs: StoredRuns | None = None
    ) -> None:
        super().__init__(item_type, span.first_row, span.row_count)
        self._store, self._span, self._runs = store, span, runs
        self._demand = Demand(store)
        self.mask_removed()

    def mask_removed(self) -> None:
        if len(removed := self._store.removed_rows(self._span)):
            self.mask_out(removed)

    def fetch(self, rows: Ints) -> tuple[Any, Ints]:
        if "items" not in self._loaded:
            wanted, positions = np.unique(rows, return_inverse=True)
            most = 2 * len(wanted) > self.count
            if not most and not self._demand.better_whole("items", len(wanted), self.count):
                blobs = [item.scored for item in self._store.items(wanted)]
                return self.item_type.decode(blobs), positions
        return self._loaded.get("items", self._whole_batch), rows - self.first_row

    def whole_column(self, name: str) -> NDArray[Any]:
        width = self.item_type.widths[name]
        return self._loaded.get(name, lambda: read_column(self._store, self._span, name, width))

    def column(self, name: str, rows: Ints) -> tuple[NDArray[Any], Ints]:
        offsets = rows - self.first_row
        if name not in self._loaded:
            size, width = ROWS_IN_BLOCK[name], self.item_type.widths[name]
            blocks, inverse = np.unique(offsets // size, return_inverse=True)
            if not self._demand.better_whole(name, len(blocks), -(-self.count // size)):
                column = read_column(self._store, self._span, name, width, blocks)
                return column, inverse * size + offsets % size
        return self.whole_column(name), offsets

    def has_signatures(self) -> bool:
        return True

    def unsigned_rows(self) -> Ints:
        if self._is_subset:
            return super().unsigned_rows()
        offsets = read_unsigned(self._store, self._span)
        return self.first_row + (offsets if self.live is None else offsets[self.live[offsets]])

    def runs(self, banding: Banding) -> Iterable[PostingRun]:
        if self._runs and banding == self.item_type.banding and not self._is_subset:
            return self._runs
        return super().runs(banding)

    def _whole_batch(self) -> Any:
        rows = self.first_row + np.arange(self.count)
        rows = np.setdiff1d(rows, self._store.removed_rows(self._span), assume_unique=True)
        blobs = np.full(self.count, None)
        blobs[rows - self.first_row] = np.array([i.scored for i in self._store.items(rows)], object)
        return self.item_type.decode(blobs.tolist())


def set_up(store: Store, item_type: ItemType[Any]) -> None:
    """Write what a new index starts with."""
    settings = {"kind": item_type.name, **item_type.settings}
    if "hashes" in settings:
        banding = banding_for(settings["hashes"], settings["threshold"], settings["recall"])
        settings |= {"bands": banding.bands, "band_slots": banding.slots}
        store.set_levels(draw_levels(settings["seed"]))
    store.set_settings(settings | {"next_id": 0})


class Contents:
    """Use within a transaction, after `refreshed`."""

    kind: ItemType[Any]

    def __init__(self, store: Store, kind_class: type[ItemType[Any]]) -> None:
        self._store, self._kind_class = store, kind_class
        self.settings: dict[str, Any] = {}
        self._parts: dict[Span, StoredSegment] = {}
        self._routes: dict[SearchParams, Route] = {}
        self.refreshed()

    def refreshed(self) -> Self:
        """Catch up with the settings, which this or another process may have changed."""
        settings = self._store.settings()
        if settings.get("kind") != self._kind_class.name:
            raise InputError(
                f"{self._store.name} is an index of {settings.get('kind')}, "
                f"not of {self._kind_class.name}"
            )
        if settings | COUNTERS != self.settings | COUNTERS:
            self._adopt(settings)
        self.settings = settings
        return self

    def forget(self) -> None:
        for part in self._parts.values():
            part.unload()
        self._parts, self._routes = {}, {}
        self._runs = StoredRuns(self._store, self.kind.banding)

    def require(self, given: Mapping[str, Any]) -> None:
        for name, value in given.items():
            if not (same_crs if name == "crs" else operator.eq)(value, self.settings[name]):
                raise InputError(
                    f"{self._store.name} was made with {name}={self.settings[name]!r:.200}, "
                    f"not {value!r:.200}; leave the option out, or make a new index"
                )

    def settle(self, first_items: Any, label: Label) -> None:
        """Fix the settings that an empty index takes from its first items."""
        self._store.set_settings(self.kind.settled_by(first_items, label))
        self.refreshed()

    def kind_for(self, queries: Any, label: Label) -> ItemType[Any]:
        """The kind that checks these queries. An empty index has yet to be settled."""
        if self._store.segments():
            return self.kind
        settings = self.settings | self.kind.settled_by(queries, label)
        return self._kind_class(settings, self._store.levels)

    def parts(self) -> list[StoredSegment]:
        """A part for each segment. Those that did not change keep what they have loaded."""
        segments = self._store.segments()
        if segments != list(self._parts):
            if SIGNATURES in self.kind.widths:
                self._runs.refresh(sum(segment.row_count for segment in segments))
            known = {span.number: (span, part) for span, part in self._parts.items()}
            self._parts, self._routes = {}, {}
            for span in segments:
                before, part = known.pop(span.number, (span, None))
                self._parts[span] = part or StoredSegment(self._store, self.kind, span, self._runs)
                if before != span:
                    self._parts[span].mask_removed()
            for _, part in known.values():
                part.unload()
        return list(self._parts.values())

    def route(self, params: SearchParams) -> Route:
        parts = self.parts()
        if params not in self._routes:
            queries = parts if params.self_join else None
            self._routes[params] = plan(parts, live_mask(parts), params, queries)
        return self._routes[params]

    def _adopt(self, settings: Mapping[str, Any]) -> None:
        try:
            whole_number("next_id", settings["next_id"], 0)
            self.kind = self._kind_class(settings, self._store.levels)
        except (KeyError, TypeError, ValueError) as error:
            raise self._store.error(f"its settings cannot be used ({error})") from None
        self.forget()
