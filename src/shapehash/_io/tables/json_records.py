"""JSON Lines whose records are histograms, or the rows of a table."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from ..._core.arrow import table_of
from ..._core.inputs import some_of
from ..._core.properties import Properties, column_for, find_column
from ...errors import InputError
from ...histograms._inputs import Listed, Weights
from ..chunks import Chunk, JsonBatches, OpenedFile, ReadOptions, spells_integer, typed
from ..files import File
from ..formats.table import Table, TableChunk
from .keys import (
    among,
    describe,
    guesses,
    ignored,
    is_named_like_id,
    named_in_options,
    note_absent,
    note_ids,
)
from .layouts import has_named_layout, open_table
from .lines import holds_lines
from .numbers import is_blank
from .places import check_places, is_shape, not_histograms
from .wide import ROWS_WEIGHED, outweighs_note


def open_records(file: File, batches: JsonBatches, first: Any, options: ReadOptions) -> OpenedFile:
    fields = first if isinstance(first, dict) else {}

    def chunks() -> Iterator[TableChunk]:
        for numbers, records in batches():
            if not all(isinstance(record, dict) for record in records):
                raise InputError(f"one of records {numbers[0]} to {numbers[-1]} is not an object")
            yield TableChunk(table_of(records, list(fields)), numbers)

    if options.transpose:
        raise InputError("JSON has a record for each item, so --transpose does not apply to it")
    if str(fields.get("format")).startswith("Biological Observation Matrix"):
        raise InputError("it is BIOM as JSON; convert it with: biom convert --to-tsv")
    table = Table(list(fields), chunks, "record", ignored=among(list(fields), ignored(options)))
    nested = [name for name in table.measured() if isinstance(fields[name], dict | list)]
    lists = [name for name in nested if isinstance(fields[name], list)]
    has_lines = len(nested) == 1 and lists and holds_lines(table, lists[0], options)
    if has_lines or (not nested and fields and has_named_layout(table, options)):
        file.origin.fields, file.origin.is_table = frozenset(fields), True
        return open_table(file, table, options)

    note_absent(file, table.names, options)
    members = _Members(fields, options)
    member = _histogram_member(fields, nested, options)
    keys = column_for(nested, options.key, "keys")
    file.origin.fields = frozenset(filter(None, [member, keys]))
    if member is None and fields:
        _check_flat(file, table, fields, members, options)

    def split(record: Any, number: int) -> tuple[Any, dict[str, Any]]:
        """The histogram, and the record's other members."""
        if not isinstance(record, dict):
            return record, {}
        if member is None:
            return members.split(record)
        if member not in record:
            raise InputError(f"record {number} has no {member!r}")
        weights, names = record[member], record.get(keys)
        if keys is not None:
            paired = (
                isinstance(names, list) and isinstance(weights, list) and len(names) == len(weights)
            )
            if (
                not paired
                or not all(type(name) in (str, int) for name in names or [])
                or len(set(names or [])) < len(weights)
            ):
                raise InputError(f"record {number} needs one distinct key for each weight")
            weights = dict(zip(names or [], weights, strict=True))
        return weights, {
            name: value for name, value in record.items() if name not in (member, keys)
        }

    def text_keys() -> Iterator[str]:
        for numbers, records in batches():
            for histogram, _ in map(split, records, numbers):
                yield from (
                    (k for k in histogram if isinstance(k, str))
                    if isinstance(histogram, dict)
                    else ()
                )

    integer_keys = all(map(spells_integer, text_keys()))

    def chunk(numbers: range, records: list[Any]) -> Chunk:
        histograms, others = zip(*map(split, records, numbers), strict=True)

        def label(position: int) -> str:
            return f"record {numbers[position]}"

        try:
            flat = Listed(histograms).flat(label)
        except InputError:  # blanks are rare, so they are looked for only now
            flat = Listed(list(map(_without_blanks, histograms))).flat(label)
        if integer_keys:
            flat = Weights.of(
                typed(list(map(str, flat.vocabulary))), flat.codes, flat.weights, flat.starts
            )
        return Chunk(flat, numbers, Properties(list(others)))

    def all_chunks() -> Iterator[Chunk]:
        yield from itertools.starmap(chunk, batches())
        note_ids(file, [name for name in members.numeric_ids if name not in fields])

    if member is not None:
        listed, left_out = f"weights from {member!r:.60}", []
    elif isinstance(first, dict):
        own, others = members.split(fields)
        listed = f"keys are the members, at first {some_of(list(own)) or 'none'}"
        left_out = [name for name in others if name != members.id_name]
        note_ids(file, [name for name in members.numeric_ids if name in fields])
        records = (record for _, some in batches() for record in some if isinstance(record, dict))
        _note_outweighing(file, (members.split(record)[0] for record in records))
    else:
        listed, left_out = "keys are positions in the list, from 0", []
    layout = describe(members.id_name, listed, left_out, options)
    return OpenedFile(all_chunks, "record", "histograms", layout=layout)


