"""Compiled kernels on disk. Whatever is wrong with the cache, the kernel is compiled again.

numba's own files have no checksum, so it would run damaged machine code. Its index of them can also
pair a signature with another's code when two processes compile at once.
"""

import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache
from numba.core.serialize import dumps

from ..errors import InputError
from .files import whole_or_nothing

_DIGEST_SIZE = 32

problems: list[str] = []  # why kernels could not be saved, for the command to tell


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _CheckedCache(function)
    except (RuntimeError, OSError):
        problems.append("there is no folder that can be written")
        return NullCache()


class _CheckedCache(FunctionCache):  # type: ignore[misc]
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stem = Path(self.cache_path, self._impl.filename_base)
        self._cache_file = _Files(stem, self._impl.locator.get_source_stamp())

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except (OSError, InputError):
            problems.append(f"saving it in {self.cache_path} failed")


class _Files:
    """A file for each signature and processor: a digest, and then the pickled kernel.

    The digest also covers what the kernel was compiled from and by, so a stale file fails it too.
    """

    def __init__(self, stem: Path, source_stamp: object) -> None:
        self._stem = stem
        self._origin = stem.name, source_stamp, numba.__version__

    def load(self, key: tuple[Any, ...]) -> Any:
        try:
            content = self._path(key).read_bytes()
        except OSError:
            return None
        digest, pickled = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
        if digest != self._digest(key, pickled):
            return None
        try:
            saved_key, kernel = pickle.loads(pickled)
        except (ImportError, AttributeError):  # a class of its arguments has moved in an upgrade
            return None
        return kernel if saved_key == key else None

    def save(self, key: tuple[Any, ...], kernel: Any) -> None:
        pickled = dumps((key, kernel))
        with whole_or_nothing(self._path(key)) as file:
            file.write(self._digest(key, pickled) + pickled)

    def _path(self, key: tuple[Any, ...]) -> Path:
        signature, processor, *_ = key
        name = hashlib.sha256(repr((signature, processor)).encode()).hexdigest()[:16]
        return Path(f"{self._stem}.{name}.nbc")

    def _digest(self, key: tuple[Any, ...], pickled: bytes) -> bytes:
        return hashlib.sha256(repr((self._origin, key)).encode() + pickled).digest()
