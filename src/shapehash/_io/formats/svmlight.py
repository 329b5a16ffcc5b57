"""The format of SVMlight and LIBSVM: a line for each item, with a label and index:value pairs."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..._core.properties import Properties
from ..._util.arrays import starts_of
from ...errors import InputError
from ...histograms._inputs import Weights
from ..chunks import Chunk, OpenedFile, ReadOptions, batched
from ..files import File, Origin
from .arrays import note_unnamed
from .text import lines_of, open_text

_NUMBER = r"[-+]?+(?:\d++\.?+\d*+|\.\d++)(?:[eE][-+]?+\d++)?+"
_RECORD = re.compile(
    rf"\s*+(?:(?P<label>{_NUMBER}(?:,{_NUMBER})*+)(?!:))?+\s*+(?:qid:(?P<qid>\d{{1,18}}+)\s*+)?+"
    rf"(?P<pairs>(?:\d{{1,15}}+:{_NUMBER}(?![^\s#])\s*+)*+)(?:#(?P<comment>.*))?",
    re.ASCII | re.DOTALL,
)
_CLOCK = re.compile(r"\s*\d\d?:\d\d\s*")


@dataclass
class SvmlightOrigin(Origin):
    encoding: str


def is_record(line: str) -> bool:
    return line.lstrip()[:1] not in ("", "#")


def is_svmlight(lines: Sequence[str]) -> bool:
    """Judge by the first record that has pairs. A table of numbers and times has none."""
    records = (_RECORD.fullmatch(line) for line in lines if is_record(line))
    pairs = [record["pairs"] for record in itertools.takewhile(bool, records) if record]
    return any(text and not _CLOCK.fullmatch(text) for text in pairs)


def open_svmlight(file: File, encoding: str, options: ReadOptions) -> OpenedFile:
    if options.transpose:
        raise InputError("svmlight has a line for each item, so --transpose does not apply to it")

    def chunks() -> Iterator[Chunk]:
        with open_text(file, encoding) as text:
            lines = (one for one in enumerate(lines_of(text), 1) if is_record(one[1]))
            yield from map(_chunk, batched((one, len(one[1])) for one in lines))

    file.origin = SvmlightOrigin("svmlight", encoding)
    note_unnamed(file, options)
    layout = "svmlight, whose indexes are the keys; each line's first number is its 'label'"
    return OpenedFile(chunks, "line", "histograms", layout=layout)


def _chunk(lines: list[tuple[int, str]]) -> Chunk:
    pairs, properties = [], []
    for number, line in lines:
        if (record := _RECORD.fullmatch(line)) is None:
            fitting = _RECORD.match(line)
            rest = line[fitting.end() if fitting else 0 :].strip()
            raise InputError(f"line {number} has {rest!r:.40} where an index:value pair belongs")
        pairs.append(record["pairs"])
        properties.append(_properties(record))
    values = np.array(" ".join(pairs).replace(":", " ").split(), float)
    keys, codes = np.unique(values[::2].astype(np.int64), return_inverse=True)
    starts = starts_of([text.count(":") for text in pairs])
    histograms = Weights.of(keys.tolist(), codes, values[1::2].copy(), starts)
    return Chunk(histograms, [number for number, _ in lines], Properties(properties))


def _properties(record: re.Match[str]) -> dict[str, Any]:
    label: Any = record["label"]
    if label and "," not in label:
        label = int(value) if (value := float(label)).is_integer() else value
    found = {"label": label}
    if record["qid"]:
        found["qid"] = int(record["qid"])
    if record["comment"]:
        found["comment"] = record["comment"].strip()
    return found
