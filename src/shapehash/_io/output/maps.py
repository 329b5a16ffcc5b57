"""Matches and groups with their geometries, for a GIS."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ..._core.arrow import Columns
from ..._core.collection import Collection, Join
from ..._util.arrays import Ints, Objects
from ..._util.geometries import Geometries
from ..registry import save_features
from .tables import records


def write_pair_map(join: Join, columns: Sequence[str], path: Path) -> int:
    """Write two features for each pair, one for each side. Returns the number of pairs."""
    found, crs = join.held(), join.left.crs
    sides = geometries(join.left, found.left, crs), geometries(join.right, found.right, crs)
    rows = [
        {**row, "pair": number, "side": side}
        for number, row in enumerate(records(next(join.tables(columns))))
        for side in ("left", "right")
    ]
    save_features(np.column_stack(sides).ravel(), rows, crs, path)
    return len(found.left)


def write_item_map(items: Collection, rows: Ints, table: Columns, path: Path) -> None:
    save_features(items.exported(rows), list(records(table)), items.crs, path)


def geometries(items: Collection, rows: Ints, crs: str | None) -> Objects:
    given = Geometries(items.exported(rows), items.crs)
    return given.in_crs(crs, lambda position: f"item {items.ids(rows)[position]!r}")
