"""Shapefiles, record by record. GDAL would round numbers, resize fields and rewrite the .prj."""

import struct
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ...._util.arrays import Bools
from ....errors import InputError
from ...chunks import ReadOptions
from ...files import File
from ..layers import staged
from . import Copy, MismatchError, is_unchanged, require_same

_HEADER = 100  # bytes of .shp and .shx, whose lengths and offsets count pairs of bytes
_LARGEST = 2**32 - 2
_POINTS = (1, 11, 21)  # the types of shape that have no box
_DBF_COUNTS = struct.Struct(
    "<4xIHH"
)  # of records, of bytes in the header, and of bytes in a record
_AS_THEY_ARE = (".prj", ".cpg")


def copier(files: Sequence[File], path: Path) -> Copy:
    require_same("types of shape", files, (file.head(36)[32:] for file in files))
    # From the code page on; before it are the date and the count.
    require_same("fields", files, (_table_header(file)[29:] for file in files))
    require_same("code pages", files, ((_part(f, ".cpg"), f.origin.encoding) for f in files))
    require_same("CRS", files, (file.origin.info["crs"] for file in files))
    if len(files) > 1 and sum(file.path.stat().st_size for file in files) > _LARGEST:
        raise MismatchError("together the files pass the 4 GB that a shapefile can hold")

    def copy(chosen: Sequence[Bools]) -> list[str]:
        chosen = list(map(_among_all, files, chosen))
        with staged(path) as draft:
            with draft.open("wb") as shapes, draft.with_suffix(".shx").open("wb") as index:
                _write_shapes(files, chosen, shapes, index)
            if _table_header(files[0]):
                with draft.with_suffix(".dbf").open("wb") as table:
                    _write_table(files, chosen, table)
            for suffix in _AS_THEY_ARE:
                if (text := _part(files[0], suffix)) is not None:
                    draft.with_suffix(suffix).write_bytes(text)
        return []

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    return []


def _among_all(file: File, chosen: Bools) -> Bools:
    """Widen a mask of the records that were read to those marked as deleted too."""
    if file.origin.live is None:
        return chosen
    mask = file.origin.live.copy()
    mask[file.origin.live] = chosen
    return mask


def _part(file: File, suffix: str) -> bytes | None:
    path = file.origin.path.with_suffix(suffix)
    return path.read_bytes() if path.exists() else None


def _table_header(file: File) -> bytes:
    if not (path := file.origin.path.with_suffix(".dbf")).exists():
        return b""
    with path.open("rb") as table:
        _, size, _ = _DBF_COUNTS.unpack(start := table.read(_DBF_COUNTS.size))
        return start + table.read(max(0, size - len(start)))


def _shapes(file: File, chosen: Bools) -> Iterator[bytes]:
    """Yield the contents of the chosen records, wherever the index says that they are."""
    index = _part(file, ".shx") or b""
    entries = np.frombuffer(index, ">u4", 2 * file.origin.info["features"], _HEADER)
    size = file.path.stat().st_size
    with file.path.open("rb") as stream:
        for offset, length in entries.reshape(-1, 2)[chosen].tolist():
            stream.seek(2 * offset + 8)
            content = stream.read(min(2 * length, size))
            if len(content) < max(4, 2 * length):
                raise InputError(f"{file.name}: its .shx file points outside the shapefile")
            yield content


def _write_shapes(
    files: Sequence[File], chosen: Sequence[Bools], shapes: BinaryIO, index: BinaryIO
) -> None:
    box = [np.inf, np.inf, -np.inf, -np.inf]
    for stream in shapes, index:
        stream.seek(_HEADER)
    contents = (content for pair in zip(files, chosen, strict=True) for content in _shapes(*pair))
    for number, content in enumerate(contents, 1):
        index.write(struct.pack(">II", shapes.tell() // 2, len(content) // 2))
        shapes.write(struct.pack(">II", number, len(content) // 2) + content)
        if own := _box(content):
            box = [*map(min, box[:2], own[:2]), *map(max, box[2:], own[2:])]

    header = bytearray(files[0].head(_HEADER))
    if not is_unchanged(chosen) and box[0] <= box[2]:
        # The files' own ranges of Z and M still enclose what is left.
        ranges = np.array([struct.unpack("<4d", file.head(_HEADER)[68:]) for file in files])
        extremes = np.where([True, False] * 2, ranges.min(axis=0), ranges.max(axis=0))
        struct.pack_into("<8d", header, 36, *box, *extremes)
    for stream in shapes, index:
        struct.pack_into(">I", header, 24, stream.tell() // 2)
        stream.seek(0)
        stream.write(header)


def _box(content: bytes) -> tuple[float, ...]:
    if content[0] in _POINTS and len(content) >= 20:
        return struct.unpack_from("<2d", content, 4) * 2
    return struct.unpack_from("<4d", content, 4) if content[0] and len(content) >= 36 else ()


def _write_table(files: Sequence[File], chosen: Sequence[Bools], table: BinaryIO) -> None:
    header = bytearray(_table_header(files[0]))
    _, start, size = _DBF_COUNTS.unpack_from(header)
    struct.pack_into("<I", header, 4, sum(int(mask.sum()) for mask in chosen))
    table.write(header)
    for file, mask in zip(files, chosen, strict=True):
        with file.origin.path.with_suffix(".dbf").open("rb") as stream:
            for row in np.flatnonzero(mask).tolist():
                stream.seek(start + row * size)
                table.write(stream.read(size).ljust(size))
    table.write(b"\x1a")
