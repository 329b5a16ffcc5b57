"""Labels: the values by which `within` divides items."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._util.arrays import Ints


def label_codes(columns: Sequence[Sequence[Any]], codes: dict[Any, int]) -> Ints:
    """Number the rows so that those which agree in every column get the same code."""
    labels = zip(*(map(_label, column) for column in columns), strict=True)
    return np.array([codes.setdefault(label, len(codes)) for label in labels], np.int64)


def _label(value: Any) -> str:
    """One file may spell as text what the other holds as a number."""
    return (
        ""
        if value is None
        else str(int(value) if isinstance(value, float) and value.is_integer() else value)
    )
