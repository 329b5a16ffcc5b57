"""Output files that appear whole or not at all."""

import os
from collections.abc import Iterator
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
