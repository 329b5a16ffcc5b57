"""A matching pair as SVG paths, in a box of WIDTH by HEIGHT."""

import math
from typing import Any

import numpy as np
import shapely

from ..._util.arrays import Floats
from ..._util.geometries import simple_parts

WIDTH, HEIGHT = 480, 320

_MARGIN = 14
_MOST_BARS = 12


def overlaid(left: shapely.Geometry, right: shapely.Geometry, *, degrees: bool) -> dict[str, Any]:
    """The outlines of two polygons or tracks at one scale, and where tracks start."""
    sides = [_outlines(left), _outlines(right)]
    if degrees:
        sides = _near_each_other(sides)
    every = np.concatenate([line for lines in sides for line in lines])
    middle, extent = (every.min(axis=0) + every.max(axis=0)) / 2, np.ptp(every, axis=0)
    scale = 1 / (max(extent[0] / (WIDTH - 2 * _MARGIN), extent[1] / (HEIGHT - 2 * _MARGIN)) or 1)
    factors, centre = np.array([scale, -scale]), np.array([WIDTH, HEIGHT]) / 2
    placed = [[(line - middle) * factors + centre for line in lines] for lines in sides]
    closed = shapely.get_dimensions(left) == 2
    return {
        "paths": ["".join(_path(line, closed) for line in lines) for lines in placed],
        "starts": [] if closed else [lines[0][0].round().tolist() for lines in placed],
    }


def paired_bars(left: dict[Any, float], right: dict[Any, float], normalize: bool) -> dict[str, Any]:
    """The heaviest keys, each with its two weights and their lengths from 0 to 1."""
    totals = [sum(side.values()) if normalize else 1 for side in (left, right)]
    both = {
        key: (left.get(key, 0) / totals[0], right.get(key, 0) / totals[1]) for key in left | right
    }
    keys = sorted(both, key=lambda key: -max(both[key]))[:_MOST_BARS]
    top = max(both[keys[0]])
    bars = [
        [str(key)[:40], *(f"{w:.4g}" for w in both[key]), *(round(w / top, 3) for w in both[key])]
        for key in keys
    ]
    return {"bars": bars, "keys": len(both)}


def _outlines(geometry: shapely.Geometry) -> list[Floats]:
    parts, _ = simple_parts(geometry)
    areas = shapely.get_dimensions(parts) == 2
    lines = shapely.get_rings(parts[areas]) if areas.any() else parts
    return [xy for xy in map(shapely.get_coordinates, lines) if len(xy)]


def _near_each_other(sides: list[list[Floats]]) -> list[list[Floats]]:
    """Join what the antimeridian parts, and give a degree of longitude its true width."""
    every = np.concatenate([line for lines in sides for line in lines])
    narrowing = max(0.1, math.cos(math.radians((every[:, 1].min() + every[:, 1].max()) / 2)))
    wraps = np.ptp(every[:, 0] % 360) < np.ptp(every[:, 0]) - 1e-6
    return [
        [
            np.column_stack([(line[:, 0] % 360 if wraps else line[:, 0]) * narrowing, line[:, 1]])
            for line in lines
        ]
        for lines in sides
    ]


def _path(line: Floats, closed: bool) -> str:
    if len(line) > 2:
        line = shapely.get_coordinates(
            shapely.simplify(shapely.linestrings(line), 0.7, preserve_topology=False)
        )
    if closed and len(line) < 4:  # too small to see
        return ""
    points = line[:: 1 + len(line) // 2000].round().astype(int).tolist()
    return "M" + " ".join(f"{x} {y}" for x, y in points + points[-1:]) + "Z" * int(closed)
