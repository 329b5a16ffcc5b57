"""Pairs of extreme polygons, each with its CRS and an IoU that is known from its construction."""

import numpy as np
import shapely


def million_vertices():
    angles = np.linspace(0, 2 * np.pi, 10**6, endpoint=False)
    ring = (1 + 0.1 * np.sin(50 * angles))[:, None] * np.column_stack(
        [np.cos(angles), np.sin(angles)]
    )
    return shapely.Polygon(ring), shapely.Polygon(0.9 * ring), None, 0.81


def sliver():
    def diagonal(width):
        return shapely.Polygon([(0, 0), (2**30, 2**30), (2**30, 2**30 + width), (0, width)])

    return diagonal(2), diagonal(1), None, 0.5


def specks():
    x, y = np.mgrid[-175:180:5, -85:90:5].reshape(2, -1)
    first, second = (
        shapely.multipolygons(shapely.box(x, y, x + w, y + 2**-16)) for w in (2**-16, 2**-17)
    )
    return first, second, "EPSG:4326", 0.5


EXTREMES = {
    "a million vertices": million_vertices,
    "a sliver of 1 to 10^9": sliver,
    "specks over the globe": specks,
}
