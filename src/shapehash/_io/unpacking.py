"""From the paths that users give to plain local files: folders, gzip, zip and standard input."""

import gzip
import os
import shutil
import sys
import zipfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import IO

from ..errors import InputError
from .files import SIDECARS, File, Scratch, naming, unpacking_errors
from .folders import (
    GEODATABASE,
    data_among,
    files_in,
    is_of_geodatabase,
    is_tentative,
    not_read,
    set_partitions,
)

_ALWAYS_UNPACKED = 2**28  # bytes
_MOST_GROWTH = 200  # beyond those; real data unpacks to 5 to 30 times its size


def expand(paths: Iterable[Path], *, tentative: bool = False) -> tuple[list[File], list[str]]:
    """Return the files to read, and notes on those that were passed over.

    Files that may not be data come only if there is no other, or the caller takes `tentative` ones.
    """
    files, folders, notes, scratch = [], [], list[str](), Scratch()
    for given, path in ((one, found) for one in paths for found in files_in(one, notes)):
        packed = File("standard input" if str(path) == "-" else str(path), path, scratch)
        packed.tentative = path != given and is_tentative(path)
        with naming(packed.name):
            for file in _unpacked(packed, notes):
                name = Path(file.name)
                if name.name.lower() == GEODATABASE:
                    file.name = str(name.parent)
                files.append(file)
                folders.append(name.parts[len(given.parts) : -1])
    set_partitions(files, folders)
    unsure = [file.name for file in files if file.tentative]
    if not tentative and 0 < len(unsure) < len(files):
        notes.append(not_read(unsure, "such a file may not be data; name it to have it read"))
        files = [file for file in files if not file.tentative]
    return files, notes


def _unpacked(file: File, notes: list[str]) -> list[File]:
    if str(file.path) == "-" or not file.path.is_file():  # a pipe can be read only once
        stream = sys.stdin.buffer if str(file.path) == "-" else _open_pipe(file.path)
        file.path = file.scratch.folder() / "data"
        with stream, file.path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
    most_bytes = max(_ALWAYS_UNPACKED, _MOST_GROWTH * file.path.stat().st_size)
    with unpacking_errors():
        _gunzip(file, most_bytes)
        is_zip = file.head(4) in (b"PK\3\4", b"PK\5\6")
        return _unzipped(file, most_bytes, notes) if is_zip else [file]


def _gunzip(file: File, most_bytes: int) -> int:
    """Unpack the file if it is gzip. Returns the bytes written."""
    if file.head(2) != b"\x1f\x8b":
        return 0
    packed, file.path = file.path, file.scratch.folder() / "data"
    with gzip.open(packed) as unpacking:
        _copy(unpacking, file.path, most_bytes)  # type: ignore[arg-type]
    return file.path.stat().st_size


def _open_pipe(path: Path) -> IO[bytes]:
    if path.exists() and not path.is_fifo():
        raise InputError("it is not an ordinary file")
    return path.open("rb")


def _unzipped(file: File, most_bytes: int, notes: list[str]) -> list[File]:
    """Members get names of our own, so that theirs cannot lead out of the folder."""
    with zipfile.ZipFile(file.path) as archive:
        members = {PurePosixPath(m.filename): m for m in archive.infolist() if not m.is_dir()}
        if (size := sum(member.file_size for member in members.values())) > most_bytes:
            raise _too_large(most_bytes)
        is_workbook = any(str(name) in ("[Content_Types].xml", "mimetype") for name in members)
        if is_workbook or (members and all(name.suffix == ".npy" for name in members)):
            return [file]
        by_lower_case = {str(name).lower(): name for name in members}
        files, (names, passed_over) = [], data_among(members)
        if not file.name.lower().endswith(".kmz"):  # whose icons and models are its own parts
            notes += [f"{file.name}: {note}" for note in passed_over]
        for name in names:
            folder, parts = file.scratch.folder(), _parts_of(name, by_lower_case)
            for target, part in parts.items():
                with archive.open(members[part]) as stream:
                    _copy(stream, folder / target, most_bytes)
            unpacked = File(f"{file.name}{os.sep}{name}", folder / next(iter(parts)), file.scratch)
            unpacked.archive, unpacked.member = file.path, members[name].filename
            unpacked.tentative = is_tentative(name)
            if name.suffix.lower() == ".gz":  # as in the exports of fitness services
                size += _gunzip(unpacked, most_bytes)
                if size > most_bytes:
                    raise _too_large(most_bytes)
            files.append(unpacked)
    if not files:
        cause = "the archive holds no file of a format that shapehash reads"
        raise InputError("; ".join([cause, *passed_over]))
    return files


def _parts_of(name: PurePosixPath, members: dict[str, PurePosixPath]) -> dict[str, PurePosixPath]:
    """Return a member, and then those that are read with it, by the names to unpack them under."""
    if name.name.lower() == GEODATABASE:
        beside = (other for other in members.values() if other.parent == name.parent)
        own = (other for other in beside if is_of_geodatabase(other))
        return {GEODATABASE: name} | {other.name: other for other in own}
    suffix = name.suffix.lower()
    sidecars = {
        f"data{extension}": members[sidecar]
        for extension in (SIDECARS if suffix == ".shp" else ())
        if (sidecar := str(name.with_suffix(extension)).lower()) in members
    }
    return {f"data{suffix}": name} | sidecars


def _copy(stream: IO[bytes], target: Path, most_bytes: int) -> None:
    with target.open("wb") as copy:
        while block := stream.read(2**20):
            if copy.tell() + len(block) > most_bytes:
                raise _too_large(most_bytes)
            copy.write(block)


def _too_large(most_bytes: int) -> InputError:
    return InputError(
        f"it unpacks to over {most_bytes:,} bytes, the limit for its size; unpack it first"
    )
