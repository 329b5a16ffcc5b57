"""The commands, their options and their help. Nothing heavy is imported until one runs."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Callable[..., None]], Callable[..., None]]

PATH = click.Path(path_type=Path, readable=False)


def _together(*decorators: Decorator) -> Decorator:
    def apply(function: Callable[..., None]) -> Callable[..., None]:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return apply


def _threshold(help_: str) -> Decorator:
    return click.option("-t", "--threshold", type=float, metavar="T", help=help_)


_workers = click.option(
    "--workers", type=int, metavar="N", help="Threads to use. [default: one for each core]"
)
_input = _together(
    click.option(
        "--kind",
        type=click.Choice(["polygons"]),
        help="What the items are. [default: told from the contents]",
    ),
    click.option(
        "--id",
        "id_column",
        metavar="COLUMN",
        help="The column of ids. [default: the feature id, a column 'id', or the row number]",
    ),
    click.option("--row-ids", is_flag=True, help="Use row numbers as ids, whatever the file has."),
    click.option(
        "--crs",
        metavar="CRS",
        help="The CRS to work in, and that of files that declare none, such as EPSG:4326. "
        "'none' treats all coordinates as a plain plane.",
    ),
    click.option(
        "--match",
        type=click.Choice(["place"]),
        help="How polygons are compared: 'place' is where they lie. [default: place]",
    ),
    click.option(
        "--skipped",
        type=PATH,
        metavar="OUT",
        help="List every skipped record, with its row and the reason (.csv, .jsonl or .parquet).",
    ),
    _workers,
)
_results = _together(
    click.option(
        "--method",
        type=click.Choice(["auto", "exact", "lsh"]),
        default="auto",
        show_default=True,
        help="'exact' misses nothing, 'lsh' uses the hashes, and 'auto' takes the cheapest route "
        "that keeps the promised recall.",
    ),
    click.option(
        "-o",
        "--output",
        type=PATH,
        metavar="OUT",
        help="Write the results here (.csv, .jsonl or .parquet), not to standard output.",
    ),
)


def _run(action: str, options: dict[str, Any]) -> None:
    from . import indexing, joining
    from .console import console
    from .options import Options

    with console():
        getattr(joining if hasattr(joining, action) else indexing, action)(Options(**options))


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100})
@click.version_option(package_name="shapehash")
def main() -> None:
    """Find similar polygons in GeoJSON and GeoParquet files, with exact scores.

    Results go to standard output, as a table on a terminal and otherwise as CSV. Progress and a
    summary go to standard error.
    """


@main.command()
@click.argument("files", metavar="FILE", type=PATH, callback=lambda context, name, path: (path,))
@_threshold("The lowest score that matches. [default: 0.8, or an index's own]")
@click.option("--groups", is_flag=True, help="List connected groups, not pairs.")
@click.option(
    "--keep",
    type=PATH,
    metavar="OUT",
    help="Copy the records here (.geojson or .parquet), with only the first of each group.",
)
@_results
@_input
def dedupe(**options: Any) -> None:
    """Find the near-duplicates within a file or an index."""
    _run("dedupe", options)


@main.command()
@click.argument("files", metavar="A B", type=PATH, nargs=2)
@_threshold("The lowest score that matches. [default: 0.8]")
@click.option("--one-to-one", is_flag=True, help="Use each item once at most, best scores first.")
@_results
@_input
def match(**options: Any) -> None:
    """Find the matching pairs between two files."""
    _run("match", options)


@main.command()
@click.argument("index", type=PATH)
@click.argument("files", metavar="FILE...", type=PATH, nargs=-1, required=True)
@click.option("--replace", is_flag=True, help="Overwrite items whose ids are already stored.")
@_threshold("For a new index: the threshold to tune it for. [default: 0.8]")
@click.option(
    "--recall",
    type=float,
    metavar="R",
    help="For a new index: the least chance of finding a pair at the threshold. [default: 0.99]",
)
@click.option(
    "--hashes", type=int, metavar="N", help="For a new index: signature length. [default: 128]"
)
@click.option("--seed", type=int, metavar="N", help="For a new index: its seed. [default: 0]")
@_input
def add(**options: Any) -> None:
    """Create or extend an index. After an error, nothing is added."""
    _run("add", options)


@main.command()
@click.argument("index", type=PATH)
@click.argument(
    "files",
    metavar="[FILE]",
    type=PATH,
    required=False,
    callback=lambda context, name, path: (path,) if path else (),
)
@click.option("--like", metavar="ID", help="Find the others that are like this stored item.")
@click.option(
    "-k",
    type=click.IntRange(min=1),
    metavar="K",
    help="At most this many for each query. [default: 10, or all with --threshold]",
)
@_threshold("The lowest score that matches. [default: any above zero]")
@_results
@_input
def search(**options: Any) -> None:
    """Find the stored items that are most like those in a file."""
    if bool(options["files"]) == (options["like"] is not None):
        raise click.UsageError("give either a FILE of queries or --like ID")
    _run("search", options)


@main.command()
@click.argument("index", type=PATH)
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
def remove(**options: Any) -> None:
    """Remove items from an index. If one is not there, none is removed."""
    _run("remove", options)


@main.command()
@click.argument("index", type=PATH)
def info(**options: Any) -> None:
    """Show an index's settings and size."""
    _run("info", options)


@main.command()
@click.argument("index", type=PATH)
@_workers
def check(**options: Any) -> None:
    """Read a whole index and report any damage."""
    _run("check", options)


@main.command()
@click.argument("index", type=PATH)
@_workers
def compact(**options: Any) -> None:
    """Shrink an index, and rebuild all that is derived from its items."""
    _run("compact", options)
