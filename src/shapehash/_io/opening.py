"""Telling a file's format from its first bytes. Each reader is imported only if it is needed."""

from typing import TYPE_CHECKING

from ..errors import InputError
from .chunks import OpenedFile, ReadOptions
from .files import File
from .tables.features import of_one_kind

if TYPE_CHECKING:
    from .formats.table import Table

_UNSUPPORTED = {
    b"\x1f\x8b": "packed twice",
    b"BZh": "packed with bzip2; unpack it first",
    b"\xfd7zXZ": "packed with xz; unpack it first",
    b"\x28\xb5\x2f\xfd": "packed with zstd; unpack it first",
    b"\xd0\xcf\x11\xe0": "an Excel workbook; save it as CSV",
}


def open_file(file: File, options: ReadOptions) -> OpenedFile:
    raw = open_raw(file, options)
    if not isinstance(raw, OpenedFile):
        from .tables.layouts import open_table

        raw = open_table(file, raw, options)
    opened = of_one_kind(file, raw, options)
    if options.kind and opened.kind not in (None, options.kind):
        raise InputError(f"it holds {opened.kind}, not {options.kind}")
    return opened


def open_raw(file: File, options: ReadOptions) -> "OpenedFile | Table":
    """A table is returned as it is, for the caller to say what its rows mean."""
    start = file.head()
    for mark, what in _UNSUPPORTED.items():
        if start.startswith(mark):
            raise InputError(f"it is {what}")
    if extension := _for_gdal(start):
        from .formats.gdal import open_with_gdal

        return open_with_gdal(file, extension, options)
    if start.startswith((b"\x93NUMPY", b"PK\3\4")):
        from .tables.histograms import open_array

        return open_array(file)

    # Skips any byte-order mark, and the zeros of UTF-16 and UTF-32.
    text = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0\x1e \t\r\n")
    if not text and len(start) < 4096:
        raise InputError("the file is empty")
    if text.startswith((b"{", b"[")):
        from .formats.json import open_json

        return open_json(file, options)
    if text.startswith(b"<"):
        from .formats.xml import open_xml

        return open_xml(file, options)

    from .formats.csv import open_csv
    from .formats.parquet import open_parquet

    if file.name.lower().endswith(("json", "jsonl")) and not start.startswith(b"PAR1"):
        raise InputError(
            f"it is not JSON, as it starts with {text[:20].decode(errors='replace')!r}"
        )
    return open_parquet(file) if start.startswith(b"PAR1") else open_csv(file, options)


def _for_gdal(start: bytes) -> str | None:
    if start.startswith(b"SQLite format 3\0"):
        if start[68:70] != b"GP":
            raise InputError("it is an index or another database, but a file of items belongs here")
        return ".gpkg"
    if start.startswith(b"fgb\3fgb") and b"\0" in start[:12]:
        return ".fgb"
    return ".shp" if start.startswith(b"\0\0\x27\x0a") else None
