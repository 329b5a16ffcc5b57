"""Reconstructing a curve from its sketch on a grid: Algorithms 5.1 to 5.4 of Phillips and Tang.

Each landmark's distance is the radius of a disc that the curve touches and never enters. Where no
tangent of a disc avoids all the nearby discs, the curve has a critical point: an end or a corner.
All lengths here are in grid steps.
"""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._util.arrays import Bools, Floats, Ints, slices
from ..errors import InputError
from ._api import sketch as sketch_of
from ._landmarks import checked_landmarks

_TOLERANCE = 1e-7
_CANDIDATE_LINES = 5
_TOO_COARSE = (
    "the grid is too coarse, or no curve has this sketch: {}. Each vertex must be 32 grid steps "
    "from the grid's edge and from all of the curve but its own segments"
)


class Vertex(NamedTuple):
    point: Floats
    rays: list[Floats]  # unit directions: one at an end of the curve, and otherwise two


def reconstruct(sketch: ArrayLike, landmarks: Any) -> Floats:
    """Recover a planar polygonal curve from its sketch on a grid of landmarks.

    Each vertex must be at least 32 grid steps from the grid's edge, and from all of the curve but
    its own segments. The curve may cross itself. The result is checked against the whole sketch.

    Parameters
    ----------
    sketch : array_like of n floats
        The curve's distance from each landmark.
    landmarks : array_like of shape (n, 2) or Landmarks
        A full grid with the same spacing in x and y, in any order.

    Returns
    -------
    ndarray of shape (m, 2)
        The vertices in order, from one end or the other.

    Raises
    ------
    InputError
        If the landmarks are not such a grid, the grid is too coarse, or no curve has this sketch.

    Examples
    --------
    >>> import numpy as np
    >>> import shapehash as sh
    >>> grid = np.mgrid[:120, :120].reshape(2, -1).T
    >>> sketch = sh.trajectories.sketch([(35, 40), (80.5, 35), (70, 84.25)], grid)
    >>> sh.trajectories.reconstruct(sketch, grid).round(6).tolist()
    [[35.0, 40.0], [80.5, 35.0], [70.0, 84.25]]
    """
    points, values = checked_landmarks(landmarks, (2,)).points, np.asarray(sketch, float).ravel()
    if len(values) != len(points) or not (np.isfinite(values) & (values >= 0)).all():
        raise InputError("the sketch must be one distance for each landmark")
    corner, spacing, cells = _grid(points)
    radii = np.empty(cells.max(axis=0) + 1)
    radii[tuple(cells.T)] = values / spacing
    if max(np.abs(np.diff(radii, axis=axis)).max() for axis in (0, 1)) > 1 + _TOLERANCE:
        raise InputError("no curve has this sketch: it changes faster than a distance can")

    curve = _in_order(list(_vertices(radii)))
    if np.abs(sketch_of(curve, cells)[0] - values / spacing).max() > 100 * _TOLERANCE:
        raise InputError(_TOO_COARSE.format("the curve that was found has another sketch"))
    return corner + spacing * curve


def _grid(points: Floats) -> tuple[Floats, float, Ints]:
    """Return the grid's corner and spacing, and each landmark's integer coordinates on it."""
    corner, extent = points.min(axis=0), float(np.ptp(points[:, 0]))
    columns = np.count_nonzero(np.diff(np.sort(points[:, 0])) > 1e-9 * extent)
    if columns and np.ptp(points[:, 1]) <= len(points) * extent:
        scaled = (points - corner) * columns / extent
        cells = np.rint(scaled).astype(np.int64)
        shape = cells.max(axis=0) + 1
        distinct = len(np.unique(cells[:, 0] * shape[1] + cells[:, 1]))
        full = distinct == len(points) == shape.prod() and shape.min() > 1
        if full and np.abs(scaled - cells).max() < _TOLERANCE:
            return corner, extent / columns, cells
    raise InputError("the landmarks must be a full grid, with the same spacing in x and y")


def _vertices(radii: Floats) -> Iterator[Vertex]:
    """Algorithm 5.1: find the curve's ends and corners, in no particular order."""
    near = np.argwhere(radii < 1)
    if not len(near) or near.min() < 8 or (near.max(axis=0) + 8 >= radii.shape).any():
        raise InputError(_TOO_COARSE.format("the curve is not well inside the grid"))
    critical = np.concatenate(
        [near[chunk][_is_critical(radii, near[chunk])] for chunk in slices(len(near), 512)]
    )
    while len(critical):
        offsets = _disc(8)
        vertex = _find_critical(offsets.astype(float), radii[tuple((critical[0] + offsets).T)])
        if vertex is None:
            cause = f"near grid point {tuple(critical[0].tolist())}, no one end or corner fits"
            raise InputError(_TOO_COARSE.format(cause))
        yield vertex._replace(point=vertex.point + critical[0])
        critical = critical[np.linalg.norm(critical - critical[0] - vertex.point, axis=1) > 16]


def _disc(radius: int) -> Ints:
    """Return the grid offsets within a radius, with (0, 0) first."""
    offsets = np.mgrid[-radius : radius + 1, -radius : radius + 1].reshape(2, -1).T
    squared = (offsets**2).sum(axis=1)
    return offsets[np.argsort(squared, kind="stable")][: np.count_nonzero(squared <= radius**2)]


