"""From a file to items of one kind: its format's reader, then what makes sense of that."""

from typing import Any

from .chunks import JsonRecords, Matrix, OpenedFile, ReadOptions
from .files import File, OtherKindError
from .registry import reader_for
from .tables.features import of_one_kind
from .tables.partitions import items_with_partitions


def interpret(file: File, raw: Any, options: ReadOptions) -> OpenedFile:
    """Make sense of what `open_raw` returns."""
    if isinstance(raw, Matrix):
        from .tables.histograms import open_matrix

        raw = open_matrix(raw.rows)
    elif not isinstance(raw, OpenedFile):
        from .tables.layouts import open_table

        raw = open_table(file, raw, options)
    opened = of_one_kind(
        file, items_with_partitions(file, raw) if file.partitions else raw, options
    )
    if options.kind and opened.kind not in (None, options.kind):
        raise OtherKindError(f"it holds {opened.kind}, not {options.kind}")
    return opened


def open_raw(file: File, options: ReadOptions) -> Any:
    """Return an OpenedFile, or a Table or a Matrix whose rows the caller must make sense of."""
    raw = reader_for(file.head())(file, options)
    if not isinstance(raw, JsonRecords):
        return raw
    from .tables.json_records import open_records

    return open_records(file, raw.batches, raw.first, options)
