"""What every reader returns."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

from .._arrays import Ints
from .._errors import InputError
from ..search.records import checked_id, repeated, some_of
from ..store.tables import Id

_OTHER_IDS = "name another column with --id, or number the rows with --row-ids"


class Reading(NamedTuple):
    """The user's say in how files are read."""

    id_column: str | None = None
    row_ids: bool = False


@dataclass
class Dataset:
    path: Path
    kind: str
    items: Any  # as the kind's `collect` returns them
    own_ids: list[Id] | None
    attributes: Callable[[], list[Any]]  # a mapping or None for each item
    crs_declared: bool = False  # by the file itself, not by its format's default
    # By format: writes the records at some positions as they were, with all that they hold.
    copiers: Mapping[str, Callable[[Ints, BinaryIO], None]] = field(default_factory=dict)

    @property
    def ids(self) -> Sequence[Id]:
        return range(len(self.items)) if self.own_ids is None else self.own_ids

    def label(self, position: int) -> str:
        return f"{self.path}: item {self.ids[position]!r}"


def find_column(names: Iterable[str], *wanted: str) -> str | None:
    """The first of the wanted names that is there, exactly or else but for case and spaces."""
    names = list(names)
    loose = {name.strip().casefold(): name for name in reversed(names)}
    found = (name if name in names else loose.get(name.strip().casefold()) for name in wanted)
    return next((name for name in found if name is not None), None)


def require_column(names: Iterable[str], wanted: str) -> str:
    names = list(names)
    if (name := find_column(names, wanted)) is None:
        listed = ", ".join(map(repr, names[:30])) or "none"
        raise InputError(f"there is no column {wanted!r}; the columns are: {listed}")
    return name


def id_column(names: Iterable[str], reading: Reading) -> str | None:
    if reading.row_ids:
        return None
    if reading.id_column is None:
        return find_column(names, "id")
    return require_column(names, reading.id_column)


def ids_from(values: Sequence[Any], reading: Reading) -> list[Id] | None:
    """A column's values as unique ids. One that nobody asked for may be wholly empty."""
    if reading.id_column is None and all(value is None for value in values):
        return None
    ids = [value if type(value) is int else as_id(value, row) for row, value in enumerate(values)]
    if twice := repeated(ids):
        raise InputError(f"these ids are repeated: {some_of(twice)}; {_OTHER_IDS}")
    return ids


def as_id(value: Any, row: int) -> Id:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        raise InputError(f"row {row} has no id; {_OTHER_IDS}")
    if isinstance(value, bool | list | dict):
        raise InputError(f"row {row} has the id {value!r:.80}, not text or a number; {_OTHER_IDS}")
    if isinstance(value, float) and value.is_integer():
        return int(value)
    if isinstance(value, bytes):
        return value.hex()
    return checked_id(value if isinstance(value, int) else str(value))
