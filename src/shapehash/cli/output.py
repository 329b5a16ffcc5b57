"""Results to wherever the options say, and the account of what was read."""

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from .._core.collection import Collection, Join
from .._core.grouping import Groups
from .._core.inputs import Report, id_array, some_of
from .._core.properties import property_columns
from .._io.output.maps import write_item_map, write_pair_map
from .._io.output.report import write_report
from .._io.registry import MAP_EXTENSIONS, save_table
from .._io.source import FileSource, Skipped
from .._kinds import KINDS
from .._util.arrays import Ints
from ..errors import InputError
from .console import counted, say, show
from .options import Options


def check_maps(options: Options, kind: str) -> None:
    """Refuse, before the work, to write a map of items that have no geometry."""
    for path in filter(_is_map, (options.output, options.dropped)):
        if not KINDS[kind].dimension:
            raise InputError(f"{path}: {kind} have no geometry; write .csv, .jsonl or .parquet")


def show_pairs(join: Join, options: Options, noun: str = "pair") -> str:
    if options.report:
        join.held()
    return write_pairs(join, options.output, options, noun)


def write_pairs(join: Join, path: Path | None, options: Options, noun: str = "pair") -> str:
    if path and _is_map(path):
        return counted(write_pair_map(join, options.columns or (), path), noun)
    return show(join.tables(options.columns or ()), path, noun)


def _is_map(path: Path | None) -> bool:
    return path is not None and path.suffix.lower() in MAP_EXTENSIONS


def show_groups(items: Collection, groups: Groups, options: Options) -> str:
    rows, numbers = groups.members()
    table = {"group": numbers, "id": items.lookup(items.ids)(rows)}
    readers = {"": lambda name: items.lookup(partial(items.arrow_column, name))(rows)}
    table |= property_columns(options.columns or (), readers, table)
    if options.output and _is_map(options.output):
        write_item_map(items, rows, table, options.output)
    else:
        show([table], options.output)
    return f"{counted(numbers.max(initial=-1) + 1, 'group')} of {len(rows):,} items"


def finish(summary: str, join: Join | None, options: Options, kept: Ints | None = None) -> None:
    if join and options.report:
        write_report(join, summary, options.report, kept)
    say(summary)


def account(accounts: Sequence[tuple[FileSource, Report]], options: Options) -> str:
    """Say what was assumed and skipped, and return the counts for the summary."""
    skipped = [
        record for source, _ in accounts for record in sorted(source.skipped, key=lambda s: s[:2])
    ]
    for source, report in accounts:
        for note in dict.fromkeys([*source.notes, *report.notes]):
            say(f"Note: {note}.")
    by_reason = defaultdict(list)
    for record in skipped:
        by_reason[record.file, record.reason].append(record.id)
    for (file, reason), ids in by_reason.items():
        hint = " (--skipped lists all)" if len(ids) > 5 and not options.skipped else ""
        say(f"{file}: skipped for {reason}: {some_of(ids)}{hint}")
    if options.skipped:
        table = {
            name: id_array([record[n] for record in skipped])
            for n, name in enumerate(Skipped._fields)
        }
        save_table([table], options.skipped)
    used, repaired = (
        sum(getattr(report, n) for _, report in accounts) for n in ("added", "repaired")
    )
    return (
        f"{used + len(skipped):,} read, {used:,} used, {repaired:,} repaired, "
        f"{len(skipped):,} skipped"
    )
