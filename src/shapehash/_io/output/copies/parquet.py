"""Parquet, a batch at a time, with its types, metadata and partition columns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions, typed
from ...files import File, naming
from ...formats.parquet import open_parquet, parquet_file
from ...formats.table import chosen_rows
from ..notes import left_out, named
from . import Copy, MismatchError, is_unchanged, require_same
from .parquet_metadata import Footer, merged_metadata, with_index

_GROUP_ROWS = 2**16
_IN_MICROSECONDS = {"coerce_int96_timestamp_unit": "us"}


def copier(files: Sequence[File], path: Path) -> Copy:
    reading = _IN_MICROSECONDS if any(map(_has_far_dates, files)) else {}
    footers = [Footer.of(file, **reading) for file in files]
    require_same("columns", files, (sorted(footer.schema.names) for footer in footers))
    require_same("geometry columns", files, (footer.geometry_meaning() for footer in footers))
    try:
        unified = pa.unify_schemas([footer.schema for footer in footers])
    except pa.ArrowException as error:
        raise MismatchError(f"the files differ in their types: {error}") from None
    partitions = _partitions(files, unified.names)

    def copy(chosen: Sequence[Bools]) -> list[str]:
        metadata, differing = merged_metadata(footers, is_unchanged(chosen))
        index = with_index(metadata, footers, chosen)
        stored = [footers[0].with_geometry_type(field) for field in unified]
        added = [pa.field(name, values.type) for name, values in partitions.items()]
        added += [pa.field(index, pa.int64())] if index else []
        schema = pa.schema([*stored, *added], metadata)
        with (
            whole_or_nothing(path) as target,
            pq.ParquetWriter(target, schema, **footers[0].writer_options) as writer,
        ):
            for number, (file, mask) in enumerate(zip(files, chosen, strict=True)):
                for table, rows in _kept(file, mask, reading):
                    columns = [_as_type(table[field.name], field.type) for field in stored]
                    columns += [pa.repeat(v[number], len(rows)) for v in partitions.values()]
                    columns += [footers[number].index_values(rows)] if index else []
                    writer.write_table(pa.table(columns, schema=schema))
        notes = [f"{path} holds pandas' range index as the column {index!r}"] * bool(index)
        return notes + left_out(path, named("differing metadata key", differing))

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    footer, geo = Footer.of(file), open_parquet(replace(file), options).geo
    described = geo.get("columns", {})
    used = (options.geometry or geo.get("primary_column") or "").casefold()
    curved = [n for n, column in described.items() if column.get("edges", "planar") != "planar"]
    is_a_column = isinstance((footer.range_index() or {}).get("name"), str)
    keys = (key.decode(errors="replace") for key in footer.metadata)
    return [
        *named("geometry column", (name for name in described if name.casefold() != used)),
        *named("spherical edges of the column", curved),
        *named("metadata key", (key for key in keys if key not in ("geo", "pandas"))),
        *["pandas' range index"] * (footer.has_telling_range() and not is_a_column),
    ]


def _has_far_dates(file: File) -> bool:
    """Arrow reads Spark's INT96 timestamps as nanoseconds, which overflow at a date like 9999."""
    with naming(file.name), parquet_file(file, **_IN_MICROSECONDS) as parquet:
        names = [c.name for c in parquet.schema if c.physical_type == "INT96" and c.path == c.name]
        batches = parquet.iter_batches(columns=names) if names else ()
        times = (
            column.drop_null().cast(pa.int64()) for batch in batches for column in batch.columns
        )
        return any((np.abs(some.to_numpy()) > 2**63 // 1000).any() for some in times)


def _partitions(files: Sequence[File], stored: list[str]) -> dict[str, pa.Array]:
    """Return each file's value in the columns that only the names of its folders hold."""
    columns = {}
    for name in dict.fromkeys(n for file in files for n in file.partitions if n not in stored):
        texts = [file.partitions.get(name) for file in files]
        known = [text for text in texts if text is not None]
        values: dict[Any, Any] = dict(zip(known, typed(known), strict=True))
        # As Arrow and Spark infer it.
        if known and all(type(v) is int and abs(v) < 2**31 for v in values.values()):
            columns[name] = pa.array(map(values.get, texts), pa.int32())
        else:
            columns[name] = pa.array(texts, pa.string())
    return columns


def _kept(file: File, chosen: Bools, reading: dict[str, str]) -> Iterator[tuple[pa.Table, Any]]:
    """Yield the chosen rows, with their numbers in the file."""
    done = 0
    with naming(file.name), parquet_file(file, **reading) as parquet:
        for batch in parquet.iter_batches(_GROUP_ROWS):
            mask = chosen[done : done + len(batch)]
            if mask.any():
                yield chosen_rows(pa.Table.from_batches([batch]), mask), done + np.flatnonzero(mask)
            done += len(batch)


def _as_type(column: pa.ChunkedArray, wanted: pa.DataType) -> pa.ChunkedArray:
    if column.type == wanted:
        return column
    if isinstance(wanted, pa.BaseExtensionType):
        return wanted.wrap_array(column.cast(wanted.storage_type))
    return column.cast(wanted)  # from a part in which it is all null
