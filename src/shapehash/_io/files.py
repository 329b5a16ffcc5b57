"""A local file that is to be read, and the errors that name it."""

import shutil
import tempfile
import weakref
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, Any

from ..errors import InputError

SIDECARS = (".shx", ".dbf", ".prj", ".cpg")
SHAPE_INDEXES = (".qix", ".sbn", ".sbx")  # of a shapefile; they are not read


class OtherKindError(InputError):
    """A sound file does not hold the kind of item that is wanted. A folder may pass it over."""


class Scratch:
    """A temporary folder, made when first needed and removed with its last user."""

    def __init__(self) -> None:
        self._folder: str | None = None

    def folder(self) -> Path:
        if self._folder is None:
            self._folder = tempfile.mkdtemp(prefix="shapehash-")
            weakref.finalize(self, shutil.rmtree, self._folder, ignore_errors=True)
        return Path(tempfile.mkdtemp(dir=self._folder))


@dataclass
class Origin:
    """What a reader learnt of a file that copying it needs. A format's subclass adds the rest."""

    format: str  # a key of the registry's COPIES


@dataclass
class File:
    name: str  # as the user knows it
    path: Path
    scratch: Scratch
    notes: list[str] = field(default_factory=list)
    partitions: dict[str, str | None] = field(default_factory=dict)  # folders such as year=2020
    integer_partitions: frozenset[str] = frozenset()  # those that spell integers for every file
    archive: Path | None = None  # the zip file that held it
    member: str = ""  # its name there
    tentative: bool = False  # it was found under an extension that much else has, such as .txt
    origin: Any = None  # an Origin, once the file has been opened

    def open(self) -> IO[bytes]:
        return self.path.open("rb")

    def head(self, size: int = 4096) -> bytes:
        with self.open() as file:
            return file.read(size)

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)

    def sidecars(self) -> dict[str, Path]:
        """The other files of a shapefile, whatever the case of their extensions."""
        beside = (path for path in self.path.parent.iterdir() if path.stem == self.path.stem)
        return {path.suffix.lower(): path for path in beside if path.suffix.lower() in SIDECARS}


def companions(path: Path) -> list[Path]:
    """Return the names that belong with a shapefile's, whether or not there are such files."""
    if path.suffix.lower() != ".shp":
        return []
    suffixes = (*SIDECARS, *SHAPE_INDEXES)
    return [path.with_suffix(spelled) for one in suffixes for spelled in (one, one.upper())]


@contextmanager
def naming(name: object) -> Iterator[None]:
    """Put a file's name before any error in reading it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except OSError as error:
        raise InputError(f"{name}: {error.strerror or error}") from None


@contextmanager
def unpacking_errors() -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError) as error:
        raise InputError(f"it cannot be unpacked: {error}") from None


def is_index(path: Path) -> bool:
    with naming(path):
        start = File("", path, Scratch()).head(72) if path.is_file() else b""
    return start.startswith(b"SQLite format 3\0") and start[68:] == b"SHAP"
