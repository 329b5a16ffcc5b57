"""Copies of files in their own format, without some records. There is a module for each format.

Each has two functions. `copier(files, path)` checks that the files fit into one, or raises
MismatchError, and returns a `Copy`. `extras(file, options)` names what a file holds beyond what
its reader gives, which is what a conversion to another format leaves out.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from ...._util.arrays import Bools
from ...files import File

# Takes a mask of the records of each file, writes the chosen ones, and returns notes.
Copy = Callable[[Sequence[Bools]], list[str]]


class MismatchError(Exception):
    """The records of some files cannot go into one file unchanged. The message says why."""


def require_same(what: str, files: Sequence[File], values: Iterable[Any]) -> None:
    first, *others = values
    for file, value in zip(files[1:], others, strict=True):
        if value != first:
            raise MismatchError(f"{files[0].name} and {file.name} differ in their {what}")


def is_unchanged(chosen: Sequence[Bools]) -> bool:
    """Say whether the copy is all of one file, so that its totals and extent are still true."""
    return len(chosen) == 1 and bool(chosen[0].all())
