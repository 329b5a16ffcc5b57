"""Each kind of index, with items for it and a plain way to score them."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import shapely

import shapehash as sh
from support.shapes import crowd, geos_iou
from support.tracks import walks
from support.weights import families, numpy_jaccard


class Kind(NamedTuple):
    open: Callable
    items: list
    same: Callable  # is what `get` returned this item?
    scores: Callable  # of a query with each of some items
    near: dict  # a question that has a few answers

    def pick(self, numbers):
        return [self.items[number % len(self.items)] for number in numbers]

    def matching(self, scores):
        return (
            scores <= self.near["radius"]
            if "radius" in self.near
            else scores >= self.near["threshold"]
        )


KINDS = {
    "polygons": Kind(
        sh.PolygonIndex,
        list(crowd(200)),
        lambda got, item: got == item,
        geos_iou,
        {"threshold": 0.5, "method": "exact"},
    ),
    "histograms": Kind(
        sh.HistogramIndex,
        list(families(200)),
        lambda got, row: got == {key: row[key] for key in row.nonzero()[0]},
        lambda query, rows: numpy_jaccard(query, np.array(rows)),
        {"threshold": 0.5, "method": "exact"},
    ),
    "trajectories": Kind(
        partial(sh.TrajectoryIndex, landmarks=8),
        walks(200, points=5, side=10),
        np.array_equal,
        lambda query, tracks: shapely.frechet_distance(
            shapely.linestrings(query), shapely.linestrings(tracks)
        ),
        {"radius": 3, "metric": "frechet"},
    ),
}
