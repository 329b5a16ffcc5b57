"""Records that are only ever converted, such as those of a workbook."""

from collections.abc import Sequence
from pathlib import Path

from ...chunks import ReadOptions
from ...files import File
from . import Copy, MismatchError


def copier(files: Sequence[File], path: Path) -> Copy:
    raise MismatchError(f"the records of {files[0].name} cannot be written as they are")


def extras(file: File, options: ReadOptions) -> list[str]:
    return file.origin.lost
