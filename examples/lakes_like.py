"""Find the lakes that look like a given one, wherever they are and however they are turned.

Usage: python examples/lakes_like.py [FILE [ROW]]
With no file, the lakes are synthetic, and the last is a smaller, turned copy of the first.
"""

import sys

import numpy as np
import shapely
from shapely import affinity

import shapehash as sh


def synthetic_lakes():
    rng, lakes = np.random.default_rng(0), []
    for _ in range(300):
        course = shapely.LineString(rng.normal(0, 1, (6, 2)).cumsum(axis=0))
        lakes.append(affinity.translate(course.buffer(0.7, quad_segs=3), *rng.uniform(0, 500, 2)))
    return [*lakes, affinity.rotate(affinity.scale(lakes[0], 0.25, 0.25), 70)]


with sh.PolygonIndex(match="rotation") as index:
    lakes = sh.read(sys.argv[1], row_ids=True) if sys.argv[1:] else synthetic_lakes()
    index.add(lakes)
    found = index.search(index.get(int(sys.argv[2]) if sys.argv[2:] else 0), k=5)
    for (_, row, iou), scale, angle in zip(found, found.scale, found.angle, strict=True):
        name = index.properties(row).get("name") or f"lake {row}"
        print(f"IoU {iou:.3f}  {name}: {scale:.2g} times the size, turned {round(angle)} degrees")
