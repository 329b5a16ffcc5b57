"""COCO's run-length masks as the outlines of their pixels, so that areas count pixels exactly."""

from typing import Any

import numpy as np
import shapely

from ..._util.arrays import Ints

_LONGEST_SIDE = 2**26  # so that areas are exact as floats


def outline(mask: dict[str, Any]) -> shapely.Geometry:
    """Raises ValueError if the mask is malformed. No bitmap is made, so its size costs nothing."""
    size, given = _whole(mask.get("size"), "size", _LONGEST_SIDE), mask.get("counts")
    if len(size) != 2:
        raise ValueError("its size must be a height and a width")
    height, width = size.tolist()
    counts = _whole(_decompressed(given) if isinstance(given, str) else given, "counts", 2**53)
    if (total := sum(counts.tolist())) != height * width:
        raise ValueError(f"its runs cover {total:,} pixels, not {height:,} by {width:,}")

    # Runs go down each column in turn, and the first is of pixels that are off.
    switches = np.cumsum(counts)[: len(counts) // 2 * 2]
    if not counts[1::2].any():
        return shapely.Polygon()
    corners = _corners(switches, height)
    across = corners[np.lexsort(corners.T)]
    edges = shapely.linestrings(np.concatenate([corners, across]).reshape(-1, 2, 2))
    faces = shapely.get_parts(shapely.polygonize(edges))
    x, y = shapely.get_coordinates(shapely.point_on_surface(faces)).astype(np.int64).T
    parts = faces[np.searchsorted(switches, x * height + y, side="right") % 2 == 1]
    return parts[0] if len(parts) == 1 else shapely.multipolygons(parts)


def _whole(values: Any, name: str, most: int) -> Ints:
    array = np.array(values)
    numeric = array.ndim == 1 and array.dtype.kind in "if"
    if not (numeric and ((array >= 0) & (array <= most) & (np.floor(array) == array)).all()):
        raise ValueError(f"its {name} must be whole numbers from 0 to {most:,}")
    return array.astype(np.int64)


def _corners(switches: Ints, height: int) -> Ints:
    """Return the corners of the outline by x and y. Along each line, they pair up as its edges.

    All the pixels from one onwards make a region with four corners that depend on it. With signs,
    those of all the switches cancel but at true corners, and count twice where two touch.
    """
    x, y = np.divmod(switches, height)
    signs, stride = np.resize([1, -1], len(switches)), height + 1
    keys = np.concatenate([y, 0 * y + height, y + stride, 0 * y + stride]) + np.tile(x * stride, 4)
    distinct, inverse = np.unique(keys, return_inverse=True)
    totals = np.bincount(inverse, np.concatenate([signs, -signs, -signs, signs]))
    return np.column_stack(np.divmod(np.repeat(distinct, np.abs(totals).astype(int)), stride))


def _decompressed(text: str) -> Ints:
    """Each character has 5 bits, and one that says if more follow. Most counts are differences."""
    codes = np.frombuffer(text.encode(errors="replace"), np.uint8).astype(np.int64) - 48
    ends = np.flatnonzero(codes & 32 == 0) + 1
    lengths = np.diff(ends, prepend=0)
    if ((codes < 0) | (codes > 63)).any() or lengths.sum() < len(codes) or (lengths > 11).any():
        raise ValueError("its compressed counts are damaged")
    starts = ends - lengths
    shifts = 5 * (np.arange(len(codes)) - np.repeat(starts, lengths))
    counts = np.add.reduceat((codes & 31) << shifts, starts)
    counts -= (codes[ends - 1] >> 4 & 1) << 5 * lengths  # the last bit is the sign
    counts[1::2], counts[2::2] = np.cumsum(counts[1::2]), np.cumsum(counts[2::2])
    return counts
