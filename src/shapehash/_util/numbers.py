"""Numbers as people spell them, with either decimal mark and marks between the thousands."""

import re
import unicodedata
from collections.abc import Callable
from typing import Any

# How R, databases, spreadsheets, Python and MATLAB write a missing number, in lower case.
MISSING = frozenset(["", "na", "n/a", "#n/a", "<na>", "null", "none", "\\n", "nan"])

_BLANKS = str.maketrans({"\u2212": "-", "'": None, "\u2019": None})
_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+(\{_OTHER[mark]}\d*)?") for mark in ".,"
}
_PLAIN = re.compile(
    r"[-+]?((\d+\.?\d*|\.\d+)([eE][-+]?\d+)?|nan|inf(inity)?)", re.IGNORECASE | re.ASCII
)


def bare(cell: Any) -> str:
    """Strip the spaces and apostrophes from a number, and spell its signs in ASCII."""
    text = "" if cell is None else str(cell).strip()
    text = (text if text.isascii() else unicodedata.normalize("NFKC", text)).translate(_BLANKS)
    return re.sub(r"(?<=\d) (?=\d{3}\b)", "", text) if " " in text else text


def number_of(cell: str, decimal: str, convert: Callable[[str], Any] = float) -> Any:
    """Read a bare cell with this decimal mark, or return None."""
    if _OTHER[decimal] in cell:
        if not _GROUPED[_OTHER[decimal]].fullmatch(cell):
            return None
        cell = cell.replace(_OTHER[decimal], "")
    cell = cell.replace(decimal, ".")
    return convert(cell) if _PLAIN.fullmatch(cell) else None
