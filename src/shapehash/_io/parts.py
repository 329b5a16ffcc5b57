"""A long table that is stored in several Parquet files, so that an item may have a part in each."""

from collections.abc import Hashable, Sequence
from dataclasses import replace

import numpy as np

from .._core.properties import Properties
from .._kinds import HISTOGRAMS
from .._util.arrays import Ints, owners, starts_of
from ..histograms._inputs import Weights
from .chunks import Chunk, FileChunk, OpenedFile, ReadOptions, means_file
from .files import File


def holds_parts(file: File, opened: OpenedFile) -> bool:
    is_long = opened.kind == HISTOGRAMS.name and opened.item_of_record is not None
    return is_long and file.origin.format == "parquet"


def shares_items(opened: OpenedFile, options: ReadOptions) -> bool:
    """Say whether an id in this file of parts means the same item in the others."""
    return not (options.row_ids or means_file(opened.table.names, options))


def has_text_keys(parts: Weights) -> bool:
    return any(isinstance(key, str) for key in parts.vocabulary)


def with_text_keys(parts: Weights) -> Weights:
    """Keys that all spell integers were read as such, but another part of the table has others."""
    return Weights.of(list(map(str, parts.vocabulary)), parts.codes, parts.weights, parts.starts)


def added_up(chunks: Sequence[Weights], names: Sequence[Hashable]) -> tuple[Weights, Ints]:
    """Make one histogram of the parts that have one name. Also returns each part's histogram."""
    parts, numbers = Weights.joined(chunks), dict[Hashable, int]()
    items = np.array([numbers.setdefault(name, len(numbers)) for name in names], np.int64)
    entries = items[owners(parts.starts)]
    order = np.argsort(entries, kind="stable")
    starts = starts_of(np.bincount(entries, minlength=len(numbers)))
    whole = replace(parts, codes=parts.codes[order], weights=parts.weights[order], starts=starts)
    return whole, items


def spanning_notes(count: int) -> list[str]:
    how_many = "1 histogram has" if count == 1 else f"{count:,} histograms have"
    note = f"{how_many} rows in several files, which add up; --row-ids keeps them apart"
    return [note] if count else []


def joined(chunks: Sequence[FileChunk], options: ReadOptions) -> tuple[list[FileChunk], Ints]:
    """Move each item's later parts to its first. Also returns the item of each part."""
    starts = starts_of([len(one.chunk.numbers) for one in chunks]).tolist()
    names: list[Hashable] = [(position,) for position in range(starts[-1])]  # unlike any id
    parted = [n for n, (file, opened, _) in enumerate(chunks) if holds_parts(file, opened)]
    text_keys = any(has_text_keys(chunks[n].chunk.items) for n in parted)
    parts = [one.chunk.items for one in chunks]
    for n in parted:
        _, opened, chunk = chunks[n]
        parts[n] = with_text_keys(parts[n]) if text_keys else parts[n]
        if chunk.ids and shares_items(opened, options):
            names[starts[n] : starts[n + 1]] = chunk.ids
    whole, items = added_up(parts, names)
    is_first, result = np.diff(np.maximum.accumulate(items), prepend=-1) > 0, []
    for (file, opened, chunk), start, stop in zip(chunks, starts, starts[1:], strict=False):
        if len(kept := np.flatnonzero(is_first[start:stop])):
            first = items[start + kept[0]]
            own = Chunk(
                _compact(whole[first : first + len(kept)]),
                [chunk.numbers[n] for n in kept.tolist()],
                Properties(chunk.properties.at(kept)),
                chunk.ids and [chunk.ids[n] for n in kept.tolist()],
            )
            result.append(FileChunk(file, opened, own))
    return result, items


def _compact(some: Weights) -> Weights:
    """Leave out the keys that are not used, or each chunk would list those of all the files."""
    used, codes = np.unique(some.codes, return_inverse=True)
    keys = [some.vocabulary[code] for code in used.tolist()]
    return Weights(keys, some.hashes[used], codes, some.weights, some.starts)
