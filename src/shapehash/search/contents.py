"""What an open index remembers of its file between calls, and when it must read it again."""

from collections.abc import Mapping
from typing import Any, Self

from .._errors import InputError
from ..store.tables import Segment, Store
from .bands import Layout, layout_for
from .engine import Question
from .kind import HASHING_DEFAULTS, Hashing, Kind, checked_setting
from .parts import Part
from .planner import plan
from .routes import Route
from .segments import StoredItems


def first_settings(kind_class: type[Kind[Any]], given: Mapping[str, Any]) -> dict[str, Any]:
    settings = {"kind": kind_class.name, **kind_class.defaults, **HASHING_DEFAULTS, **given}
    layout = layout_for(settings["hashes"], settings["threshold"], settings["recall"])
    return settings | {"bands": layout.bands, "band_slots": layout.slots, "next_id": 0}


class Contents:
    """Use within a transaction, after `refreshed`."""

    kind: Kind[Any]
    layout: Layout

    def __init__(self, store: Store, kind_class: type[Kind[Any]]) -> None:
        self._store, self._kind_class = store, kind_class
        self.settings: dict[str, Any] = {}
        self._parts: dict[Segment, Part] = {}
        self._routes: dict[tuple[Question, str], Route] = {}
        self.refreshed()

    def refreshed(self) -> Self:
        """Catch up with the settings, which this or another process may have changed."""
        settings = self._store.settings()
        if settings.get("kind") != self._kind_class.name:
            raise InputError(
                f"{self._store.name} is an index of {settings.get('kind')}, "
                f"not of {self._kind_class.name}"
            )
        if settings | {"next_id": 0} != self.settings | {"next_id": 0}:
            self._adopt(settings)
        self.settings = settings
        return self

    def forget(self) -> None:
        self._parts, self._routes = {}, {}

    def require(self, given: Mapping[str, Any]) -> None:
        for name, value in given.items():
            if not self._kind_class.same_setting(name, value, self.settings[name]):
                raise InputError(
                    f"{self._store.name} was made with {name}={self.settings[name]!r}, "
                    f"not {value!r}; leave the option out, or make a new index"
                )

    def settle(self, first_items: Any) -> None:
        """If the index is empty, fix the settings that its first items decide."""
        if changes := self._settled_by(first_items):
            self._store.set_settings(changes)
            self.refreshed()

    def kind_for(self, queries: Any) -> Kind[Any]:
        """The kind that checks these queries. An empty index has yet to be settled."""
        changes = self._settled_by(queries)
        return (
            self._kind_class(self.settings | changes, self.kind.hashing) if changes else self.kind
        )

    def parts(self) -> list[Part]:
        """A part for each segment. Those that did not change keep what they have loaded."""
        segments = self._store.segments()
        if segments != list(self._parts):
            loaded = {segment.number: part.items for segment, part in self._parts.items()}
            known, self._parts, self._routes = self._parts, {}, {}
            for segment in segments:
                items = loaded.get(segment.number)
                if not isinstance(items, StoredItems):
                    items = StoredItems(self._store, self.kind, self.layout, segment)
                self._parts[segment] = known[segment] if segment in known else items.part()
        return list(self._parts.values())

    def route(self, question: Question, method: str) -> Route:
        parts, key = self.parts(), (question, method)
        if key not in self._routes:
            queries = parts if question.within else None
            self._routes[key] = plan(
                self.kind, parts, question, method, queries=queries, stored_bands=self.layout
            )
        return self._routes[key]

    def _settled_by(self, items: Any) -> dict[str, Any]:
        return {} if self._store.segments() else self.kind.settled_by(items)

    def _adopt(self, settings: Mapping[str, Any]) -> None:
        try:
            for name in HASHING_DEFAULTS:
                checked_setting(name, settings[name])
            layout = Layout(settings["bands"], settings["band_slots"])
            # Kernels check no bounds, so the bands must lie within a signature.
            numbers = all(type(n) is int and n >= 0 for n in (*layout, settings["next_id"]))
            if not numbers or layout.bands * layout.slots > settings["hashes"]:
                raise InputError("the bands do not fit")
            hashing = Hashing(settings["hashes"], settings["recall"], self._store.levels)
            self.kind, self.layout = self._kind_class(settings, hashing), layout
        except (KeyError, InputError) as error:
            raise self._store.error(f"its settings cannot be used ({error})") from None
        self.forget()
