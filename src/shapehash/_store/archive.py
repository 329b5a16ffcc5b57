"""Summaries as NumPy .npz files: named arrays and a JSON header, with no pickle."""

import json
import os
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from .._util.files import whole_or_nothing
from ..errors import StoreError

FORMAT_VERSION = 2

Summary = TypeVar("Summary")


def save(
    path: str | os.PathLike[str], kind: str, header: Mapping[str, Any], **arrays: NDArray[Any]
) -> None:
    text = json.dumps({"shapehash": kind, "format": FORMAT_VERSION, **header})
    members: dict[str, Any] = {"header": np.array(text), **arrays}
    with whole_or_nothing(Path(path)) as file:
        np.savez_compressed(file, **members)


def load(
    path: str | os.PathLike[str],
    kind: str,
    build: Callable[[dict[str, Any], Mapping[str, NDArray[Any]]], Summary],
) -> Summary:
    """Read a summary. `build` gets the header and arrays, and raises if they are inconsistent."""
    try:
        with open(path, "rb") as file, np.load(file, allow_pickle=False) as arrays:
            header = json.loads(str(arrays["header"]))
            if header["shapehash"] != kind:
                raise StoreError(f"{path}: it summarises {header['shapehash']}, not {kind}")
            if header["format"] not in range(1, FORMAT_VERSION + 1):
                raise StoreError(f"{path}: it has format {header['format']}; upgrade shapehash")
            return build(header, arrays)
    except StoreError:
        raise
    except FileNotFoundError:
        raise StoreError(f"{path}: there is no such file") from None
    except Exception as error:  # zip, zlib and NumPy raise a dozen exception types between them
        raise StoreError(f"{path}: it is not a shapehash summary, or it is damaged") from error
