"""CSV, line for line, so that quotes, delimiters and the encoding stay as they were."""

import codecs
from collections.abc import Iterator, Sequence
from pathlib import Path

from ...._util.arrays import Bools
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File
from ...formats.csv import CsvOrigin
from ...formats.text import open_text
from ..notes import left_out, named
from . import Copy, is_unchanged, require_same

_TITLE, _TOTALS = "the lines above the header", "the row of totals"


def copier(files: Sequence[File], path: Path) -> Copy:
    require_same("columns", files, (file.origin.names for file in files))
    require_same("delimiters", files, (file.origin.spelling for file in files))
    encoding, *others = {file.origin.encoding for file in files}

    def copy(chosen: Sequence[Bools]) -> list[str]:
        whole = is_unchanged(chosen)
        with whole_or_nothing(path) as target:
            writer, line = codecs.getwriter("utf-8" if others else encoding)(target), "\n"
            for file, mask in zip(files, chosen, strict=True):
                writer.write("" if line.endswith(("\n", "\r")) else "\n")
                for line in _lines(file, mask, header=file is files[0], totals=whole):
                    writer.write(line)
        lost = [_TOTALS for file in files if file.origin.totals_line and not whole]
        lost += [f"{_TITLE} of later files" for file in files[1:] if file.origin.skipped]
        unstored = (n for file in files for n in file.partitions if n not in file.origin.names)
        lost += named("partition column", unstored)
        return left_out(path, lost) + [f"{path} is UTF-8, as the encodings differ"] * bool(others)

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    return [_TITLE] * bool(file.origin.skipped) + [_TOTALS] * bool(file.origin.totals_line)


def _lines(file: File, chosen: Bools, *, header: bool, totals: bool) -> Iterator[str]:
    """A record runs from its first line to that of the next."""
    origin: CsvOrigin = file.origin
    starts = zip(origin.first_lines(), chosen, strict=True)
    (start, wanted), copying = next(starts, (0, False)), header
    with open_text(file, origin.encoding) as text:
        for number, line in enumerate(text, 1):
            if number == start:
                copying, (start, wanted) = wanted, next(starts, (0, False))
            elif number == origin.totals_line:
                copying = totals
            if copying and (line := line.removesuffix("\x1a")):
                yield line
