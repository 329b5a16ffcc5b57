"""The `shapehash` command. Its flags are public; this package is not."""

from .commands import main

__all__ = ["main"]