def _tangent_normals(steps: Floats, own: Floats, other: Floats) -> Floats:
    """Return the unit normals of the four common tangents of two discs `steps` apart.

    Each points to the side of the first centre. Where there is no such tangent it is NaN.
    """
    length = np.linalg.norm(steps, axis=-1, keepdims=True)
    along, across = steps / length, steps[..., ::-1] * (-1, 1) / length
    normals = []
    for side, turn in itertools.product((1, -1), repeat=2):
        cosine = (side * other - own)[..., None] / length
        sine = np.sqrt(np.where(np.abs(cosine) < 1 + 1e-12, np.maximum(0, 1 - cosine**2), np.nan))
        normals.append(cosine * along + turn * sine * across)
    return np.stack(normals, axis=-2)


def _is_critical(radii: Floats, cells: Ints) -> Bools:
    """Algorithm 5.2: test if every tangent of a landmark's disc enters a disc within 3 steps."""
    offsets = _disc(3)
    around = radii[tuple((cells[:, None] + offsets).transpose(2, 0, 1))]
    normals = _tangent_normals(offsets[1:].astype(float), around[:, :1], around[:, 1:])
    gaps = np.abs(normals.reshape(len(cells), -1, 2) @ offsets.T + around[:, :1, None])
    return ~(gaps >= around[:, None] - _TOLERANCE).all(axis=2).any(axis=1)


def _find_critical(centres: Floats, radii: Floats) -> Vertex | None:
    """Algorithm 5.3: find the vertex whose one or two rays are `radii` from the centres."""

    def fits(vertex: Vertex) -> bool:
        ends = [vertex.point + 40 * ray for ray in vertex.rays]
        distances = sketch_of(np.array([ends[0], vertex.point, *ends[1:]]), centres)[0]
        near = np.linalg.norm(vertex.point) <= 8
        return bool(near and np.abs(distances - radii).max() < 10 * _TOLERANCE)

    lines = list(itertools.islice(_touched_lines(centres, radii), _CANDIDATE_LINES))
    return next(filter(fits, _possible_vertices(lines, centres, radii)), None)


def _touched_lines(centres: Floats, radii: Floats) -> Iterator[Floats]:
    """Yield the distinct common tangents as (normal, offset), by number of discs touched."""
    first, second = np.nonzero(np.triu(np.abs(centres[:, None] - centres).sum(axis=2) == 1))
    normals = _tangent_normals(centres[second] - centres[first], radii[first], radii[second])
    offsets = radii[first, None] - (normals * centres[first, None]).sum(axis=2)
    signed = normals.reshape(-1, 2) @ centres.T + offsets.reshape(-1, 1)
    touching = np.abs(np.abs(signed) - radii) < _TOLERANCE
    counts = touching.sum(axis=1)
    while counts.max() >= 4:
        best = counts.argmax()
        touched = touching[best]
        # A least-squares fit to all the touched discs stays accurate at nearly straight corners.
        rows = np.column_stack([centres[touched], np.ones(touched.sum())])
        line, _, rank, _ = np.linalg.lstsq(rows, np.copysign(radii, signed[best])[touched])
        if rank == 3:
            yield line / np.linalg.norm(line[:2])
        counts[touching[:, ~touched].sum(axis=1) < 2] = 0


def _possible_vertices(lines: list[Floats], centres: Floats, radii: Floats) -> Iterator[Vertex]:
    def directions(line: Floats) -> list[Floats]:
        return [np.array([-line[1], line[0]]), np.array([line[1], -line[0]])]

    for line in lines:  # a ray ends where it would enter the disc that it cuts deepest
        depths = radii**2 - (centres @ line[:2] + line[2]) ** 2
        for ray in directions(line):
            along = centres[depths.argmax()] @ ray + np.sqrt(max(depths.max(), 0))
            yield Vertex(along * ray - line[2] * line[:2], [ray])
    for first, second in itertools.combinations(lines, 2):
        x, y, scale = np.cross(first, second)
        if abs(scale) > 1e-9:
            for rays in itertools.product(directions(first), directions(second)):
                yield Vertex(np.array([x, y]) / scale, list(rays))


def _in_order(vertices: list[Vertex]) -> Floats:
    """Algorithm 5.4: from one end, follow each ray to the nearest vertex on it."""
    ends = [number for number, vertex in enumerate(vertices) if len(vertex.rays) == 1]
    if len(ends) != 2:
        raise InputError(_TOO_COARSE.format(f"it shows {len(ends)} ends, not 2"))
    point, (ray,) = vertices.pop(ends[0])
    curve = [point]
    while vertices:
        steps = np.array([vertex.point for vertex in vertices]) - curve[-1]
        along = steps @ ray
        on_ray = (along > 0) & (np.abs(steps @ (ray[::-1] * (-1, 1))) < 1e-3)
        if not on_ray.any():
            raise InputError(_TOO_COARSE.format("its corners do not join up"))
        point, rays = vertices.pop(int(np.where(on_ray, along, np.inf).argmin()))
        curve.append(point)
        ray = rays[int(np.argmax(np.array(rays) @ ray))]  # the other one leads back
    return np.array(curve)
