"""NumPy arrays and SciPy sparse arrays, with their types."""

import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import scipy.sparse

from ...._util.arrays import Bools, slices
from ...._util.files import whole_or_nothing
from ...chunks import ReadOptions
from ...files import File
from . import Copy, require_same


def copier(files: Sequence[File], path: Path) -> Copy:
    arrays = [file.origin.rows for file in files]
    require_same("types or widths", files, ((rows.dtype, rows.shape[1]) for rows in arrays))
    transposed = files[0].origin.transposed

    def copy(chosen: Sequence[Bools]) -> list[str]:
        with whole_or_nothing(path) as target:
            if scipy.sparse.issparse(arrays[0]):
                kept = [rows[np.flatnonzero(m)] for rows, m in zip(arrays, chosen, strict=True)]
                with np.load(files[0].path, allow_pickle=False) as stored:
                    layout = stored["format"].astype(str).item()
                whole = scipy.sparse.vstack(kept)
                scipy.sparse.save_npz(target, (whole.T if transposed else whole).asformat(layout))
            elif path.suffix.lower() == ".npy":
                _write_rows(arrays, chosen, target, transposed)
            else:
                with (
                    zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive,
                    archive.open(_member_name(files[0]), "w", force_zip64=True) as member,
                ):
                    _write_rows(arrays, chosen, member, transposed)
        return []

    return copy


def extras(file: File, options: ReadOptions) -> list[str]:
    return []


def _member_name(file: File) -> str:
    if file.head(2) != b"PK":
        return "arr_0.npy"  # as NumPy names an array that was given no name
    with zipfile.ZipFile(file.path) as archive:
        return archive.namelist()[0]


def _write_rows(
    arrays: list[Any], chosen: Sequence[Bools], target: IO[bytes], transposed: bool
) -> None:
    """Write a block at a time, as a mapped file may be larger than memory."""
    count, width = sum(int(mask.sum()) for mask in chosen), arrays[0].shape[1]
    shape = (width, count) if transposed else (count, width)
    header = {"descr": arrays[0].dtype.str, "fortran_order": transposed, "shape": shape}
    np.lib.format.write_array_header_1_0(target, header)
    for rows, mask in zip(arrays, chosen, strict=True):
        for block in slices(len(rows), 1 + 2**22 // width):
            target.write(rows[block][mask[block]].astype(rows.dtype, copy=False).tobytes())
