"""svmlight, line for line."""

from collections.abc import Sequence
from pathlib import Path

from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File
from ...formats.svmlight import is_record
from ...formats.text import lines_of, open_text
from . import Copy


def copier(files: Sequence[File], path: Path) -> Copy:
    def copy(chosen: Sequence[Bools]) -> list[str]:
        with whole_or_nothing(path) as target:
            for file, mask in zip(files, chosen, strict=True):
                wanted = iter(mask)
                with open_text(file, file.origin.encoding) as text:
                    for line in filter(None, lines_of(text)):
                        if not is_record(line) or next(wanted):
                            target.write(line.encode() + b"\n" * (line[-1] not in "\r\n"))
        return []

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    with open_text(file, file.origin.encoding) as text:
        return ["the lines of comments"] * any(line.lstrip()[:1] == "#" for line in text)
