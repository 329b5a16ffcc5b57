"""Matrix Market, with its layout, its type of values and its comments."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ...._util.arrays import Bools, slices
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File
from ...formats.matrix_market import BANNER, MatrixMarketOrigin
from . import Copy, require_same


def copier(files: Sequence[File], path: Path) -> Copy:
    origins: list[MatrixMarketOrigin] = [file.origin for file in files]
    require_same("types or widths", files, ((o.field, o.rows.shape[1]) for o in origins))

    def copy(chosen: Sequence[Bools]) -> list[str]:
        kept = [o.rows[np.flatnonzero(mask)] for o, mask in zip(origins, chosen, strict=True)]
        matrix, first = scipy.sparse.vstack(kept).tocoo(), origins[0]
        comments = dict.fromkeys(tuple(origin.comments) for origin in origins)
        head = [f"{BANNER} matrix {first.layout} {first.field} general", *sum(comments, ())]
        with whole_or_nothing(path) as target:
            target.writelines(f"{line}\n".encode() for line in head)
            target.writelines(
                map(str.encode, _lines(matrix.T if first.transposed else matrix, first))
            )
        return []

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    return ["the lines of comments"] * any(line.strip("% ") for line in file.origin.comments)


def _lines(matrix: Any, origin: MatrixMarketOrigin) -> Iterator[str]:
    sizes = "{} {}".format(*matrix.shape)
    if origin.layout == "array":
        yield f"{sizes}\n"
        yield from (f"{_spelled(value)}\n" for value in matrix.toarray().ravel("F").tolist())
        return
    yield f"{sizes} {matrix.nnz}\n"
    for block in slices(matrix.nnz, 2**16):
        columns = (column[block].tolist() for column in (matrix.row, matrix.col, matrix.data))
        for row, column, value in zip(*columns, strict=True):
            weight = "" if origin.field == "pattern" else f" {_spelled(value)}"
            yield f"{row + 1} {column + 1}{weight}\n"


def _spelled(value: float) -> str:
    return str(int(value)) if value.is_integer() and abs(value) < 2**64 else repr(value)
