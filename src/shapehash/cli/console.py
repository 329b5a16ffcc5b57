"""All that the command says: results, progress, notices, summaries and errors."""

import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

import click
from numba.core import event

from .._core.arrow import Columns
from .._io.output.tables import print_csv
from .._io.output.terminal import print_aligned, printable
from .._io.registry import save_table
from .._util.workers import Advance, listener
from ..errors import ShapehashError

_WORTH_A_BAR = 2000  # items
_SHOWING = threading.Lock()  # only the outermost work gets a bar


def say(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def show(tables: Iterable[Columns], path: Path | None) -> int:
    """Send results to a file or to standard output, and return the number of rows."""
    rows = 0

    def counting() -> Iterator[Columns]:
        nonlocal rows
        for table in tables:
            rows += len(next(iter(table.values())))
            yield table

    if path:
        save_table(counting(), path)
    elif sys.stdout.isatty():
        print_aligned(counting(), sys.stdout)
    else:
        print_csv(counting(), sys.stdout.buffer)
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
def _progress_bar(label: str, total: int | None) -> Iterator[Advance]:
    if (total is not None and total < _WORTH_A_BAR) or not sys.stderr.isatty() or _SHOWING.locked():
        yield lambda done: None
        return
    from rich.console import Console
    from rich.progress import Progress

    columns = (
        Progress.get_default_columns() if total else ("{task.description} {task.completed:,.0f}",)
    )
    bars = Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False)
    with _SHOWING, bars:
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
