"""Handling skew: a bucket that is too large for one task is sharded into a grid of cells."""

from typing import Any

import numpy as np

from .._util.arrays import Ints, owners, starts_of
from ._job import LEFT, RIGHT


def _row_hashes(rows: Ints) -> Any:
    """Hash row numbers by Fibonacci hashing."""
    return (rows.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(33)).astype(
        np.int64
    )


def one_in(items: Any, every: int) -> Any:
    """Sample about one item in `every`, whatever the partitioning."""
    return items[_row_hashes(items["row"].to_numpy()) % every == 0]


def in_cells(members: Any, shards: Ints) -> Any:
    """Copy each member to the cells that need it. `shards` is its bucket's number of shards.

    Cell (i, j) has shard i on the left and shard j on the right, so each pair meets in one cell.
    """
    starts = starts_of(2 * shards - 1)
    member = owners(starts)
    count, copy = shards[member], np.arange(len(member)) - starts[member]
    own = _row_hashes(members["row"].to_numpy()[member]) % count
    other = (own + np.where(copy < count, copy, copy - count + 1)) % count
    roles = np.select([copy == 0, copy < count], [LEFT | RIGHT, LEFT], RIGHT).astype(np.int8)
    roles &= members["roles"].to_numpy()[member]
    cells = np.where(copy < count, own * count + other, other * count + own).astype(np.uint32)
    return members.iloc[member].assign(roles=roles, cell=cells)[roles != 0].reset_index(drop=True)
