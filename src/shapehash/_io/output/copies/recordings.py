"""FIT and PLT files, which hold one track each, and so can be copied only whole."""

import shutil
from collections.abc import Sequence
from pathlib import Path

from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File
from . import Copy, MismatchError


def copier(files: Sequence[File], path: Path) -> Copy:
    if len(files) > 1:
        raise MismatchError(f"a {path.suffix} file holds one track, and there are {len(files):,}")

    def copy(chosen: Sequence[Bools]) -> list[str]:
        with files[0].open() as source, whole_or_nothing(path) as target:
            shutil.copyfileobj(source, target)
        return []

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    return ["times", "heights"] + ["laps", "sensor readings"] * (file.origin.format == "fit")
