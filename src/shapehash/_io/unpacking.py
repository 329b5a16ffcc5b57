"""From the paths that users give to plain local files: folders, gzip, zip and standard input."""

import gzip
import os
import shutil
import sys
import zipfile
from collections.abc import Iterable
from pathlib import Path, PurePosixPath
from typing import IO
from urllib.parse import unquote

from ..errors import InputError
from .files import SIDECARS, File, Scratch, naming, unpacking_errors
from .registry import READ_EXTENSIONS

_ALWAYS_UNPACKED = 2**28  # bytes
_MOST_GROWTH = 200  # beyond those; real data unpacks to 5 to 30 times its size


def files_in(path: Path) -> list[Path]:
    """The path itself, or the files of known formats in and below a folder, by name."""
    if not path.is_dir():
        return [path]
    found = sorted(
        p for p in path.rglob("*") if p.is_file() and _wanted(p.relative_to(path), ".zip")
    )
    if not found:
        raise InputError(f"{path}: the folder holds no file of a format that shapehash reads")
    return found


def expand(paths: Iterable[Path]) -> list[File]:
    files, scratch = [], Scratch()
    for given, path in ((one, found) for one in paths for found in files_in(one)):
        packed = File("standard input" if str(path) == "-" else str(path), path, scratch)
        with naming(packed.name):
            for file in _unpacked(packed):
                file.partitions = _partitions(Path(file.name).parts[len(given.parts) : -1])
                files.append(file)
    return files


def _partitions(folders: Iterable[str]) -> dict[str, str | None]:
    """Hive, Spark and Arrow keep some columns of a table only in the names of its folders."""
    pairs = (map(unquote, folder.split("=", 1)) for folder in folders if "=" in folder[1:])
    return {name: None if text == "__HIVE_DEFAULT_PARTITION__" else text for name, text in pairs}


def _wanted(name: Path | PurePosixPath, *others: str) -> bool:
    hidden = any(part.startswith((".", "__MACOSX")) for part in name.parts if part != "..")
    return not hidden and Path(name.name.lower().removesuffix(".gz")).suffix in {
        *READ_EXTENSIONS,
        *others,
    }


def _unpacked(file: File) -> list[File]:
    if str(file.path) == "-" or not file.path.is_file():  # a pipe can be read only once
        stream = sys.stdin.buffer if str(file.path) == "-" else _open_pipe(file.path)
        file.path = file.scratch.folder() / "data"
        with stream, file.path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
    most_bytes = max(_ALWAYS_UNPACKED, _MOST_GROWTH * file.path.stat().st_size)
    with unpacking_errors():
        if file.head(2) == b"\x1f\x8b":
            packed, file.path = file.path, file.scratch.folder() / "data"
            with gzip.open(packed) as unpacking:
                _copy(unpacking, file.path, most_bytes)  # type: ignore[arg-type]
        return _unzipped(file, most_bytes) if file.head(4) in (b"PK\3\4", b"PK\5\6") else [file]


def _open_pipe(path: Path) -> IO[bytes]:
    if path.exists() and not path.is_fifo():
        raise InputError("it is not an ordinary file")
    return path.open("rb")


def _unzipped(file: File, most_bytes: int) -> list[File]:
    """Members get names of our own, so that theirs cannot lead out of the folder."""
    with zipfile.ZipFile(file.path) as archive:
        members = {PurePosixPath(member.filename): member for member in archive.infolist()}
        if sum(member.file_size for member in members.values()) > most_bytes:
            raise _too_large(most_bytes)
        if members and all(name.suffix == ".npy" for name in members):
            return [file]
        by_lower_case = {str(name).lower(): member for name, member in members.items()}
        files = []
        for name in sorted(filter(_wanted, members)):
            folder, suffix = file.scratch.folder(), name.suffix.lower()
            for extension in [suffix, *(SIDECARS if suffix == ".shp" else ())]:
                beside = by_lower_case.get(str(name.with_suffix(extension)).lower())
                if member := members[name] if extension == suffix else beside:
                    with archive.open(member) as stream:
                        _copy(stream, folder / f"data{extension}", most_bytes)
            unpacked = File(f"{file.name}{os.sep}{name}", folder / f"data{suffix}", file.scratch)
            unpacked.archive, unpacked.member = file.path, members[name].filename
            files.append(unpacked)
    if not files:
        raise InputError("the archive holds no file of a format that shapehash reads")
    return files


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
