"""GeoPackage and FlatGeobuf. Geometries pass through as WKB, so curves and M values survive."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyogrio

from ...._util.arrays import Bools
from ...chunks import ReadOptions
from ...files import File
from ...formats.gdal import GdalOrigin, open_layer, plain_errors
from ..layers import write_layer
from ..notes import left_out, named
from . import Copy, MismatchError, require_same

_LAST_STRAIGHT = 7  # WKB's codes after GeometryCollection are curves and surfaces
_DOMAIN = b"GDAL:OGR:domain_name"  # the list or range of values that a field allows
_ZM = 1000  # ISO WKB adds this for Z, twice this for M, and three times for both


def copier(files: Sequence[File], path: Path) -> Copy:
    origin: GdalOrigin = files[0].origin
    info, is_geopackage = origin.info, origin.format == "gpkg"
    schemas = list(map(_schema, files))
    require_same("fields", files, ([(f.type, f.name) for f in schema] for schema in schemas))
    require_same("CRS", files, (file.origin.info["crs"] for file in files))
    schema = _widest(schemas)
    codes, keys = _survey(files)
    geometry_type = _layer_type({file.origin.info["geometry_type"] for file in files}, codes)
    if not is_geopackage and geometry_type == "Unknown" and max(codes, default=0) > _ZM:
        raise MismatchError("a FlatGeobuf of mixed types or curves would lose its Z and M values")

    def copy(chosen: Sequence[Bools]) -> list[str]:
        notes, fields = [], schema
        # Its index would sort the features anew.
        options = {"SPATIAL_INDEX": "NO"}
        if is_geopackage:
            options = {"FID": info["fid_column"], "GEOMETRY_NAME": info["geometry_name"]}
            kept = keys[np.concatenate(chosen)]
            if len(np.unique(kept)) < len(kept):
                fields = schema.remove(0)
                notes.append(
                    f"{path} has new values of {options['FID']!r}, as the files repeat some"
                )
        write_layer(
            pa.RecordBatchReader.from_batches(fields, _kept(files, chosen, fields)),
            path,
            layer=info["layer_name"],
            geometry_name=_geometry_name(origin),
            geometry_type=geometry_type,
            crs=info["crs"],
            layer_options=options,
            layer_metadata=info["layer_metadata"],
            dataset_metadata=info["dataset_metadata"] if is_geopackage else None,
        )
        lost = named("layer", (name for file in files for name in _other_layers(file)))
        lost += named(
            "domain of the field", (f.name for f in schema if _DOMAIN in (f.metadata or {}))
        )
        if not is_geopackage and info["capabilities"]["fast_spatial_filter"]:
            lost.append("the spatial index, which would change the order of the features")
        if geometry_type == "Unknown" != info["geometry_type"]:
            notes.append(f"the layer of {path} allows any type of geometry")
        return left_out(path, lost) + notes

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    origin: GdalOrigin = file.origin
    keys = (
        [origin.info["fid_column"]]
        if origin.format in ("gpkg", "gdb") and not origin.gives_key
        else []
    )
    described = origin.info["layer_metadata"] or origin.info["dataset_metadata"]
    return named("key", keys) + named("layer", _other_layers(file)) + ["metadata"] * bool(described)


def _other_layers(file: File) -> list[str]:
    with plain_errors(file.origin.path):
        names = [str(name) for name, _ in pyogrio.list_layers(file.origin.path)]
    return [name for name in names if name != file.origin.info["layer_name"]]


def _geometry_name(origin: GdalOrigin) -> str:
    return origin.info["geometry_name"] or "wkb_geometry"


@contextmanager
def _batches(file: File, **options: Any) -> Iterator[pa.RecordBatchReader]:
    """Open the layer, with any key as its first column, and times as text to keep their zones."""
    keyed = file.origin.format == "gpkg"
    with open_layer(file.origin, return_fids=keyed, datetime_as_string=True, **options) as (
        _,
        batches,
    ):
        yield batches


def _schema(file: File) -> pa.Schema:
    with _batches(file) as batches:
        # GDAL gives a field with a list of allowed values as a dictionary, whose indices it holds.
        return pa.schema(f.with_type(getattr(f.type, "index_type", f.type)) for f in batches.schema)


def _widest(schemas: list[pa.Schema]) -> pa.Schema:
    """Keep the widths and constraints of a field only if there is no other file to break them."""
    if len(schemas) == 1:
        return schemas[0]
    fields = []
    for field, *others in zip(*schemas, strict=True):
        agreed = {
            key: value
            for key, value in (field.metadata or {}).items()
            if key != b"GDAL:OGR:unique"
            and all((o.metadata or {}).get(key) == value for o in others)
        }
        nullable = any(one.nullable for one in (field, *others))
        fields.append(pa.field(field.name, field.type, nullable, agreed))
    return pa.schema(fields)


def _survey(files: Sequence[File]) -> tuple[set[int], Any]:
    """Return the codes of the types of geometry that occur, and the keys of any GeoPackages."""
    codes, keys = set(), [np.empty(0, np.int64)]
    for file in files:
        with _batches(file, columns=[]) as batches:
            for batch in batches:
                cells = batch[_geometry_name(file.origin)].to_pylist()
                codes |= {int.from_bytes(c[1:5], "little" if c[0] else "big") for c in cells if c}
                keys += [batch[0].to_numpy().copy()] if file.origin.format == "gpkg" else []
    return codes, np.concatenate(keys)


def _layer_type(declared: set[str], codes: set[int]) -> str:
    """pyogrio declares curves as their straight types, and leaves M out."""
    if len(declared) > 1 or any(code % _ZM > _LAST_STRAIGHT for code in codes):
        return "Unknown"
    (name,) = declared
    if name == "Unknown" or max(codes, default=0) < 2 * _ZM:
        return name
    if name.endswith(" Z"):
        return f"Measured 3D {name.removesuffix(' Z')}"
    return "PointM" if name == "Point" else f"Measured {name}"


def _kept(files: Sequence[File], chosen: Sequence[Bools], schema: pa.Schema) -> Iterator[Any]:
    for file, mask in zip(files, chosen, strict=True):
        with _batches(file) as batches:
            for batch in batches:
                here, mask = mask[: len(batch)], mask[len(batch) :]
                columns = batch.select(schema.names).filter(here).columns
                yield pa.record_batch([getattr(c, "indices", c) for c in columns], schema=schema)
