"""Loading the inputs into one table of checked items, which stays on the workers."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import dask.dataframe as dd
import fsspec
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset

from .._core.inputs import OTHER_IDS, Records
from .._core.item_type import ItemType
from .._core.metric import Metric
from .._core.properties import column_for, listing
from .._io.chunks import ReadOptions
from .._io.column_names import GEOMETRY_NAMES, KEYS, WEIGHTS
from .._io.formats.geometry import geometries_from_cells
from .._io.formats.parquet import crs_of
from .._io.source import one_sided_crs
from .._kinds import HISTOGRAMS, POLYGONS, Kind
from .._store.blocks import FEATURES
from .._util.arrays import starts_of
from .._util.crs import crs_name
from .._util.geometries import Geometries
from ..errors import InputError
from ..histograms._inputs import Weights, collect

BYTES = pd.ArrowDtype(pa.large_binary())
LEFT, RIGHT = 1, 2  # an item's roles, as bits: it may be on that side of a pair
BOX = ["x0", "y0", "x1", "y1", "area"]


@dataclass(frozen=True)
class Job:
    """The settings that every task gets."""

    kind: Kind
    settings: dict[str, Any]
    threshold: float
    id_type: Any

    def item_type(self) -> ItemType[Any]:
        return self.kind.item_class(self.settings)

    def metric(self) -> Metric:
        return self.kind.metric_for(self.item_type())


class Loaded(NamedTuple):
    items: Any  # row, id, roles, blob and, for polygons, BOX. The rows of b follow those of a.
    job: Job
    counts: tuple[int, int, int]  # used, repaired, skipped


class TableInput(NamedTuple):
    """One input, with the columns that it is read by."""

    frame: Any
    id: str | None
    geometry: str | None
    long: tuple[str, str] | None  # key and weight
    crs: str | None


def load(
    inputs: Sequence[Any], options: ReadOptions, settings: dict[str, Any], threshold: float
) -> Loaded:
    sources = [_source(given, options) for given in inputs]
    if len({source.geometry is None for source in sources}) > 1:
        raise InputError("one input holds polygons and the other histograms")
    if len({source.crs is None for source in sources}) > 1:
        raise one_sided_crs("one input", "the other")
    kind = POLYGONS if sources[0].geometry else HISTOGRAMS
    defaults = kind.item_class.defaults
    if misfits := settings.keys() - defaults.keys():
        raise InputError(f"the option {min(misfits)!r} is not for this kind of item")
    crs = sources[0].crs and (crs_name(options.crs) or sources[0].crs)
    integers = all(s.id is None or s.frame.dtypes[s.id].kind == "i" for s in sources)
    job = Job(
        kind,
        {**defaults, **settings, "crs": crs},
        threshold,
        "int64" if integers else "string[pyarrow]",
    )
    job.item_type()  # refuses bad settings before any work

    tables, first_row = [], 0
    for source, roles in zip(
        sources, [LEFT | RIGHT] if len(sources) == 1 else [LEFT, RIGHT], strict=True
    ):
        firsts = starts_of(source.frame.map_partitions(len).compute())
        numbered = source.frame.map_partitions(
            _numbered, firsts, meta=_numbered(source.frame._meta, firsts)
        )
        if source.long:
            numbered = numbered.shuffle(source.id)
        prepare = partial(
            _prepared, source=source._replace(frame=None), job=job, roles=roles, first_row=first_row
        )
        tables.append(mapped(numbered, prepare))
        first_row += int(firsts[-1])
    checked = dd.concat(tables).persist()
    totals = checked[["repaired", "skipped"]].sum().compute()
    if any(source.id for source in sources):
        _require_unique(checked)
    items = checked[~checked["skipped"]].drop(columns=["repaired", "skipped"])
    skipped = int(totals["skipped"])
    return Loaded(items, job, (len(checked) - skipped, int(totals["repaired"]), skipped))


def mapped(frame: Any, function: Any) -> Any:
    """Apply a function to each partition. It must give its usual columns for an empty one."""
    return frame.map_partitions(
        function, meta=function(frame._meta), clear_divisions=True, transform_divisions=False
    )


def _source(given: Any, options: ReadOptions) -> TableInput:
    frame, geo = (given, None) if hasattr(given, "map_partitions") else _parquet(given)
    names = [name for name in frame.columns if isinstance(name, str)]
    id_ = None if options.row_ids else column_for(names, options.id, "id")
    geometry = None
    if options.kind != "histograms":
        geometry = column_for(
            names, options.geometry or (geo and geo["primary_column"]), *GEOMETRY_NAMES
        )
    if geometry is not None:
        described = (geo or {}).get("columns", {}).get(geometry, {"crs": None})
        if described.get("encoding", "WKB") != "WKB":
            raise InputError("on a cluster, GeoParquet must be encoded as WKB")
        crs, assumed = crs_of(described)
        crs = crs or crs_name(getattr(frame._meta[geometry].array, "crs", None))
        if isinstance(options.crs, str) and options.crs.lower() == "none":
            crs = None
        elif options.crs is not None and (assumed or crs is None):
            crs = crs_name(options.crs)
        return TableInput(frame[[geometry, *filter(None, [id_])]], id_, geometry, None, crs)
    if options.kind not in (None, "histograms"):
        raise InputError(
            f"a cluster takes polygons in a column of WKB, or histograms; {listing(names)}"
        )
    key, weight = column_for(names, options.key, *KEYS), column_for(names, options.weight, *WEIGHTS)
    if key is None or weight is None or not (options.key or len(names) <= 8):
        return TableInput(frame, id_, None, None, None)
    if id_ is None:
        raise InputError(
            f"name the column that says which histogram a row is of with --id; {listing(names)}"
        )
    return TableInput(frame[[id_, key, weight]], id_, None, (key, weight), None)


def _parquet(paths: Any) -> tuple[Any, Any]:
    """Open Parquet files as a Dask table, and read their GeoParquet metadata if they have any."""
    paths = list(map(str, [paths] if isinstance(paths, str | os.PathLike) else paths))
    try:
        filesystem, _, (first, *_) = fsspec.get_fs_token_paths(paths[0])
        metadata = pyarrow.dataset.dataset(first, filesystem=filesystem).schema.metadata or {}
        frame = dd.read_parquet(paths[0] if len(paths) == 1 else paths, split_row_groups="adaptive")
    except (OSError, ValueError, pa.ArrowException) as error:
        raise InputError(f"{paths[0]}: it cannot be read as Parquet: {error!s:.200}") from None
    return frame, json.loads(metadata.get(b"geo", "null"))


def _numbered(frame: Any, firsts: Any, partition_info: Any = None) -> Any:
    first = firsts[partition_info["number"]] if partition_info else 0
    return frame.assign(**{" row": first + np.arange(len(frame))}).reset_index(drop=True)


def _prepared(frame: Any, source: TableInput, job: Job, roles: int, first_row: int) -> Any:
    if source.id and frame[source.id].isna().any():
        raise InputError(
            f"row {frame[' row'][frame[source.id].isna()].iloc[0]} has no id; {OTHER_IDS}"
        )
    item_type, (firsts, given) = job.item_type(), _items_in(frame.sort_values(" row"), source)
    rows, ids = firsts[" row"].to_numpy(), firsts[source.id or " row"]
    prepared = Records(given).prepare(item_type, given, ids.tolist(), slice(0, len(rows)))
    kept, blobs = prepared.kept(len(rows)), np.full(len(rows), None)
    blobs[kept] = np.array([item.scored for item in prepared.encode(kept)], object)
    table = {
        "row": first_row + rows,
        "id": ids.astype(job.id_type).array,
        "roles": np.full(len(rows), roles, np.int8),
        "blob": pd.array(blobs, BYTES),
        "repaired": np.arange(len(rows)) < prepared.repaired,  # only their number matters
        "skipped": ~blobs.astype(bool),
    }
    if source.geometry:
        table |= dict(zip(BOX, item_type.derive(FEATURES, prepared.batch).T, strict=False))
    return pd.DataFrame(table)


def _items_in(frame: Any, source: TableInput) -> tuple[Any, Any]:
    """Return the first table row of each item, and the items."""
    if source.geometry:
        cells = frame[source.geometry].to_numpy(object, copy=True, na_value=None)
        if any(isinstance(cell, bytes | str) for cell in cells):
            cells = geometries_from_cells(cells.tolist(), frame[" row"].tolist(), "row")[0]
        return frame, Geometries(cells, source.crs)
    if source.long is None:
        keys = frame.drop(columns=[" row", *filter(None, [source.id])])
        return frame, collect(keys.fillna(0) if len(keys) else np.empty((0, 1)))
    (items, _), (codes, keys) = pd.factorize(frame[source.id]), pd.factorize(frame[source.long[0]])
    if (codes < 0).any():
        raise InputError(f"row {frame[' row'].iloc[codes.argmin()]} has no key")
    order, starts = np.argsort(items, kind="stable"), starts_of(np.bincount(items))
    weights = frame[source.long[1]].to_numpy(float, na_value=np.nan)[order]
    return frame.iloc[order[starts[:-1]]], Weights.of(keys.tolist(), codes[order], weights, starts)


def _require_unique(checked: Any) -> None:
    def repeats(some: Any) -> Any:
        return some[some.duplicated()].head(1)

    twice = mapped(checked[["id", "roles"]].shuffle("id"), repeats).compute()
    if len(twice):
        raise InputError(
            f"ids must be unique, but {twice['id'].tolist()[0]!r} is repeated; {OTHER_IDS}"
        )
