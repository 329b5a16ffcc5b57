"""The commands that compare whole collections: dedupe and match."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._open import open as open_index
from .._workers import worker_count
from ..io.dataset import Dataset
from ..io.files import is_index
from ..io.results import Table, save_records
from ..search.bands import NO_BANDS, Layout
from ..search.direct import join
from ..search.engine import Found
from ..search.grouping import Groups, find_groups, one_to_one
from ..search.kind import HASHING_DEFAULTS, Kind
from ..search.parts import Part, prepare_all
from ..search.records import id_array
from . import inputs
from .console import counted, say, show
from .options import Options


class Side(NamedTuple):
    """A file or an index, ready to be compared."""

    parts: Sequence[Part]
    ids: NDArray[Any]  # by row
    records: Dataset | None  # for --keep
    threshold: float = HASHING_DEFAULTS["threshold"]
    bands: Layout = NO_BANDS


def dedupe(options: Options) -> None:
    (path,) = options.files
    if not is_index(path):
        kind, (side,), counts = _read_sides(options)
        _dedupe(kind, side, np.arange(len(side.ids)), counts, options)
        return
    with open_index(path, workers=options.workers) as index, index._reading() as contents:
        inputs.require_settings(index, options, but="threshold")
        parts, rows = contents.parts(), index._store.item_rows()
        stored = index._ids(rows)
        ids = np.zeros(sum(part.items.count for part in parts), stored.dtype)
        ids[rows] = stored
        records = inputs.stored_dataset(index, path) if options.keep else None
        side = Side(parts, ids, records, contents.settings["threshold"], contents.layout)
        _dedupe(contents.kind, side, rows, f"{len(rows):,} stored", options)


def match(options: Options) -> None:
    kind, (a, b), counts = _read_sides(options)
    batches, route = join(kind, a.parts, b.parts, *_how(a, options))
    if options.one_to_one:
        found = Found.joined(kind, list(batches))
        batches = iter([found.where(one_to_one(found.left, found.right, found.values[:, 0]))])
    pairs = show(_pair_tables(kind, a, b, batches), options)
    say(f"{counted(pairs, 'pair')} by route {route}; {counts}.")


def _read_sides(options: Options) -> tuple[Kind[Any], list[Side], str]:
    datasets = [inputs.read(path, options) for path in options.files]
    kind, workers = inputs.kind_for(datasets, options), worker_count(options.workers)
    sides, accounts = [], []
    for dataset in datasets:
        part, report = prepare_all(kind, dataset.items, dataset.label, workers, dataset.ids)
        sides.append(Side([part], id_array(dataset.ids), dataset))
        accounts.append((dataset, dataset.ids, report))
    return kind, sides, inputs.account(accounts, options)


def _how(side: Side, options: Options) -> tuple[float, str, int, Layout]:
    threshold = side.threshold if options.threshold is None else options.threshold
    return threshold, options.method, worker_count(options.workers), side.bands


def _dedupe(kind: Kind[Any], side: Side, rows: NDArray[Any], counts: str, options: Options) -> None:
    """`rows` holds the row of each of the side's records."""
    if options.groups:
        groups, route = find_groups(kind, side.parts, *_how(side, options))
        members, numbers = groups.members()
        show([{"group": numbers, "id": side.ids[members]}], options)
        result = f"{counted(numbers.max(initial=-1) + 1, 'group')} of {len(members):,} items"
    else:
        groups = Groups(side.parts)
        batches, route = join(kind, side.parts, None, *_how(side, options))
        if options.keep:
            batches = _connecting(groups, batches)
        result = counted(show(_pair_tables(kind, side, side, batches), options), "pair")
    if options.keep and side.records:
        kept = np.flatnonzero(groups.firsts()[rows] == rows)
        save_records(side.records, kept, options.keep)
        counts += f"; {len(kept):,} kept in {options.keep}"
    say(f"{result} by route {route}; {counts}.")


def _connecting(groups: Groups, batches: Iterable[Found]) -> Iterator[Found]:
    for found in batches:
        groups.connect(found.left, found.right)
        yield found


def _pair_tables(kind: Kind[Any], a: Side, b: Side, batches: Iterable[Found]) -> Iterator[Table]:
    def table(found: Found) -> Table:
        measures = dict(zip(kind.measures, found.values.T, strict=True))
        return {"left": a.ids[found.left], "right": b.ids[found.right], **measures}

    any_found = False
    for found in batches:
        any_found = True
        yield table(found)
    if not any_found:
        yield table(Found.joined(kind, []))
