"""From the rows of kept items to the records of their files."""

import numpy as np

from ..._util.arrays import Bools, Ints
from ..chunks import means_file
from ..source import FileSource


def chosen_records(source: FileSource, rows: Ints) -> list[Bools]:
    """Return for each file a mask of the records that make up the items in these rows."""
    counts = {id(file): 0 for file, _ in source.files}
    for file, _, chunk in source.all_chunks:
        counts[id(file)] += len(chunk.numbers)
    chosen = np.isin(source.item_of_part, rows)
    masks = np.split(chosen, np.cumsum(list(counts.values()))[:-1])
    return [
        mask[opened.item_of_record()] if opened.item_of_record else mask
        for mask, (_, opened) in zip(masks, source.files, strict=True)
    ]


def told_apart_by_file(source: FileSource) -> bool:
    """Say whether the rows of different items would run together in one file."""
    return len(source.files) > 1 and any(
        source.options.row_ids or means_file(opened.table.names, source.options)
        for _, opened in source.files
        if opened.item_of_record
    )
