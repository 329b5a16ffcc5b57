"""What the footers of Parquet files say, and what is still true of a copy of some of their rows."""

import contextlib
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pyarrow as pa

from ...._core.properties import unused
from ...._util.arrays import Bools, Ints
from ...files import File
from ...formats.parquet import geometry_types, parquet_file

Metadata = dict[bytes, bytes]

_CODECS = {"UNCOMPRESSED": "none", "LZ4_RAW": "lz4", "LZO": "zstd"}  # Arrow writes no LZO
_OF_THE_ROWS = ("bbox", "geometry_types")  # in GeoParquet's description of a column


class _Wkb(pa.ExtensionType):  # type: ignore[misc]
    """Arrow writes Parquet's GEOMETRY and GEOGRAPHY types only from an extension of this name."""

    def __init__(self, storage: pa.DataType, description: bytes) -> None:
        self._description = description
        super().__init__(storage, "geoarrow.wkb")

    def __arrow_ext_serialize__(self) -> bytes:
        return self._description

    @classmethod
    def __arrow_ext_deserialize__(cls, storage: pa.DataType, description: bytes) -> "_Wkb":
        return cls(storage, description)


@dataclass
class Footer:
    schema: pa.Schema
    metadata: Metadata
    geometry_types: dict[str, dict[str, str]]  # of the columns of type GEOMETRY or GEOGRAPHY
    writer_options: dict[str, Any]

    @classmethod
    def of(cls, file: File, **options: Any) -> "Footer":
        with parquet_file(file, **options) as parquet:
            schema, footer, columns = parquet.schema_arrow, parquet.metadata, list(parquet.schema)
            logical = geometry_types(parquet)
        metadata = {**(schema.metadata or {}), **(footer.metadata or {})}
        metadata.pop(b"ARROW:schema", None)
        codec = footer.row_group(0).column(0).compression if footer.num_row_groups else "zstd"
        # Arrow writes all the timestamps of a file in one way.
        newer = any(column.logical_type.type == "TIMESTAMP" for column in columns)
        writing = {
            "compression": _CODECS.get(codec, codec),
            "use_deprecated_int96_timestamps": not newer,
        }
        return cls(schema, metadata, logical, writing)

    @property
    def geo(self) -> dict[str, Any]:
        return json.loads(self.metadata.get(b"geo", b"{}")) or {}

    def geometry_meaning(self) -> Any:
        """Return all that says how to understand the coordinates."""
        columns = {
            name: {key: value for key, value in column.items() if key not in _OF_THE_ROWS}
            for name, column in self.geo.get("columns", {}).items()
        }
        return columns, self.geo.get("primary_column"), self.geometry_types

    def with_geometry_type(self, field: pa.Field) -> pa.Field:
        logical = self.geometry_types.get(field.name)
        if logical is None or isinstance(field.type, pa.BaseExtensionType):
            return field
        description: dict[str, Any] = {"crs": logical.get("crs") or "OGC:CRS84"}
        with contextlib.suppress(ValueError):  # PROJJSON is an object, and a code is text
            description["crs"] = json.loads(description["crs"])
        if logical["Type"] == "Geography":
            description["edges"] = logical.get("algorithm", "spherical")
        return field.with_type(_Wkb(field.type, json.dumps(description).encode()))

    def range_index(self) -> dict[str, Any] | None:
        """pandas stores an index of evenly spaced numbers as metadata, with no column."""
        with contextlib.suppress(KeyError, ValueError):
            match json.loads(self.metadata[b"pandas"]):
                case {"index_columns": [{"start": int(), "step": int()} as index], "columns": [*_]}:
                    return index
        return None

    def has_telling_range(self) -> bool:
        """Say whether the range is more than the numbers of the rows."""
        index = self.range_index()
        return index is not None and (index.get("name"), index["start"], index["step"]) != (
            None,
            0,
            1,
        )

    def index_values(self, rows: Ints) -> pa.Array:
        index = self.range_index() or {"start": 0, "step": 1}
        return pa.array(index["start"] + index["step"] * rows, pa.int64())


def merged_metadata(footers: Sequence[Footer], unchanged: bool) -> tuple[Metadata, list[str]]:
    """Return the metadata of the copy, and the keys that it lacks because the files disagree."""
    metadata: Metadata = {}
    differing = {
        key: None
        for footer in footers
        for key, value in footer.metadata.items()
        if metadata.setdefault(key, value) != value and key not in (b"geo", b"pandas")
    }
    if (geo := footers[0].geo) and not unchanged:
        for name, column in geo["columns"].items():
            column.pop("bbox", None)
            types = [footer.geo["columns"][name].get("geometry_types") for footer in footers]
            # An empty list means any type.
            known = [type_ for some in types for type_ in some] if all(types) else []
            column["geometry_types"] = list(dict.fromkeys(known))
        metadata[b"geo"] = json.dumps(geo).encode()
    agreed = {key: value for key, value in metadata.items() if key not in differing}
    return agreed, [key.decode(errors="replace") for key in differing]


def with_index(
    metadata: Metadata, footers: Sequence[Footer], chosen: Sequence[Bools]
) -> str | None:
    """Correct pandas' range index in the metadata. Returns the column that it needs, if any."""
    index = footers[0].range_index()
    if index is None or (len(chosen) == 1 and chosen[0].all()):
        return None
    pandas, name = json.loads(metadata[b"pandas"]), None
    if any(footer.has_telling_range() for footer in footers):
        name = unused(str(index.get("name") or "__index_level_0__"), footers[0].schema.names)
        types = {"pandas_type": "int64", "numpy_type": "int64", "metadata": None}
        pandas["columns"].append({"name": index.get("name"), "field_name": name, **types})
        pandas["index_columns"] = [name]
    else:
        pandas["index_columns"][0]["stop"] = sum(int(mask.sum()) for mask in chosen)
    metadata[b"pandas"] = json.dumps(pandas).encode()
    return name
