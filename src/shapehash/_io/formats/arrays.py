"""NumPy arrays and SciPy sparse arrays."""

import zipfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from ...errors import InputError
from ..chunks import Matrix, ReadOptions
from ..files import File, Origin


@dataclass
class ArrayOrigin(Origin):
    rows: Any


def open_array(file: File, options: ReadOptions) -> Matrix:
    """Open a .npy array, or a .npz that holds one array or a SciPy sparse array. Never a pickle."""
    try:
        rows = _load(file.path)
    except Exception as error:  # zip, zlib, NumPy and SciPy raise a dozen kinds between them
        raise InputError(
            f"it is not one array of numbers, or it is damaged: {error!s:.200}"
        ) from None
    if rows.ndim != 2 or rows.dtype.kind not in "biuf" or not rows.shape[1]:
        raise InputError(
            f"it holds {rows.dtype} of shape {rows.shape}, not a row of numbers for each item"
        )
    file.origin = ArrayOrigin("sparse" if scipy.sparse.issparse(rows) else "dense", rows)
    return Matrix(rows)


def _load(path: Path) -> Any:
    with path.open("rb") as stream:
        if stream.read(2) != b"PK" or not zipfile.is_zipfile(stream):
            return np.atleast_2d(np.load(path, mmap_mode="r", allow_pickle=False))
    with np.load(path, allow_pickle=False) as arrays:
        if "format" not in arrays:
            (only,) = arrays.values()
            return np.atleast_2d(only)
    rows = scipy.sparse.load_npz(path)
    if hasattr(rows, "check_format"):
        rows.check_format(full_check=True)  # SciPy's own loops check no bounds
    return rows.tocsr()
