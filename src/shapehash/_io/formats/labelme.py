"""LabelMe's annotations of one image."""

import os
from pathlib import PurePath, PureWindowsPath
from typing import Any

from ..._core.properties import Properties
from ...errors import InputError
from ..chunks import Chunk
from ..files import File
from .arcs import CURVES, around
from .geometry import geometries_from_json

BITMAP = "bitmap mask"
IMAGE = "image"  # the column of the image's name

_TYPES = {
    "line": "LineString",
    "linestrip": "LineString",
    "point": "MultiPoint",
    "points": "MultiPoint",
}


def is_labelme(document: dict[str, Any]) -> bool:
    return isinstance(document.get("shapes"), list) and "imagePath" in document


def image_of(file: File, document: dict[str, Any]) -> dict[str, str]:
    """Two sets of labels agree on an image's name, but within one set only its path is unique."""
    path = PureWindowsPath(str(document["imagePath"] or PurePath(file.name).stem))
    beside = os.path.normpath(PurePath(file.name).parent / path.as_posix())
    return {IMAGE: path.name, "file_name": beside}


def shapes(image: dict[str, str], numbers: range, records: list[Any]) -> Chunk:
    outlines, chunk = [], Chunk(None, numbers, Properties())
    for position, record in enumerate(records):
        try:
            type_ = record.get("shape_type") or "polygon"
            outlines.append(_outline(type_, record.pop("points")))
        except (AttributeError, LookupError, TypeError, ValueError, OverflowError):
            raise InputError(
                f"the points of shape {numbers[position]} do not fit its shape_type"
            ) from None
        record.pop("mask", None)
        if outlines[-1] is None:
            chunk.unreadable[position] = BITMAP if type_ == "mask" else f"the type {type_!r:.40}"
        elif type_ == "circle":
            chunk.redrawn[position] = CURVES
    chunk.items = geometries_from_json(outlines, numbers, "shape")
    chunk.properties = Properties([record | image for record in records])
    return chunk


def _outline(type_: str, points: list[Any]) -> dict[str, Any] | None:
    if type_ in _TYPES:
        return {"type": _TYPES[type_], "coordinates": points}
    if type_ == "rectangle" and len(points) != 4:
        (left, top), (right, bottom) = points
        points = [[left, top], [right, top], [right, bottom], [left, bottom]]
    elif type_ == "circle":
        centre, rim = points
        points = around(centre, rim, rim, clockwise=False)
    elif type_ not in ("polygon", "rectangle", "oriented_rectangle", "rotation"):
        return None
    return {"type": "Polygon", "coordinates": [points]}
