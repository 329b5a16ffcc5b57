"""The exact route for polygons in place: a spatial join, partitioned by the tiles of a k-d tree."""

from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._util.arrays import Floats, Ints
from ._blocks import as_table, empty_table, found_in
from ._cells import in_cells, one_in
from ._job import BOX, Job, Loaded, mapped

ITEMS_IN_TILE = 50_000

_SAMPLE = 200_000  # boxes; only these and the tiles' counts reach the client
_OVERLAP_SAMPLE = 1500


class Tiling(NamedTuple):
    """A k-d tree as a heap: node n has the children 2n and 2n + 1, and the root is node 1."""

    axes: Ints
    cuts: Floats

    @classmethod
    def of(cls, centres: Floats, depth: int) -> "Tiling":
        tiling, cells = cls(np.zeros(2**depth, np.int64), np.full(2**depth, np.inf)), [centres] * 2
        for node in range(1, 2**depth):
            if len(here := cells[node]):
                tiling.axes[node] = np.ptp(here, axis=0).argmax()
                tiling.cuts[node] = np.median(here[:, tiling.axes[node]])
            low = here[:, tiling.axes[node]] < tiling.cuts[node]
            cells += [here[low], here[~low]]
        return tiling

    def tiles(self, boxes: Floats) -> tuple[Ints, Ints]:
        """List each box and tile that intersect. A box that is one point is in one tile."""
        items, nodes = np.arange(len(boxes)), np.ones(len(boxes), np.int64)
        for _ in range(len(self.cuts).bit_length() - 1):
            axes, cuts = self.axes[nodes], self.cuts[nodes]
            low, high = boxes[items, axes] < cuts, boxes[items, axes + 2] >= cuts
            items, nodes = (
                np.append(items[low], items[high]),
                np.append(2 * nodes[low], 2 * nodes[high] + 1),
            )
        return items, nodes - len(self.cuts)


def sample_of(loaded: Loaded) -> Floats:
    some = partial(one_in, every=1 + loaded.counts[0] // _SAMPLE)
    return mapped(loaded.items[["row", *BOX]], some).compute().sort_values("row")[BOX].to_numpy()


def candidates_per_item(sample: Floats, loaded: Loaded) -> float:
    """Estimate how many candidates a polygon has after pruning by boxes and areas."""
    boxes = sample[:: 1 + len(sample) // _OVERLAP_SAMPLE]
    sides = np.minimum(boxes[:, None, 2:4], boxes[:, 2:4]) - np.maximum(
        boxes[:, None, :2], boxes[:, :2]
    )
    shared = np.minimum(sides.clip(0).prod(axis=2), np.minimum.outer(boxes[:, 4], boxes[:, 4]))
    possible = (shared > 0) & (
        shared >= loaded.job.threshold * (np.add.outer(boxes[:, 4], boxes[:, 4]) - shared)
    )
    return float(possible.sum() - len(boxes)) * loaded.counts[0] / max(1, len(boxes)) ** 2


def matches(loaded: Loaded, sample: Floats) -> Any:
    items, wanted = loaded.items, max(loaded.items.npartitions, loaded.counts[0] / ITEMS_IN_TILE)
    tiling = Tiling.of((sample[:, :2] + sample[:, 2:4]) / 2, min(16, int(np.ceil(np.log2(wanted)))))
    tiles = tiling.tiles(sample)[1]
    sizes = np.bincount(tiles, minlength=len(tiling.cuts)) * loaded.counts[0] / max(1, len(sample))
    # No tiling separates polygons that are stacked in one place, so their tile is sharded.
    shards = 1 + (sizes // (2 * ITEMS_IN_TILE)).astype(np.int64)
    tiled = mapped(items, partial(_tiled, tiling=tiling, shards=shards))
    gathered = tiled.shuffle(["tile", "cell"], npartitions=int((shards**2).sum()))
    return mapped(gathered, partial(_matched, tiling=tiling, job=loaded.job))


def _tiled(items: Any, tiling: Tiling, shards: Ints) -> Any:
    members, tiles = tiling.tiles(items[BOX].to_numpy())
    return in_cells(items.drop(columns=BOX[2:]).iloc[members].assign(tile=tiles), shards[tiles])


def _matched(cells: Any, tiling: Tiling, job: Job) -> Any:
    tables = [empty_table(cells, job)]
    for (tile, _), items in cells.sort_values("row").groupby(["tile", "cell"]):
        found, corners = found_in(items, job), items[BOX[:2]].to_numpy()
        # A pair may meet in several tiles. Keep it in the one with its overlap's lower left corner.
        pairs, homes = tiling.tiles(
            np.tile(np.maximum(corners[found.left], corners[found.right]), 2)
        )
        found, names = found.where(pairs[homes == tile]), items[["row", "id"]]
        tables.append(as_table(names.iloc[found.left], names.iloc[found.right], found.values, job))
    return pd.concat(tables, ignore_index=True)