class _Members:
    """Sorts the members of records into keys and properties, as they are met."""

    def __init__(self, fields: dict[str, Any], options: ReadOptions) -> None:
        self._guesses = guesses(options)
        is_key = options.row_ids and not self._guesses
        self.id_name = None if is_key else find_column(fields, options.id or "id")
        self._named = [*named_in_options(options), *filter(None, [self.id_name])]
        self._seen: set[str] = set()
        self._others: list[str] = []
        self.numeric_ids: list[str] = []

    def split(self, record: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        if not self._seen.issuperset(record):
            self._meet({name: value for name, value in record.items() if name not in self._seen})
        weights = record.copy()
        return weights, {name: weights.pop(name) for name in self._others if name in record}

    def _meet(self, new: dict[str, Any]) -> None:
        self._seen.update(new)
        self._others += among(list(new), self._named)
        for name in new if self._guesses else ():
            # One record cannot show whether id_7 is among a series of keys.
            if name not in self._others and is_named_like_id(name) and not name[-1].isdigit():
                self._others.append(name)
                self.numeric_ids += [name] * isinstance(new[name], int | float)


def _histogram_member(
    fields: dict[str, Any], nested: list[str], options: ReadOptions
) -> str | None:
    """Find the list or object that holds the weights, unless the record itself does."""
    member = column_for(nested, options.weight, "weights", "histogram", "counts", "weight")
    if member is not None:
        return member
    nested = [name for name in nested if name not in among(nested, named_in_options(options))]
    shapes = [name for name in nested if is_shape(name, fields[name])]
    if shapes and options.kind != "histograms":
        raise not_histograms(shapes)
    if len(nested) > 1:
        raise InputError(
            f"each of {', '.join(map(repr, nested))} could be the histogram; name one with --weight"
        )
    return next(iter(nested), None)


def _check_flat(
    file: File, table: Table, fields: dict[str, Any], members: _Members, options: ReadOptions
) -> None:
    own = members.split(fields)[0]
    numeric = [name for name, value in own.items() if not isinstance(value, str)]
    text = [name for name, value in own.items() if isinstance(value, str)]
    check_places(file, table.first(), numeric, text, options)


def _without_blanks(histogram: Any) -> Any:
    def is_missing(weight: Any) -> bool:
        return weight is None or (isinstance(weight, str) and is_blank(weight))

    if isinstance(histogram, dict):
        return {key: weight for key, weight in histogram.items() if not is_missing(weight)}
    if isinstance(histogram, list):
        return [0 if is_missing(weight) else weight for weight in histogram]
    return histogram


def _note_outweighing(file: File, histograms: Iterator[dict[str, Any]]) -> None:
    heaviest, count = None, 0
    for histogram in itertools.islice(histograms, ROWS_WEIGHED):
        if weights := {k: w for k, w in histogram.items() if isinstance(w, int | float) and w}:
            heaviest = max(weights, key=weights.__getitem__) if heaviest is None else heaviest
            with suppress(OverflowError):  # a later check names the weight
                if not 2 * weights.get(heaviest, 0) > sum(weights.values()):
                    return
            count += len(weights) > 1
    if count > 1:
        file.note(outweighs_note(heaviest, ROWS_WEIGHED if next(histograms, None) else None))
