"""Reading a command's files, settling their CRS, and accounting for their records."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from .._errors import InputError
from ..io import files
from ..io.dataset import Dataset
from ..io.results import save_tables
from ..polygons._crs import crs_name, degrees_per_unit
from ..polygons._given import GivenPolygons
from ..polygons._index import PolygonIndex
from ..polygons._kind import PolygonKind
from ..search.index import Index
from ..search.kind import Hashing, Kind, Report
from ..search.records import id_array, some_of
from ..store.tables import Id
from .console import say
from .options import Options


def read(path: Path, options: Options) -> Dataset:
    dataset = files.read(path, options.reading)
    if options.plain_plane:
        dataset.items = replace(dataset.items, crs=None)
    elif options.crs is not None and (not dataset.crs_declared or _off_the_globe(dataset.items)):
        dataset.items = replace(dataset.items, crs=crs_name(options.crs))
    return dataset


def kind_for(datasets: Sequence[Dataset], options: Options) -> Kind[Any]:
    """The kind that compares the items of these files."""
    for dataset in datasets[1:]:
        _require_crs_on_both(datasets[0].path, datasets[0].items.crs, dataset)
    inputs = [dataset.items for dataset in datasets]
    return PolygonKind.for_inputs(inputs, Hashing.drawn(), crs=_working_crs(options))


def new_index(first: Dataset, options: Options) -> Index:
    return PolygonIndex(
        options.index,
        crs=_working_crs(options) or first.items.crs,
        workers=options.workers,
        **index_settings(options),
    )


def index_settings(options: Options) -> dict[str, Any]:
    names = ("match", "threshold", "recall", "hashes", "seed")
    return {name: getattr(options, name) for name in names if getattr(options, name) is not None}


def require_settings(index: Index, options: Options, *, but: str = "") -> None:
    """Refuse an option that contradicts the index."""
    index._contents.require({n: v for n, v in index_settings(options).items() if n != but})


def require_fit(index: Index, dataset: Dataset) -> None:
    info = index.info()
    if info["items"]:
        _require_crs_on_both(info["path"], info["crs"], dataset)


def stored_ids(index: Index, spellings: Sequence[str]) -> list[Id]:
    """On the command line, 7 is the text "7" if that is stored, and otherwise the number."""

    def meant(text: str) -> Id:
        is_number = text.removeprefix("-").isdecimal() and len(text) < 100
        return int(text) if is_number and str(int(text)) == text and text not in index else text

    return list(map(meant, spellings))


def stored_dataset(index: Index, path: Path) -> Dataset:
    """An index's items as if they had been read from a file."""
    store, kind = index._store, index._contents.kind
    rows = store.item_rows()
    items = np.array([kind.original(item.data) for item in store.items(rows)], object)
    given, properties = GivenPolygons(items, index.info()["crs"]), store.properties(rows)
    return Dataset(path, "polygons", given, store.ids_of(rows), lambda: properties)


def account(accounts: Sequence[tuple[Dataset, Sequence[Id], Report]], options: Options) -> str:
    """Name what was skipped, and return the counts for the summary.

    With each file's report come the ids that the report calls its rows by.
    """
    skipped = []
    for dataset, ids, report in accounts:
        rows = {id_: row for row, id_ in enumerate(ids if report.skipped else ())}
        by_reason = defaultdict(list)
        for id_, reason in report.skipped.items():
            by_reason[reason].append(id_)
            skipped.append((str(dataset.path), rows[id_], id_, reason))
        for reason, some in by_reason.items():
            hint = " (--skipped lists all)" if len(some) > 5 and not options.skipped else ""
            say(f"{dataset.path}: skipped for {reason}: {some_of(some)}{hint}")
    if options.skipped:
        names = enumerate(("file", "row", "id", "reason"))
        table = {name: id_array([record[n] for record in skipped]) for n, name in names}
        save_tables([table], options.skipped)
    used = sum(report.added for _, _, report in accounts)
    repaired = sum(report.repaired for _, _, report in accounts)
    return (
        f"{used + len(skipped):,} read, {used:,} used, {repaired:,} repaired, "
        f"{len(skipped):,} skipped"
    )


def _working_crs(options: Options) -> str | None:
    return None if options.plain_plane else options.crs


def _off_the_globe(given: GivenPolygons) -> bool:
    """Do coordinates that are declared to be degrees plainly not fit?"""
    if degrees_per_unit(given.crs) is None:
        return False
    return bool((np.abs(shapely.bounds(given.values)) > np.array([540, 100] * 2)).any())


def _require_crs_on_both(other: object, other_crs: str | None, dataset: Dataset) -> None:
    if (other_crs is None) != (dataset.items.crs is None):
        has, lacks = (dataset.path, other) if other_crs is None else (other, dataset.path)
        raise InputError(
            f"{has} has a CRS and {lacks} has none; say what a file's coordinates are in with "
            "--crs, or compare in a plain plane with --crs none"
        )
