"""Histograms in several Parquet files, whose keys must agree and whose items may have parts."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np

from .._core.properties import Properties
from .._kinds import HISTOGRAMS
from .._util.arrays import Ints, owners, starts_of
from ..histograms._inputs import Weights
from .chunks import Chunk, FileChunk, OpenedFile, ReadOptions, means_file
from .files import File, naming


def shares_keys(file: File, opened: OpenedFile) -> bool:
    """Say whether it is among the files whose keys are integers only if all of theirs are."""
    return opened.kind == HISTOGRAMS.name and file.origin.format == "parquet"


def holds_parts(file: File, opened: OpenedFile) -> bool:
    return shares_keys(file, opened) and opened.item_of_record is not None


def shares_items(opened: OpenedFile, options: ReadOptions) -> bool:
    """Say whether an id in this file of parts means the same item in the others."""
    return not (options.row_ids or means_file(opened.table.names, options))


def has_text_keys(parts: Weights) -> bool:
    return any(isinstance(key, str) for key in parts.vocabulary)


def starts_with_text_keys(file: File, opened: OpenedFile) -> bool:
    """A table's first chunk has all its keys."""
    with naming(file.name):
        return any(has_text_keys(chunk.items) for chunk in islice(opened.chunks(), 1))


def with_text_keys(parts: Weights) -> Weights:
    """Keys that all spell integers were read as such, but another file or piece has others."""
    return Weights.of(list(map(str, parts.vocabulary)), parts.codes, parts.weights, parts.starts)


def added_up(parts: Weights, names: Sequence[Hashable]) -> tuple[Weights, Ints]:
    """Make one histogram of the parts that have one name. Also returns each part's histogram."""
    numbers: dict[Hashable, int] = {}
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
    for n, (file, opened, chunk) in enumerate(chunks):
        if chunk.ids and holds_parts(file, opened) and shares_items(opened, options):
            names[starts[n] : starts[n + 1]] = chunk.ids
    whole, items = added_up(Weights.joined([one.chunk.items for one in chunks]), names)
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
