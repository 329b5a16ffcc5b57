"""Telling a long table of histograms, and its columns of ids, keys and weights."""

import itertools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from ..._core.properties import column_for, find_column, listing
from ...errors import InputError
from ..chunks import ReadOptions, means_file
from ..column_names import KEYS, WEIGHTS
from ..formats.table import Table, plain, python_values
from .keys import among, guesses, is_named_like_id, named_in_options
from .numbers import looks_numeric, sampled
from .track_columns import words_of

INDEXES = ("", "__index_level_0__", "Unnamed: 0")  # as pandas writes its own

_MOST_COLUMNS = 8  # of a long table that no option names
_KEY_WORDS = {*KEYS, "kmer", "ngram", "item", "gene", "otu", "taxon", "species", "tag", "bucket"}
_WEIGHT_WORDS = {*WEIGHTS, "counts", "cnt", "n", "freq", "tf", "tfidf", "abundance", "reads"}
_WEIGHT_WORDS |= {"quantity", "qty", "amount", "rating", "plays", "occurrences"}


class LongColumns(NamedTuple):
    id: str | None  # None if no column is plainly the id
    key: str
    weight: str


def long_columns(table: Table, options: ReadOptions) -> LongColumns | None:
    """Return the columns of a long table, or None if it is not one."""
    names = table.measured()
    key, weight = (
        column_for(table.names if options.key else names, options.key, *KEYS),
        table.measure(options.weight, *WEIGHTS),
    )
    asked = bool(options.key or options.weight)
    if not (asked or guesses(options)):
        return None
    # In a wide table of word counts, any of the usual names may be a key.
    if key is not None and weight is not None and (asked or len(names) <= _MOST_COLUMNS):
        return LongColumns(_id_column(table, options, key, weight), key, weight)
    found = _by_shape(table, options)
    if not asked:
        return found
    if found and key in (None, found.key) and weight in (None, found.weight):
        return found
    raise InputError(f"a long table needs both --key and --weight; {listing(table.names)}")


def _id_column(table: Table, options: ReadOptions, key: str, weight: str) -> str | None:
    others = [name for name in table.measured() if name not in (key, weight, *INDEXES)]
    if (name := find_column(table.names, options.id or "id")) is not None or options.id:
        return name
    likely = list(filter(is_named_like_id, others)) or others
    return likely[0] if len(likely) == 1 else None


def _by_shape(table: Table, options: ReadOptions) -> LongColumns | None:
    names, width = table.measured(), 2 if means_file(table.names, options) else 3
    named = among(table.names, named_in_options(options))
    id_ = find_column(names, options.id or "id") if width == 3 else None
    labels = {*named, *INDEXES, *table.labels}
    if len(names) > width:
        names = [name for name in names if name == id_ or name not in labels]
    if not width <= len(names) <= _MOST_COLUMNS or not len(first := table.first()[:256]):
        return None
    if len(names) > width:
        names = [name for name in names if name == id_ or not _is_attribute(name, first[name])]
    if len(names) != width:
        return None
    numeric = [name for name in names if name not in labels and looks_numeric(first[name])]
    if not (measures := [name for name in numeric if not is_named_like_id(name)]):
        return None
    weight = next(filter(_is_weight_name, reversed(measures)), measures[-1])
    # Of two columns that could each be the key, the one named so is, or else the later.
    rest = sorted(
        (name for name in names if name != weight),
        key=lambda n: (n != id_, n not in labels, is_key_name(n)),
    )
    key = rest[-1]
    if key in named or not all(_are_labels(first[name]) for name in rest):
        return None
    key_is_plain = key not in measures or is_key_name(key)
    if width == 2:
        is_distinct = len(set(cells := _cells(first[key]))) == len(cells)
        told = key_is_plain or _is_weight_name(weight) or (table.headless and is_distinct)
        return LongColumns(None, key, weight) if told else None
    id_is_plain = rest[0] not in measures
    signs = id_is_plain + key_is_plain + _is_weight_name(weight)
    id_repeats, key_repeats = (len(set(_cells(first[name]))) < len(first) for name in rest)
    if (
        (signs >= 2 and id_repeats)
        or (signs == 3 and (key_repeats or is_named_like_id(key) or is_key_name(key)))
        or ((signs > id_is_plain or table.headless) and runs_like_long(first, [*rest, weight]))
    ):
        return LongColumns(rest[0], key, weight)
    return None


def runs_like_long(first: pa.Table, names: Sequence[str]) -> bool:
    """Say whether there are runs of one id, each with distinct keys and positive weights."""
    if len(names) != 3 or not all(_are_labels(first[name]) for name in names[:2]):
        return False
    ids, keys = (_cells(first[name]) for name in names[:2])
    runs = 1 + sum(a != b for a, b in itertools.pairwise(ids))
    return (
        runs == len(set(ids)) <= len(ids) / 2
        and len(set(zip(ids, keys, strict=True))) == len(ids) >= 4
        and bool((sampled(first[names[2]]) > 0).all())
    )


def _is_attribute(name: str, column: pa.ChunkedArray) -> bool:
    """A time, or text that is not named like an id or a key, has no part in a long table."""
    if is_named_like_id(name) or is_key_name(name):
        return False
    return name.lower() == "timestamp" or not looks_numeric(column)


def is_key_name(name: str) -> bool:
    """Say yes to word and gene_name, but not to word_count."""
    words = set(words_of(name)) - {"id", "name", "code", "index", "idx"}
    return len(words) == 1 and words <= _KEY_WORDS


def _is_weight_name(name: str) -> bool:
    return bool(_WEIGHT_WORDS & set(words_of(name)))


def _cells(column: pa.ChunkedArray) -> list[object]:
    return python_values(plain(column[:256]))


def _are_labels(column: pa.ChunkedArray) -> bool:
    """Ids and keys are text or whole numbers, and none is missing."""
    if pa.types.is_nested(column.type) or {None, ""} & set(_cells(column)):
        return False
    values = sampled(column)
    return bool(np.isnan(values).any() or (np.floor(values) == values).all())
