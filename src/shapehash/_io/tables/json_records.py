"""JSON Lines whose records are histograms, or the rows of a table."""

import itertools
from collections.abc import Iterator
from typing import Any

from ..._core.arrow import table_of
from ..._core.properties import Properties, column_for, find_column
from ...errors import InputError
from ...histograms._inputs import Listed, Weights
from ..chunks import Chunk, JsonBatches, OpenedFile, ReadOptions, spells_integer, typed
from ..files import File
from ..formats.table import Table, TableChunk
from .layouts import has_named_layout, open_table


def open_records(file: File, batches: JsonBatches, first: Any, options: ReadOptions) -> OpenedFile:
    fields = first if isinstance(first, dict) else {}

    def chunks() -> Iterator[TableChunk]:
        for numbers, records in batches():
            if not all(isinstance(record, dict) for record in records):
                raise InputError(f"one of records {numbers[0]} to {numbers[-1]} is not an object")
            yield TableChunk(table_of(records, list(fields)), numbers)

    nested = [name for name, value in fields.items() if isinstance(value, dict | list)]
    table = Table(list(fields), chunks, "record")
    if not nested and fields and has_named_layout(table, options):
        file.origin.fields, file.origin.is_table = frozenset(fields), True
        return open_table(file, table, options)

    member = column_for(nested, options.weight, "weights", "histogram", "counts", "weight")
    if member is None and len(nested) > 1:
        raise InputError(
            f"each of {', '.join(map(repr, nested))} could be the histogram; name one with --weight"
        )
    member = member or next(iter(nested), None)
    keys = column_for(nested, options.key, "keys")
    id_name = find_column(fields, options.id or "id")
    file.origin.fields = frozenset(filter(None, [member, keys]))

    def split(record: Any, number: int) -> tuple[Any, dict[str, Any]]:
        """The histogram, and the record's other members."""
        if not isinstance(record, dict):
            return record, {}
        if member is None:
            others = {id_name: record[id_name]} if id_name and id_name in record else {}
            return {key: value for key, value in record.items() if key != id_name}, others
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
        flat = Listed(histograms).flat(lambda position: f"record {numbers[position]}")
        if integer_keys:
            flat = Weights.of(
                typed(list(map(str, flat.vocabulary))), flat.codes, flat.weights, flat.starts
            )
        return Chunk(flat, numbers, Properties(list(others)))

    return OpenedFile(lambda: itertools.starmap(chunk, batches()), "record", "histograms")
