"""GeoJSON and its line-delimited forms, COCO annotations, and JSON Lines of other records."""

import gc
import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

from ..._core.properties import Properties, to_json
from ...errors import InputError
from ..chunks import DEGREES, Chunk, JsonBatches, JsonRecords, OpenedFile, ReadOptions, batched
from ..files import File, Origin
from .coco import Images, masks
from .geometry import GEOMETRY_TYPES, file_crs, geometries_from_json
from .json_stream import JsonStream
from .text import encoding_of, open_text


@dataclass
class JsonOrigin(Origin):
    encoding: str
    listed: str | None  # the member of the document that holds the records
    is_list: bool
    crs: str | None = None  # of GeoJSON, whatever the options say
    fields: frozenset[str] = frozenset()  # the members that give a record its meaning
    is_table: bool = False


def open_json(file: File, options: ReadOptions) -> OpenedFile | JsonRecords:
    encoding = encoding_of(file, options.encoding)

    def batches() -> Iterator[tuple[range, list[Any]]]:
        with open_text(file, encoding) as text:
            done, lists = 0, batched(JsonStream(text))
            while records := _without_collecting(lists):
                yield range(done, done + len(records)), records
                done += len(records)

    with open_text(file, encoding) as text:
        stream = JsonStream(text)
        records = iter(stream)
        first = next(records, ({"type": "Feature"}, 0))[0]
        late_images = stream.listed == "annotations" and "images" not in stream.members
        if late_images or (
            stream.listed == "features" and "crs" not in stream.members and _ends_with_crs(file)
        ):
            for _ in records:
                pass
    fields = first if isinstance(first, dict) else {}
    is_list = re.match(r"\W*?\[\s*[\[{]", file.head().decode(encoding, "ignore"))
    origin = file.origin = JsonOrigin(
        "json list" if is_list else "json lines", encoding, stream.listed, bool(is_list)
    )
    if stream.listed == "annotations" or "segmentation" in fields:
        origin.format = "coco" if stream.listed else origin.format
        origin.fields = frozenset([stream.listed or "segmentation"])
        image = "image_id" if "image_id" in fields else None
        chunk = partial(masks, Images(stream.members.get("images")))
        return OpenedFile(
            lambda: itertools.starmap(chunk, batches()), "annotation", frame_column=image
        )
    if stream.listed or fields.get("type") in ("Feature", "FeatureCollection", *GEOMETRY_TYPES):
        opened = _geojson(batches, stream.members)
        origin.format, origin.crs, origin.fields = "geojson", opened.crs, frozenset(["geometry"])
        return opened
    if fields.get("type") == "Topology":
        raise InputError("it is TopoJSON; convert it to GeoJSON first")
    return JsonRecords(batches, first)


def _without_collecting(lists: Iterator[list[Any]]) -> list[Any] | None:
    """Millions of new lists would set off the garbage collector again and again."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return next(lists, None)
    finally:
        if collecting:
            gc.enable()


def _ends_with_crs(file: File) -> bool:
    with file.path.open("rb") as stream:
        stream.seek(max(0, stream.seek(0, os.SEEK_END) - 2**16))
        return b'"crs"' in stream.read().replace(b"\0", b"")


def _geojson(batches: JsonBatches, members: dict[str, Any]) -> OpenedFile:
    crs = _declared_crs(members["crs"]) if "crs" in members else DEGREES

    def features() -> Iterator[tuple[range, list[Any]]]:
        for numbers, records in batches():
            yield numbers, list(map(_feature, records, numbers))

    def chunk(numbers: range, features: list[Any]) -> Chunk:
        shapes = geometries_from_json(
            [feature.get("geometry") for feature in features], numbers, "feature"
        )
        # PHP writes an empty object as [].
        properties = Properties([feature.get("properties") or {} for feature in features])
        return Chunk(shapes, numbers, properties, [feature.get("id") for feature in features])

    return OpenedFile(
        lambda: itertools.starmap(chunk, features()),
        "feature",
        None,
        crs,
        "crs" not in members,
    )


def _feature(record: Any, number: int) -> dict[str, Any]:
    fields = record if isinstance(record, dict) else {}
    if fields.get("type") in GEOMETRY_TYPES:
        return {"type": "Feature", "properties": None, "geometry": record}
    if "geometry" not in fields and fields.get("type") != "Feature":
        raise InputError(f"feature {number} is {to_json(record):.60}, not a GeoJSON feature")
    if not isinstance(fields.get("properties") or {}, dict):
        raise InputError(f"the properties of feature {number} must be an object")
    return fields


def _declared_crs(member: Any) -> str | None:
    """The `crs` member of the 2008 specification, where null means that there is none."""
    match member:
        case None:
            return None
        case {"properties": {"name": str(name)}} | str(name):
            return file_crs(name)
        case {"type": "EPSG", "properties": {"code": int(code) | str(code)}}:
            return file_crs(f"EPSG:{code}")
    raise InputError(
        "its 'crs' must name a CRS, such as EPSG:4326, and links are not followed: "
        f"{to_json(member):.100}"
    )
