"""The commands that compare whole collections: dedupe and match."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from .._core.engine import ScoredPairs
from .._core.grouping import Groups, find_groups, one_to_one
from .._core.metric import SearchParams
from .._core.planner import join
from .._core.within import join_within
from .._io.dataset import open_datasets
from .._io.files import is_index
from .._open import open as open_index
from .._util.arrays import Ints
from .._util.workers import worker_count
from . import kinds, output
from .console import counted, say
from .options import Options
from .sides import FileSide, IndexSide, Side, account


def dedupe(options: Options) -> None:
    if len(options.files) > 1 or not is_index(options.files[0]):
        (side,), counts = _read([options.files], options)
        _dedupe(side, {}, counts, options)
        return
    with (
        open_index(options.files[0], workers=options.workers) as index,
        index._reading() as contents,
    ):
        kinds.require_settings(index, options, but="threshold")
        stored = IndexSide(index)
        stored.metric = kinds.metric_for(stored.kind, options)
        stored.load_ids()
        _dedupe(stored, contents.settings, f"{len(index):,} stored", options)


def match(options: Options) -> None:
    (a, b), counts = _read([[path] for path in options.files], options)
    batches, route = _join(a, b, kinds.question_for(a.kind, options, self_join=False), options)
    if options.one_to_one or options.report:
        found = ScoredPairs.joined(a.metric, list(batches))
        if options.one_to_one:
            found = found.where(
                one_to_one(found.left, found.right, a.metric.sign * found.values[:, 0])
            )
        batches = [found]
    summary = (
        f"{counted(output.show_pairs(a, b, batches, options), 'pair')} by route {route}; {counts}."
    )
    if options.report:
        output.write_report(a, b, found, summary, options.report)
    say(summary)


def _read(groups: Sequence[Sequence[Path]], options: Options) -> tuple[list[FileSide], str]:
    datasets = open_datasets(groups, options.reading)
    kind = kinds.kind_for(datasets, options)
    output.wants_map(options, kind.name)
    sides = [FileSide(dataset, kind, worker_count(options.workers)) for dataset in datasets]
    for side in sides:
        side.metric = kinds.metric_for(kind, options)
    return sides, account([(side.dataset, side.report) for side in sides], options)


def _dedupe(side: Side, settings: Mapping[str, Any], counts: str, options: Options) -> None:
    params = kinds.question_for(side.kind, options, self_join=True)
    if options.keep:
        side.check_keep(options.keep)
    if options.groups and not (options.within or options.report):  # no pair needs to be seen
        groups, route = find_groups(side.parts, params, worker_count(options.workers))
        batches: Iterable[ScoredPairs] = []
    else:
        groups, (batches, route) = (
            Groups(sum(part.count for part in side.parts)),
            _join(side, side, params, options),
        )
        if options.groups or options.keep:
            batches = _connecting(groups, batches)
    if options.groups or options.report:
        batches = list(batches)

    if options.groups:
        members, numbers = groups.members()
        output.show_groups(side, members, numbers, options)
        result = f"{counted(numbers.max(initial=-1) + 1, 'group')} of {len(members):,} items"
    else:
        result = counted(output.show_pairs(side, side, batches, options), "pair")
    if options.keep:
        rows = side.rows()
        kept = rows[groups.firsts()[rows] == rows]
        side.keep(kept, options.keep)
        counts += f"; {len(kept):,} kept in {options.keep}"
    summary = f"{result} by route {route}; {counts}."
    if options.report:
        output.write_report(
            side, side, ScoredPairs.joined(side.metric, list(batches)), summary, options.report
        )
    say(summary)


def _join(
    a: Side, b: Side, params: SearchParams, options: Options
) -> tuple[Iterable[ScoredPairs], str]:
    workers = worker_count(options.workers)
    if options.within is None:
        return join(a.parts, b.parts, params, workers)
    left = a.labelled(options.within)
    right = left if a is b else b.labelled(options.within)
    codes: dict[str, int] = {}

    def coded(values: list[Any]) -> Ints:
        """One file may spell as text what the other holds as a number."""
        spellings = (
            "" if v is None else str(int(v) if isinstance(v, float) and v.is_integer() else v)
            for v in values
        )
        return np.array([codes.setdefault(text, len(codes)) for text in spellings], np.int64)

    found, route = join_within(
        left[0], right[0], (coded(left[1]), coded(right[1])), params, workers
    )
    return [found], route


def _connecting(groups: Groups, batches: Iterable[ScoredPairs]) -> Iterator[ScoredPairs]:
    for found in batches:
        groups.connect(found.left, found.right)
        yield found
