"""Recall and the coverage of intervals at the default seed, for each class of item by itself.

Each class is signed once, and the routes' own bands and bounds are applied for each recall.
The tests do a few of the same classes through an index.
"""

import itertools
import tempfile
from collections import defaultdict
from pathlib import Path

import numpy as np
from harness import header, row
from scipy.stats import binom
from support import classes, weights

import shapehash as sh
from shapehash._core.lsh import bounds_after_bands, bounds_for_scan
from shapehash._minhash.bands import NO_BANDS, band_keys
from shapehash._minhash.ladder import build_ladder, draw_levels, vetted_levels
from shapehash.histograms._item_type import HistogramType
from shapehash.polygons._batch import Polygons, flatten
from shapehash.polygons._item_type import PolygonType
from shapehash.polygons._signing import sign

THRESHOLDS, RECALLS = (0.5, 0.8, 0.9), (0.99, 0.999, 0.9999)
ASPECTS = 1, 3, 18, 100, 1000, 10_000
WIDTHS = 2.2, 5.5, 14  # each on other levels, and at another place between two
PAIRS = 1000


class Tally:
    """Misses of the classes in one row of the table, for each route and recall."""

    def __init__(self):
        self.classes, self.unsigned = 0, 0
        self.missed = defaultdict(list)

    def add(self, item_class, stored, queries, threshold):
        hashed = (stored[:, 0] != 0) & (queries[:, 0] != 0)
        agreeing = (stored == queries).sum(axis=1)
        self.classes, self.unsigned = self.classes + 1, self.unsigned + np.mean(~hashed)
        for recall in RECALLS:
            minhash = item_class.with_settings(recall=recall).minhash
            banding = minhash.banding_for(threshold)
            assert banding != NO_BANDS
            collide = (band_keys(stored, banding) == band_keys(queries, banding)).any(axis=1)
            by_lsh = collide & (bounds_after_bands(minhash)[agreeing] >= threshold)
            by_scan = bounds_for_scan(minhash)[agreeing] >= threshold
            self.missed[recall] += [[np.sum(hashed & ~found) for found in (by_lsh, by_scan)]]

    def show(self, name):
        cells, broken = [], 0
        for recall in RECALLS:
            missed = np.array(self.missed[recall])
            cells.append(f"{missed.mean(axis=0).max() / PAIRS / (1 - recall):.2f}")
            broken += np.sum(missed.max(axis=1) > binom.isf(1e-4, PAIRS, 1 - recall))
        worst = np.max(self.missed[RECALLS[0]]) / PAIRS
        unsigned = f"{self.unsigned / self.classes:.0%}"
        row(name, f"{self.classes:,}", unsigned, *cells, f"{worst:.1%}", broken)


def recall_header():
    shares = (f"Of the misses allowed at {recall}" for recall in RECALLS)
    header("Class", "Classes", "Unsigned", *shares, "Worst class at 0.99", "Over the limit")


def sweep(shape, levels, rng):
    """Yield pairs of each aspect, threshold, width and angle, with that threshold."""
    for aspect, threshold in itertools.product(ASPECTS, THRESHOLDS):
        first = shape(aspect)
        pairs = [(first, classes.partner(first, change, threshold)) for change in classes.CHANGES]
        for n, (width, turn) in enumerate(itertools.product(WIDTHS, range(5))):
            worst = classes.along_lattice(levels, first.area * width**2)
            angle = (0, 90, 45, None, worst)[turn]
            yield classes.placed(pairs[n % 2], PAIRS, rng, width=width, angle=angle), threshold


def polygons():
    recall_header()
    item_type, rng = PolygonType.with_settings(), np.random.default_rng(0)
    for version, levels in (2, vetted_levels(0)), (1, draw_levels(0)):
        ladder = build_ladder(levels)
        for shape in classes.SHAPES:
            tally = Tally()
            for sides, threshold in sweep(shape, levels, rng):
                a, b = (
                    item_type.in_equal_area_plane(Polygons.of(flatten(s), False)) for s in sides
                )
                stored = sign(a, ladder, 128, guard=version > 1, slivers=version > 1)
                tally.add(PolygonType, stored, sign(b, ladder, 128), threshold)
            tally.show(f"{shape.__name__.capitalize()}, format {version}")


def histograms():
    recall_header()
    rng = np.random.default_rng(0)
    for make in weights.CLASSES:
        tally = Tally()
        for keys, threshold in itertools.product((1, 2, 3, 5, 10, 20, 100), THRESHOLDS):
            for scale in WIDTHS:
                a, b = make(PAIRS, keys, threshold, rng)
                sides = (sh.histograms.signatures(side * scale) for side in (a, b))
                tally.add(HistogramType, *sides, threshold)
        tally.show(make.__name__.capitalize().replace("_", " "))


def intervals():
    header("Class", "Classes", "Mean coverage", "Worst class", "The same in format 1")
    rng, count = np.random.default_rng(0), 100
    for shape in classes.SHAPES:
        found = []
        for aspect, iou in itertools.product(ASPECTS, (0.005, 0.5)):
            first = shape(aspect)
            pair = first, classes.apart(first, iou)
            for width, turn in itertools.product(WIDTHS, range(4)):
                worst = classes.along_lattice(draw_levels(0), first.area * width**2, 2048)
                angle = (0, 45, None, worst)[turn]
                a, b = classes.placed(pair, count, rng, width=width, angle=angle)
                summary = sh.polygons.summarize(np.r_[a, b], workers=1)
                with tempfile.TemporaryDirectory() as folder:
                    old = classes.without_variances(summary, Path(folder))
                found.append([classes.coverage(made, a, b) for made in (summary, old)])
        new, old = np.transpose(found, (1, 0, 2))
        shares = (f"{share:.1%}" for share in (new.mean(), new.min(), old.min()))
        row(shape.__name__.capitalize(), len(found), *shares)


def main():
    polygons()
    histograms()
    intervals()
