"""Signs that a table is of places, boxes or lines, so that its numbers are not weights."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ..._core.inputs import some_of
from ..chunks import ReadOptions
from ..files import File, OtherKindError
from .numbers import sampled
from .track_columns import coordinate_pairs, first_cells, is_latitude, is_longitude, words_of

_MANY = 24  # in a table with this many keys, x, top and long are letters and words
_ALWAYS = ("xmin ymin xmax ymax", "minx miny maxx maxy", "xcenter ycenter width height")
_AMONG_FEW = (
    "x y w h",
    "x y width height",
    "cx cy w h",
    "left top width height",
    "x0 y0 x1 y1",
    "x1 y1 x2 y2",
    "easting northing",
    "xcoord ycoord",
    "pointx pointy",
)
_IF_ORDERED = ("left right top bottom", "west east south north")
_SHAPES = {"bbox", "box", "boxes", "bounds", "polyline", "coordinates", "coords", "latlng"}


def check_places(
    file: File, first: pa.Table, keys: Sequence[str], others: Sequence[str], options: ReadOptions
) -> None:
    """Refuse a table whose first rows have coordinates, boxes or lines, unless the user insists."""
    shapes = [name for name in others if _holds_shapes(name, first[name])]
    numbers = _degrees(first, keys) or _boxes(first, keys)
    if (shapes or numbers) and options.kind != "histograms":
        raise not_histograms([*numbers, *shapes])
    if numbers:
        file.note(
            f"{some_of(numbers)} may be coordinates, but are read as keys; --ignore leaves them out"
        )


def not_histograms(names: Sequence[str]) -> OtherKindError:
    return OtherKindError(
        f"it has coordinates, boxes or lines in {some_of(names)}, so it is not read as "
        "histograms. For tracks give --x, --y and --id, and for polygons a column of WKT with "
        "--geometry. If it does hold histograms, leave those columns out with --ignore, or give "
        "--kind histograms"
    )


def is_shape(name: str, value: Any) -> bool:
    """Say whether a list or an object in a JSON record is a box, a point or a line."""
    if isinstance(value, dict):
        return bool(len(value) <= 4 and coordinate_pairs(list(value))) or "bbox" in words_of(name)
    return bool(_SHAPES & set(words_of(name)))


def _holds_shapes(name: str, column: pa.ChunkedArray) -> bool:
    """Go by the name, as a column that plainly holds tracks has been read as such."""
    cell = next(iter(first_cells(column)), None)
    if isinstance(cell, str):
        return bool(_SHAPES & set(words_of(name)) - {"box", "boxes", "bounds"})
    return isinstance(cell, dict | list) and is_shape(name, cell)


def _degrees(first: pa.Table, names: Sequence[str]) -> list[str]:
    likely = [name for name in names if "l" in name.lower()]
    axes = [list(filter(is_axis, likely)) for is_axis in (is_longitude, is_latitude)]
    if len(names) >= _MANY:  # counts of words are whole, and their shares are often zero
        axes = [[n for n in axis if _are_fractions(sampled(first[n]))] for axis in axes]
    return list(dict.fromkeys(axes[0] + axes[1])) if all(axes) else []


def _are_fractions(values: Any) -> bool:
    return bool((values % 1 > 0).any() and values.all())


def _boxes(first: pa.Table, names: Sequence[str]) -> list[str]:
    spelled = {re.sub(r"^(bbox|box|bb)|[\W_]", "", name.lower()): name for name in names}
    is_few = len(names) < _MANY and "x3" not in spelled
    for box in _ALWAYS + (_AMONG_FEW + _IF_ORDERED) * is_few:
        if all(side in spelled for side in box.split()):
            found = [spelled[side] for side in box.split()]
            if box not in _IF_ORDERED or _are_corners([sampled(first[name]) for name in found]):
                return found
    return []


def _are_corners(sides: list[Any]) -> bool:
    return bool(np.all(sides[0] < sides[1]) and abs(np.sign(sides[2] - sides[3]).mean()) == 1)
