"""What a folder holds: which files are data, their order, and the columns in its folders' names."""

import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path, PurePath
from typing import Any, TypeVar
from urllib.parse import unquote

from .._core.inputs import some_of
from ..errors import InputError
from .chunks import spells_integer
from .files import SHAPE_INDEXES, SIDECARS, File
from .registry import READ_EXTENSIONS

Name = TypeVar("Name", bound=PurePath)

PARQUET_EXTENSIONS = (".parquet", ".geoparquet", ".parq", ".pq")
GEODATABASE = "a00000001.gdbtable"  # its catalogue, which stands for all the files of its folder

# Files with these extensions often hold no items, so one that does not open is passed over.
_TENTATIVE = (".txt", ".dat", ".tab", ".xml", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
_NO_DATA = re.compile(r"(read_?me|licen[cs]e|copying|changelog|citation)\b.*|~\$.*", re.IGNORECASE)
_COMPANIONS = {
    ".shp": (*SIDECARS, *SHAPE_INDEXES, ".shp.xml", ".qpj"),
    ".gml": (".xsd", ".gfs"),
}
_GTFS = ("trips.txt", "stop_times.txt", "routes.txt", "stops.txt", "agency.txt")
_MARKERS = re.compile(r"_(SUCCESS|(common_)?metadata|(started|committed)_\d+)")  # of Spark's

# Where Spark, Hive, Delta and Impala keep logs and unfinished work, whatever the data's format.
_BOOKKEEPING = re.compile(
    r"_(temporary|tmp\..*|task_tmp\..*|delta_log|change_data|spark_metadata|_magic.*"
    r"|symlink_format_manifest|impala_insert_staging)"
)


def files_in(path: Path, notes: list[str] | None = None) -> list[Path]:
    """Return the path itself, or the files of known formats in and below a folder, in order."""
    if not path.is_dir():
        return [path]
    names, passed_over = data_among(_walk(path), ".zip")
    if closed := [str(name) for name in names if not (path / name).is_file()]:
        passed_over.append(not_read(closed, "no ordinary file has the name"))
        names = [name for name in names if (path / name).is_file()]
    if not names:
        cause = f"{path}: the folder holds no file of a format that shapehash reads"
        raise InputError("; ".join([cause, *passed_over]))
    if notes is not None:
        notes += [f"{path}: {note}" for note in passed_over]
    return [path / name for name in names]


def _walk(root: Path) -> Iterator[Path]:
    """Yield the names below a folder, with those of the folders that are not entered."""
    closed: list[str] = []
    for folder, folders, files in os.walk(root, onerror=lambda e: closed.append(e.filename)):
        links = [name for name in folders if os.path.islink(os.path.join(folder, name))]
        yield from (Path(folder, name).relative_to(root) for name in files + links)
    yield from (Path(name).relative_to(root) for name in closed)


def data_among(names: Iterable[Name], *extensions: str) -> tuple[list[Name], list[str]]:
    """Choose and sort the files of a folder or an archive. Also returns notes on the others."""
    known = {*READ_EXTENSIONS, *PARQUET_EXTENSIONS, *_TENTATIVE, *extensions}
    data, others, unknown, hidden = [], set(), [], []
    for name in sorted(_without_companions(list(names)), key=_natural_order):
        is_data = _extension(name) in known or name.name.lower() == GEODATABASE
        if any(part.startswith((".", "__MACOSX")) for part in name.parts if part != ".."):
            if is_data and not name.name.startswith("._"):  # which macOS puts beside each file
                hidden.append(str(name))
        elif (part := _bookkeeping(name)) is not None:
            others.add(part)
        elif is_data and not (is_tentative(name) and _NO_DATA.fullmatch(name.name)):
            data.append(name)
        elif not _MARKERS.fullmatch(name.name):
            unknown.append(str(name))
    notes = [f"{some_of(sorted(others))} passed over, as not data"] if others else []
    if "_delta_log" in others:
        notes.append(
            "the Delta log is not applied, so rows that were deleted or replaced may be read too"
        )
    of_feeds = _gtfs_tables(data)
    for unread, cause in (
        (unknown, "only known formats are read, told here by the extension"),
        (hidden, "a name that starts with a dot is hidden"),
        ([str(name) for name in data if name in of_feeds], "a GTFS feed's tracks are shapes.txt"),
    ):
        notes += [not_read(unread, cause)] if unread else []
    return [name for name in data if name not in of_feeds], notes


def not_read(names: Sequence[str], cause: str) -> str:
    how_many = "1 file was" if len(names) == 1 else f"{len(names):,} files were"
    return f"{how_many} not read ({some_of(names)}), as {cause}"


def is_tentative(name: PurePath) -> bool:
    return _extension(name) in _TENTATIVE


def _extension(name: PurePath) -> str:
    return PurePath(name.name.lower().removesuffix(".gz")).suffix


def _without_companions(names: Sequence[Name]) -> list[Name]:
    """Leave out the files that are read as parts of another."""
    geodatabases = {name.parent for name in names if name.name.lower() == GEODATABASE}
    companions = {
        (name.parent, name.stem.lower() + suffix)
        for name in names
        for suffix in _COMPANIONS.get(name.suffix.lower(), ())
    }
    return [
        name
        for name in names
        if (name.parent, name.name.lower()) not in companions
        and not (name.parent in geodatabases and is_of_geodatabase(name))
    ]


def is_of_geodatabase(name: PurePath) -> bool:
    """Say whether a file beside a geodatabase's catalogue is another of its own."""
    own = re.fullmatch(r"a[0-9a-f]{8}\.[\w.-]+|gdb|timestamps|[\w.-]+\.lock", name.name.lower())
    return bool(own) and name.name.lower() != GEODATABASE


def _gtfs_tables(names: Sequence[Name]) -> set[Name]:
    """Return the tables of timetables and stops, whose coordinates and numbers are no items."""
    counts = Counter(name.parent for name in names if name.name.lower() in _GTFS)
    shaped = {name.parent for name in names if name.name.lower() == "shapes.txt"}
    return {
        name
        for name in names
        if counts[name.parent] >= (1 if name.parent in shaped else 3)
        and name.suffix.lower() == ".txt"
        and name.name.lower() != "shapes.txt"
    }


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
