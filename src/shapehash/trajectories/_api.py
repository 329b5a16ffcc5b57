"""The public functions on tracks that are in no index."""

from typing import Any

import numpy as np
import shapely

from .._core.inputs import by_position
from .._util.arrays import Floats
from .._util.checks import whole_number
from .._util.crs import degrees_per_unit
from .._util.geometries import Geometries, simple_parts, working_crs
from .._util.workers import in_chunks, worker_count
from ..errors import InputError
from ._geometry import sketches
from ._inputs import Space, are_arrays, as_geometries
from ._item_type import TrajectoryType, landmarks_for
from ._landmarks import MOST_LANDMARKS, between, checked_landmarks


def sketch(tracks: Any, landmarks: Any, *, crs: Any = None, workers: int | None = None) -> Floats:
    """Each landmark's distance to the nearest point on each track's segments; a row a track.

    Polygons and point sets (MultiPoints) may stand among the tracks. A landmark inside a polygon
    is at distance 0. `landmarks` are an array of points in the tracks' coordinates, or `Landmarks`.

    >>> sketch([(0, 0), (4, 0)], [(2, 1), (7, 4)])
    array([[1., 5.]])
    """
    given = _collected(tracks)
    return _sketch(given, landmarks, working_crs(crs, [given]), worker_count(workers))


def distance(a: Any, b: Any, landmarks: Any, *, crs: Any = None) -> float | Floats:
    """d_Q between two objects, or between each of `a` and its counterpart in `b`.

    >>> distance([(0, 0), (9, 0)], [(9, 2), (0, 2)], [(1, 5), (8, -3)])
    2.0
    """
    sides = _collected(a), _collected(b)
    first, second = (_sketch(given, landmarks, working_crs(crs, sides), 1) for given in sides)
    distances = between(first, second, checked_landmarks(landmarks).weights)
    return float(distances[0]) if sides[0].single and sides[1].single else distances


def choose_landmarks(tracks: Any, count: int, *, seed: int = 0, crs: Any = None) -> Floats:
    """Points spread over where the tracks run, in their coordinates. Far outliers are ignored.

    These are the landmarks that a new index chooses when the same tracks are added to it.

    >>> choose_landmarks([[(0, 0), (9, 0)], [(0, 5), (9, 5)]], 6).shape
    (6, 2)
    """
    given = _collected(tracks)
    count, seed = whole_number("count", count, 1, MOST_LANDMARKS), whole_number("seed", seed, 0)
    points = landmarks_for(given, working_crs(crs, [given]), count, seed, "item {}".format, True)
    if points is None:
        raise InputError("there is no track to choose landmarks from")
    return points


def _collected(tracks: Any) -> Geometries:
    return by_position(TrajectoryType, tracks).items


def _sketch(given: Geometries, landmarks: Any, crs: str | None, workers: int) -> Floats:
    points = checked_landmarks(landmarks, (2,) if degrees_per_unit(crs) else (2, 3)).points
    space = Space(crs, points.shape[1])
    space.check(points, "landmark {}".format)
    embedded, result = space.embedded(points), np.empty((len(given), len(points)))

    def work(chunk: slice) -> None:
        def label(position: int) -> str:
            return f"item {chunk.start + position}"

        tracks = space.tracks(given[chunk], label, areas=True)
        if len(empty := np.flatnonzero(np.diff(tracks.item_starts) == 0)):
            raise InputError(f"{label(int(empty[0]))} has no point, so it has no distance")
        result[chunk] = sketches(tracks, embedded)
        if space.dimensions == 2 and not are_arrays(given.values[chunk]).all():
            parts, items = simple_parts(as_geometries(given[chunk], crs, label))
            for part in np.flatnonzero(shapely.get_dimensions(parts) == 2).tolist():
                result[chunk.start + items[part], shapely.contains_xy(parts[part], points)] = 0

    list(in_chunks(work, len(given), workers=workers, label="Sketching", most=1024))
    return result
