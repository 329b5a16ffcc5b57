"""The commands that build, search, measure and look after an index."""

import dataclasses
import warnings
from typing import Any

import numpy as np

from .._core.engine import ScoredPairs
from .._core.ids import some_of
from .._core.index import Index
from .._core.segment import by_segment
from .._io.dataset import Dataset, open_datasets
from .._io.files import is_index
from .._io.output.results import printable
from .._open import open as open_index
from .._util.crs import area_unit
from ..errors import InputError, UnknownIdError
from . import kinds, output
from .console import counted, say, show
from .options import Options
from .sides import FileSide, IndexSide, Side, account, stored_ids


def add(options: Options) -> None:
    is_new = not options.index.exists()
    if is_new or options.index.stat().st_size == 0:
        (dataset,) = open_datasets([options.files], options.reading)
        index = kinds.new_index(dataset, options)
    else:
        index = open_index(options.index, workers=options.workers)
        with index._store.closed_on_error():
            kinds.require_settings(index, options)
            dataset = _read_for(index, options)
    with index:
        try:
            with index._writing(), warnings.catch_warnings(action="ignore"):  # the notes say it
                report = index.add(dataset, replace=options.replace)
                counts = account([(dataset, report)], options)
        except BaseException:
            # An empty index would hold the settings of a command that failed.
            if is_new and not len(index):
                index.close()
                options.index.unlink()
            raise
        say(f"Added {report.added:,} to {options.index}, which holds {len(index):,}; {counts}.")


def search(options: Options) -> None:
    with open_index(options.index, workers=options.workers) as index, index._reading() as contents:
        kinds.require_settings(index, options, but="threshold")
        output.wants_map(options, contents.kind.name)
        stored, params = IndexSide(index), kinds.search_question(contents.kind, options)
        stored.metric = params.metric
        if options.like is None:
            dataset = _read_for(index, options)
            whole = dataset._whole()
            kind = contents.kind_for(whole.items, whole.labeller(dataset.ids))
            asking = FileSide(dataset, kind, index._workers)
            queries: Side = asking
            found, route = index._find(queries.parts, params)
            counts = account([(dataset, asking.report)], options)
        else:  # the item itself is left out, so one more is asked for
            rows, queries = index._rows(stored_ids(index, [options.like])), stored
            parts = [p.only(rows) for p, _ in by_segment(stored.parts, rows)]
            found, route = index._find(parts, params._replace(k=params.k and params.k + 1))
            found = found.where(np.flatnonzero(found.left != found.right)[: params.k])
            counts = f"{len(index):,} stored"
        _finish(queries, stored, found, f"by route {route}; {counts}.", options)


def area(options: Options) -> None:
    from ..polygons._summary import summarize_and_report

    operation = "intersection_area" if options.intersection else "union_area"
    if is_index(options.index):
        with open_index(options.index, workers=options.workers) as index:
            if not hasattr(index, operation):
                raise InputError(
                    f"{options.index} holds {index._kind_class.name}, which have no area"
                )
            ids, crs = stored_ids(index, options.ids) or None, index.info()["crs"]
            estimate, count = getattr(index, operation)(ids, samples=options.samples), len(index)
        counts = f"{count:,} stored"
    else:
        (dataset,) = open_datasets([[options.index]], options.reading)
        crs, by_text = dataset.crs, {str(id_): n for n, id_ in enumerate(dataset.ids)}
        if missing := [id_ for id_ in options.ids if id_ not in by_text]:
            raise UnknownIdError(f"{dataset} has no item with the id {some_of(missing)}")
        summary, report = summarize_and_report(dataset, options.samples, None, 0, options.workers)
        estimate = getattr(summary, operation)([by_text[id_] for id_ in options.ids] or None)
        count, counts = report.added, account([(dataset, report)], options)
    show([dict(zip(("area", "low", "high"), np.array([estimate]).T, strict=True))], None)
    what = "intersection" if options.intersection else "union"
    polygons = counted(len(set(options.ids)) or count, "polygon")
    say(f"The {what} of {polygons}, with its 95% interval, in {area_unit(crs)}; {counts}.")


def remove(options: Options) -> None:
    with open_index(options.index) as index:
        removed = index.remove(stored_ids(index, options.ids))
        say(f"Removed {removed:,} from {options.index}, which holds {len(index):,}.")


def info(options: Options) -> None:
    with open_index(options.index, readonly=True) as index:
        for name, value in index.info().items():
            print(f"{name + ':':12}{printable('none' if value is None else str(value))}")


def check(options: Options) -> None:
    with open_index(options.index, readonly=True, workers=options.workers) as index:
        index.check()
        say(f"{options.index} is sound: {counted(len(index), 'item')} checked.")


def compact(options: Options) -> None:
    index: Any
    with open_index(options.index, workers=options.workers) as index:
        before = options.index.stat().st_size
        if kinds.settings_for(index._kind_class.name, options):
            index.rebuild(landmarks=options.landmarks)
        index.compact()
        say(f"Compacted {options.index} from {before:,} to {index.info()['bytes']:,} bytes.")


def _read_for(index: Index, options: Options) -> Dataset:
    """The index says which kind is wanted from a file that holds several."""
    reading = dataclasses.replace(options.reading, kind=index._kind_class.name)
    (dataset,) = open_datasets([options.files], reading)
    kinds.require_fit(index, dataset)
    return dataset


def _finish(queries: Side, stored: Side, found: ScoredPairs, how: str, options: Options) -> None:
    summary = f"{counted(output.show_pairs(queries, stored, [found], options), 'result')} {how}"
    if options.report:
        output.write_report(queries, stored, found, summary, options.report)
    say(summary)
