"""What a folder holds: which files are data, their order, and the columns in its folders' names."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePath
from typing import Any, TypeVar
from urllib.parse import unquote

from .._core.inputs import some_of
from ..errors import InputError
from .chunks import spells_integer
from .files import File
from .registry import READ_EXTENSIONS

Name = TypeVar("Name", bound=PurePath)

PARQUET_EXTENSIONS = (".parquet", ".geoparquet", ".parq", ".pq")

# Where Spark, Hive, Delta and Impala keep logs and unfinished work, whatever the data's format.
_BOOKKEEPING = re.compile(
    r"_(temporary|tmp\..*|task_tmp\..*|delta_log|change_data|spark_metadata|_magic.*"
    r"|symlink_format_manifest|impala_insert_staging)"
)


def files_in(path: Path, notes: list[str] | None = None) -> list[Path]:
    """Return the path itself, or the files of known formats in and below a folder, in order."""
    if not path.is_dir():
        return [path]
    names, passed_over = data_among(
        (found.relative_to(path) for found in path.rglob("*") if found.is_file()), ".zip"
    )
    if not names:
        cause = f"{path}: the folder holds no file of a format that shapehash reads"
        raise InputError("; ".join([cause, *passed_over]))
    if notes is not None:
        notes += [f"{path}: {note}" for note in passed_over]
    return [path / name for name in names]


def data_among(names: Iterable[Name], *extensions: str) -> tuple[list[Name], list[str]]:
    """Choose and sort the files of a folder or an archive. Also returns notes on the others."""
    known, data, others = {*READ_EXTENSIONS, *PARQUET_EXTENSIONS, *extensions}, [], set()
    for name in names:
        hidden = any(part.startswith((".", "__MACOSX")) for part in name.parts if part != "..")
        if not hidden and PurePath(name.name.lower().removesuffix(".gz")).suffix in known:
            if (part := _bookkeeping(name)) is None:
                data.append(name)
            else:
                others.add(part)
    notes = [f"{some_of(sorted(others))} passed over, as not data"] if others else []
    if "_delta_log" in others:
        notes.append(
            "the Delta log is not applied, so rows that were deleted or replaced may be read too"
        )
    return sorted(data, key=_natural_order), notes


def set_partitions(files: Sequence[File], folders: Iterable[Sequence[str]]) -> None:
    """Give each file the columns that Hive, Spark and Arrow keep in the names of its folders."""
    for file, own in zip(files, folders, strict=True):
        pairs = (map(unquote, folder.split("=", 1)) for folder in own if "=" in folder[1:])
        file.partitions = {
            name: None if text == "__HIVE_DEFAULT_PARTITION__" else text for name, text in pairs
        }
    textual = {
        name
        for file in files
        for name, text in file.partitions.items()
        if text is not None and not (spells_integer(text) and abs(int(text)) < 2**63)
    }
    for file in files:
        file.integer_partitions = frozenset(file.partitions.keys() - textual)


def _bookkeeping(name: PurePath) -> str | None:
    """Return the part of a name which shows that the file is not data."""
    # Among Parquet files, an underscore hides any name but a partition's.
    is_parquet = name.suffix.lower() in PARQUET_EXTENSIONS
    for part in name.parts:
        hides = is_parquet and part.startswith("_") and "=" not in part
        if hides or (_BOOKKEEPING.fullmatch(part) and part != name.name):
            return part
    return None


def _natural_order(name: PurePath) -> tuple[Any, ...]:
    """Compare runs of digits as numbers, so that part.10 comes after part.9."""
    runs = (re.split(r"([0-9]{1,99})", part) for part in name.parts)
    return [[int(run) if n % 2 else run for n, run in enumerate(own)] for own in runs], name.parts
