"""Polygons in place, against a STRtree script, datasketch and rensa."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import shapely
from datasketch import MinHash, MinHashLSH
from harness import compare, comparisons, duration, header, limit, row, side_by_side
from rasterio import Affine, features
from rensa import RMinHash
from support import real
from support.shapes import geos_pairs

import shapehash as sh

JOINS = [
    ("gshhg_full", "gshhg_high", 0.8, 3),
    ("nyc_historic_buildings", None, 0.5, 3),
    ("us_counties_census", "us_counties_nws", 0.8, 3),
    ("sentinel_footprints", None, 0.8, 10),
    ("coco_lvis_masks", None, 0.5, 10),
]


def cells(shape):
    """About 1,000 cells, on one of a family of grids so that neighbours can share them."""
    size = 2.0 ** (round(np.log2(shape.area / 1000)) / 2)
    x0, y0, x1, y1 = np.floor(np.array(shape.bounds) / size).astype(int)
    grid = Affine(size, 0, x0 * size, 0, size, y0 * size)
    rows, columns = features.rasterize(
        [shape], (y1 - y0 + 1, x1 - x0 + 1), transform=grid, dtype="uint8"
    ).nonzero()
    return ((rows + y0) * 2**32 + columns + x0).view("V8").tolist()


def by_datasketch(shapes):
    return MinHash.bulk(map(cells, shapes), num_perm=128)


def by_rensa(shapes):
    return RMinHash.digest_matrix_from_token_sets(list(map(cells, shapes)), 128, 0)


def index_by_datasketch(shapes):
    index = MinHashLSH(num_perm=128, params=(21, 6))
    with index.insertion_session() as session:
        for key, signature in enumerate(by_datasketch(shapes)):
            session.insert(key, signature, check_duplication=False)


def index_file(shapes):
    with tempfile.TemporaryDirectory() as folder:
        with sh.PolygonIndex(Path(folder, "index"), workers=1) as index:
            index.add(shapes)
        return Path(folder, "index").stat().st_size


def main():
    comparisons()
    routes = []
    for first, second, threshold, target in JOINS:
        a, b = real.polygons(first), second and real.polygons(second)
        name = f"{first}{f' with {second}' if second else ''} at {threshold}"
        pairs = partial(sh.polygons.pairs, a, b, threshold=threshold, workers=1)
        (peer, expected), (ours, found), (boxes, _), (lsh, hashed) = side_by_side(
            partial(geos_pairs, a, b, threshold),
            *(partial(pairs, method=method) for method in ("auto", "exact", "lsh")),
        )
        notes = f"{found.route}, {len(found):,} of {len(expected[0]):,} pairs"
        compare(f"Pairs, {name}", ours, peer, target, notes)
        recall = f"{len(hashed) / len(expected[0]):.2%}"
        routes.append((name, duration(boxes), duration(lsh), recall))

    shapes = real.polygons("gshhg_full")
    sample, sign = shapes[::100], partial(sh.polygons.signatures, workers=1)
    signers = (partial(signer, sample) for signer in (sign, by_datasketch, by_rensa))
    ours, datasketch, rensa = (t / len(sample) for t, _ in side_by_side(*signers, seconds=40))
    compare("A signature, against datasketch", ours, datasketch, 150)
    compare("A signature, against rensa", ours, rensa, 30)
    (ours, size), (peer, _) = side_by_side(
        partial(index_file, shapes), partial(index_by_datasketch, sample)
    )
    peer *= len(shapes) / len(sample)
    compare("An index of gshhg_full", ours, peer, 50, "the peer is scaled up from every 100th")
    (one, _), (two, _) = side_by_side(*(partial(sign, shapes, workers=n) for n in (1, 2)))
    compare("Signing gshhg_full, two workers against one", two, one, 1.7)

    header("Pairs", "Boxes", "LSH", "Recall of LSH")
    for cells_of_row in routes:
        row(*cells_of_row)
    header("Size", "Measured", "At most")
    beyond = (size - sum(map(len, shapely.to_wkb(shapes)))) / len(shapes)
    limit("Index of gshhg_full, for an item beyond its WKB", beyond, 650, "{:.0f} bytes".format)
