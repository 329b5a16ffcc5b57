"""Telling files apart by their contents, and writing them whole or not at all."""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from .._errors import InputError
from .dataset import Dataset, Reading

_SQLITE = b"SQLite format 3\0"


def is_index(path: Path) -> bool:
    with naming(path):
        return _first_bytes(path).startswith(_SQLITE)


def read(path: Path, reading: Reading) -> Dataset:
    """Each reader is imported when it is needed, as Arrow alone takes a tenth of a second."""
    with naming(path):
        start = _first_bytes(path)
        if start.startswith(_SQLITE):
            raise InputError("it is an SQLite database, but a file of items belongs here")
        if start.startswith(b"PAR1"):
            from .geoparquet import read_geoparquet

            return read_geoparquet(path, reading)
        # Skips any byte-order mark, and the zeros of UTF-16 and UTF-32.
        first = start.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1]
        if first == b"{":
            from .geojson import read_geojson

            return read_geojson(path, reading)
        raise InputError("it is neither GeoJSON nor GeoParquet" if first else "the file is empty")


@contextmanager
def naming(path: Path) -> Iterator[None]:
    """Put the file's name before any error about its contents."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def output_format(path: Path, formats: Mapping[str, str], taken: Iterable[Path]) -> str:
    """The format that an output's extension asks for. Call it before the work, to fail early."""
    for other in taken:
        linked = path.exists() and other.exists() and path.samefile(other)
        if linked or path.resolve() == other.resolve():
            raise InputError(f"{path} is already an input or an output; choose another name")
    if path.suffix.lower() not in formats:
        raise InputError(f"{path}: the name must end with one of {', '.join(formats)}")
    if not path.resolve().parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file")
    return formats[path.suffix.lower()]


@contextmanager
def whole_or_nothing(path: Path) -> Iterator[BinaryIO]:
    target = path.resolve()
    partial = target.with_name(f".shapehash-{os.urandom(6).hex()}.part")
    try:
        with partial.open("xb") as file:
            yield file
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}") from None
    finally:
        partial.unlink(missing_ok=True)


def _first_bytes(path: Path) -> bytes:
    if path.exists() and not path.is_file():
        raise InputError("it is not an ordinary file")
    with path.open("rb") as file:
        return file.read(4096)
