"""Output files that appear whole or not at all."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError


@contextmanager
def renamed_when_done(path: Path) -> Iterator[Path]:
    """A name to write to, beside the target so that renaming is one step."""
    target = path.resolve()
    partial = target.with_name(f".shapehash-{os.urandom(6).hex()}{target.suffix}")
    try:
        yield partial
        partial.replace(target)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror or error}") from None
    finally:
        partial.unlink(missing_ok=True)


@contextmanager
def whole_or_nothing(path: Path) -> Iterator[BinaryIO]:
    with renamed_when_done(path) as partial, partial.open("xb") as file:
        yield file


def check_free(path: Path, taken: Iterable[Path]) -> None:
    """Refuse a name that is in use, even through a link, or that is not a file's."""
    for other in taken:
        linked = path.exists() and other.exists() and path.samefile(other)
        if linked or path.resolve() == other.resolve():
            raise InputError(f"{path} is already an input or an output; choose another name")
    if path.exists() and not path.is_file():
        raise InputError(f"{path} is not an ordinary file")


def check_output(path: Path, extensions: Iterable[str], taken: Iterable[Path]) -> None:
    """Refuse a name that cannot be written, before the work is done."""
    check_free(path, taken)
    if path.suffix.lower() not in extensions:
        raise InputError(f"{path}: the name must end with one of {', '.join(extensions)}")
    if not path.resolve().parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}")
