"""What an open index remembers of its file between calls, and when it must read it again."""

import operator
from collections.abc import Mapping
from typing import Any, Self

from .._minhash.bands import banding_for
from .._minhash.ladder import draw_levels
from .._store.blocks import SIGNATURES
from .._store.postings import StoredRuns
from .._store.tables import Span, Store
from .._util.checks import whole_number
from .._util.crs import same_crs
from ..errors import InputError
from .candidates import Route
from .item_type import ItemType, Label
from .metric import SearchParams
from .planner import plan
from .segment import live_mask
from .stored_segment import StoredSegment

COUNTERS = {"next_id": 0, "far_tracks": 0}  # settings that change with no effect on searches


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
