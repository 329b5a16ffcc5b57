"""Plain points: the rows of a table or an array, or the vertices of geometries."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import shapely

from .._util.arrays import Floats
from ..errors import InputError
from .chunks import OpenedFile, ReadOptions
from .files import File, expand, naming
from .opening import open_raw
from .tables.histograms import load_array
from .tables.layouts import geometry_column, open_table
from .tables.numbers import NumberReader
from .tables.tracks import coordinate_columns


def read_points(paths: Sequence[Path], options: ReadOptions) -> tuple[Floats, list[str]]:
    """The points of all the files, with their coordinates as they are, and notes about them."""
    pieces: list[Floats] = []
    files = expand(paths)
    for file in files:
        with naming(file.name):
            for piece in _pieces(file, options):
                if pieces and piece.shape[1] != pieces[0].shape[1]:
                    raise InputError(
                        f"its points have {piece.shape[1]} coordinates, and earlier ones "
                        f"{pieces[0].shape[1]}"
                    )
                pieces.append(piece)
    if not sum(map(len, pieces)):
        raise InputError(f"{files[0].name}: there is no point in it")
    return np.concatenate(pieces), [f"{file.name}: {note}" for file in files for note in file.notes]


def _pieces(file: File, options: ReadOptions) -> Iterator[Floats]:
    if file.head(6).startswith((b"\x93NUMPY", b"PK")):
        rows = load_array(file)
        yield np.asarray(rows.toarray() if hasattr(rows, "toarray") else rows, float)
        return
    raw = open_raw(file, options)
    if not isinstance(raw, OpenedFile):
        if options.x or geometry_column(raw, options) is None:
            axes, numbers = (
                coordinate_columns(raw, options),
                NumberReader(raw, options.decimal),
            )
            for piece in raw.pieces():
                points = numbers.read(piece, axes)
                if len(bad := np.flatnonzero(~np.isfinite(points).all(axis=1))):
                    raise InputError(
                        f"{raw.unit} {piece.numbers[bad[0]]} has a coordinate that is NaN or "
                        "infinite"
                    )
                yield points
            return
        raw = open_table(file, raw, options)
    if raw.kind == "histograms":
        raise InputError("it holds no points; name their columns with --x and --y")
    for chunk in raw.chunks():
        yield shapely.get_coordinates(chunk.items)
