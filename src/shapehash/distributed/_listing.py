"""Finding the Parquet files of an input, on a shared disk or wherever fsspec reaches."""

import itertools
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

import fsspec

from .._core.inputs import some_of
from .._io.files import File, Scratch
from .._io.folders import PARQUET_EXTENSIONS, Name, data_among, files_in, set_partitions
from ..errors import InputError

_WILDCARD = re.compile(r"[*?\[]")

Found = tuple[File, tuple[str, ...]]  # with its folders, below the one that was given


@dataclass(kw_only=True)
class RemoteFile(File):
    filesystem: Any
    address: str  # within the file system

    def open(self) -> IO[bytes]:
        return self.filesystem.open(self.address, "rb")


def parquet_files(paths: Any) -> tuple[list[File], list[str]]:
    """List the files without opening them. Also returns notes on those that were passed over."""
    found, notes = list[Found](), list[str]()
    given = list(map(str, [paths] if isinstance(paths, str | os.PathLike) else paths))
    for path in given:
        try:
            own = list((_local if os.path.exists(path) else _remote)(path, notes))
        except InputError:
            raise
        except (OSError, ValueError, ImportError) as error:
            raise InputError(f"{path}: it cannot be read as Parquet: {error!s:.200}") from None
        if not own:
            raise InputError(f"{path}: it cannot be read as Parquet: there is no such file")
        (first, folders), *_ = own
        if len(given) > 1 and not folders and Path(first.name).name == Path(path).name:
            own = [(first, Path(path).parts[:-1])]  # one of a list of a table's files
        found += own
    if not found:
        raise InputError("there is no file to read")
    files = [file for file, _ in found]
    set_partitions(files, (folders for _, folders in found))
    return files, notes


def _local(given: str, notes: list[str]) -> Iterator[Found]:
    root = Path(given)
    names = [path.relative_to(root) for path in files_in(root, notes)]
    for name in _only_parquet(given, names, notes) if root.is_dir() else names:
        # A worker has another working folder.
        yield File(str(root / name), (root / name).absolute(), Scratch()), name.parts[:-1]


def _remote(given: str, notes: list[str]) -> Iterator[Found]:
    """Take an address, or a pattern such as data/*.parquet."""
    filesystem, path = fsspec.url_to_fs(given)

    def file(address: str) -> File:
        name = filesystem.unstrip_protocol(address) if "://" in given else address
        return RemoteFile(name, Path(), Scratch(), filesystem=filesystem, address=address)

    if filesystem.isfile(path):
        yield file(path), ()
        return
    root, matches = path.rstrip("/"), [path]
    if _WILDCARD.search(path) and not filesystem.isdir(path):
        fixed = itertools.takewhile(lambda part: not _WILDCARD.search(part), path.split("/"))
        root, matches = "/".join(fixed), filesystem.glob(path)
    addresses = {
        PurePosixPath(address.removeprefix(root).lstrip("/")): address
        for match in matches
        for address in filesystem.find(match)
    }
    # A file that the pattern itself matches may have any extension.
    named = {PurePosixPath(match).suffix.lower() for match in {*matches} & {*addresses.values()}}
    names, passed_over = data_among(addresses, ".zip", *named)
    notes += [f"{given}: {note}" for note in passed_over]
    for name in _only_parquet(given, names, notes, *named):
        yield file(addresses[name]), name.parts[:-1]


def _only_parquet(given: str, names: list[Name], notes: list[str], *more: str) -> list[Name]:
    extensions = {*PARQUET_EXTENSIONS, *more}
    if others := [str(name) for name in names if name.suffix.lower() not in extensions]:
        notes.append(f"{given}: {some_of(others)} passed over, as a cluster reads only Parquet")
    return [name for name in names if name.suffix.lower() in extensions]
