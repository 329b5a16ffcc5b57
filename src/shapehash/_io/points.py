"""Plain points: the rows of a table or an array, or the vertices of geometries."""

from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import shapely

from .._kinds import HISTOGRAMS
from .._util.arrays import Floats
from ..errors import InputError
from .chunks import Matrix, OpenedFile, ReadOptions
from .files import File, naming
from .opening import open_raw
from .positions import BadRows, faults_of, skipped_rows
from .tables.geometries import geometry_column
from .tables.layouts import open_table
from .tables.numbers import NumberReader
from .tables.track_columns import coordinate_columns
from .unpacking import expand


def read_points(paths: Sequence[Path], options: ReadOptions) -> tuple[Floats, list[str]]:
    """The points of all the files, with their coordinates as they are, and notes about them."""
    chunks: list[Floats] = []
    files, notes = expand(paths)
    for file in files:
        with naming(file.name):
            for chunk in _chunks(file, options):
                if chunks and chunk.shape[1] != chunks[0].shape[1]:
                    raise InputError(
                        f"its points have {chunk.shape[1]} coordinates, and earlier ones "
                        f"{chunks[0].shape[1]}"
                    )
                chunks.append(chunk)
    if not sum(map(len, chunks)):
        raise InputError(f"{files[0].name}: there is no point in it")
    notes += [f"{file.name}: {note}" for file in files for note in file.notes]
    return np.concatenate(chunks), notes


def _chunks(file: File, options: ReadOptions) -> Iterator[Floats]:
    raw = open_raw(file, options)
    if isinstance(raw, Matrix):
        yield np.asarray(raw.rows.toarray() if hasattr(raw.rows, "toarray") else raw.rows, float)
        return
    if not isinstance(raw, OpenedFile):
        if options.x or geometry_column(raw, options) is None:
            axes, numbers = (
                coordinate_columns(raw, options),
                NumberReader(raw, options.decimal),
            )
            bad_rows = BadRows(file, raw.unit)
            for chunk in raw.chunks():
                faults = faults_of(points := numbers.read(chunk, axes, np.nan), False)
                skipped = skipped_rows(faults, np.asarray(chunk.numbers), np.zeros_like(faults))
                bad_rows.add(len(points) - len(skipped), skipped)
                yield points[faults == 0]
            bad_rows.report()
            return
        raw = open_table(file, raw, options)
    if raw.kind == HISTOGRAMS.name:
        raise InputError("it holds no points; name their columns with --x and --y")
    yield from (shapely.get_coordinates(features.items) for features in raw.chunks())
