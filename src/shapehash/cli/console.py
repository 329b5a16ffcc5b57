"""All that the command says: results, progress, notices, summaries and errors."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

import click
from numba.core import event

from .._errors import ShapehashError
from .._workers import Advance, listener
from ..io.results import Table, printable, save_tables, write_aligned, write_csv
from .options import Options

_WORTH_A_BAR = 2000  # items


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def show(tables: Iterable[Table], options: Options) -> int:
    """Send results where the options say, and return the number of rows."""
    rows = 0

    def counting() -> Iterator[Table]:
        nonlocal rows
        for table in tables:
            rows += len(next(iter(table.values())))
            yield table

    if options.output:
        save_tables(counting(), options.output)
    elif sys.stdout.isatty():
        write_aligned(counting(), sys.stdout)
    else:
        write_csv(counting(), sys.stdout.buffer)
    sys.stdout.flush()
    return rows


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


@contextmanager
def console() -> Iterator[None]:
    """Show progress and compilation, and turn errors into one plain message."""
    token = listener.set(_progress_bar)
    try:
        with event.install_listener("numba:compile", _CompileNotice()):
            yield
    except BrokenPipeError:
        raise  # click ends quietly
    except ShapehashError as error:
        raise click.ClickException(printable(str(error))) from None
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}" if error.filename else str(error)
        raise click.ClickException(printable(cause)) from None
    except MemoryError:
        raise click.ClickException("there is not enough memory for this") from None
    finally:
        listener.reset(token)


@contextmanager
def _progress_bar(label: str, total: int) -> Iterator[Advance]:
    if total < _WORTH_A_BAR or not sys.stderr.isatty():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bars:
        task = bars.add_task(label, total=total)
        yield lambda done: bars.advance(task, done)


class _CompileNotice(event.Listener):  # type: ignore[misc]
    def __init__(self) -> None:
        self._first = threading.Lock()

    def on_start(self, started: object) -> None:
        if self._first.acquire(blocking=False):
            say("Compiling for this machine; later runs skip these few seconds.")

    def on_end(self, ended: object) -> None:
        pass
