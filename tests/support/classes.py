"""Classes of polygons, as pairs at a given IoU. The pairs of a class differ in place alone."""

import json

import numpy as np
import shapely
from scipy.optimize import brentq
from shapely import affinity, box

from shapehash._minhash.ladder import build_ladder, lattice_of


def rectangle(aspect):
    return box(0, 0, 1, aspect)


def densified(aspect):
    return rectangle(aspect).segmentize(aspect / 30)


def ell(aspect):
    return box(0, 0, 1, 1 + aspect / 2).union(box(0, 0, 1 + aspect / 2, 1))


def frame(aspect):
    side = 2 + aspect / 4
    return box(0, 0, side, side).difference(box(1, 1, side - 1, side - 1))


def ring(aspect):
    centre, radius = shapely.Point(0, 0), 1.5 + aspect / 6
    return centre.buffer(radius, 12).difference(centre.buffer(radius - 1, 12))


def comb(aspect, teeth=12):
    prongs = [box(2 * n, 0, 2 * n + 1, 1.5 + aspect / teeth) for n in range(teeth)]
    return shapely.union_all([box(0, 0, 2 * teeth - 1, 0.5), *prongs])


def specks(aspect):
    gap = 1 + np.log10(10 * aspect)
    corners = np.mgrid[:5, :5].reshape(2, -1) * gap
    return shapely.multipolygons(shapely.box(*corners, *(corners + 1)))


SHAPES = [rectangle, densified, ell, frame, ring, comb, specks]


def shifted(shape, amount):
    return affinity.translate(shape, amount, 0.3 * amount)


def eroded(shape, amount):
    return shape.buffer(-amount / 2, join_style="mitre")


CHANGES = shifted, eroded


def partner(shape, change, iou):
    """The shape, changed by as much as makes their IoU this."""

    def above(amount):
        other = change(shape, amount)
        return shape.intersection(other).area / shape.union(other).area - iou

    return change(shape, brentq(above, 0, 0.999, xtol=1e-9))


def apart(shape, iou):
    """The shape, moved until their IoU is this or less."""
    for amount in np.geomspace(0.01, 1e4, 2000):
        shared = shape.intersection(other := shifted(shape, amount)).area
        if shared <= iou * (2 * shape.area - shared):
            return other


def placed(pair, count, rng, *, width, angle):
    """Copies of a pair, scaled and turned, at scattered places. None turns each at random."""
    reach = 3 * width * max(np.hypot(*shapely.get_coordinates(pair).T))
    side = int(np.ceil(np.sqrt(count)))
    cells = np.column_stack(np.divmod(np.arange(count), side))
    places = (2 * cells + rng.random((count, 2))) * reach @ (1, 1j)
    angles = rng.uniform(0, 360, count) if angle is None else np.full(count, angle)
    turns = width * np.exp(1j * np.radians(angles))

    def copies(shape):
        points = (
            shapely.get_coordinates(shape) @ (1, 1j) * turns[:, None] + places[:, None]
        ).ravel()
        return shapely.set_coordinates(
            np.full(count, shape), np.column_stack([points.real, points.imag])
        )

    return copies(pair[0]), copies(pair[1])


def along_lattice(levels, area, points=100):
    """The angle that lays a shape's long side along the rows of the level with so many points."""
    level = levels[np.searchsorted(build_ladder(levels).densities, points / 2 / area)]
    x, y = lattice_of(level).across
    return np.degrees(np.arctan2(y, x)) - 90


def without_variances(summary, folder):
    """The summary as a file of format 1 holds it."""
    summary.save(folder / "new.npz")
    with np.load(folder / "new.npz") as arrays:
        old = {name: arrays[name] for name in ("areas", "finest", "starts", "runs")}
        header = json.dumps(json.loads(str(arrays["header"])) | {"format": 1})
    np.savez(folder / "old.npz", header=np.array(header), **old)
    return type(summary).load(folder / "old.npz")


def coverage(summary, a, b):
    """How often the intervals of each pair's union and intersection hold GEOS's areas."""
    shared = shapely.intersection(a[0], b[0]).area
    truths = {summary.union_area: a[0].area + b[0].area - shared, summary.intersection_area: shared}
    return [
        np.mean([e.low <= truth * (1 + 1e-6) and truth <= e.high * (1 + 1e-6) for e in estimates])
        for estimate, truth in truths.items()
        for estimates in [[estimate([n, len(a) + n]) for n in range(len(a))]]
    ]
