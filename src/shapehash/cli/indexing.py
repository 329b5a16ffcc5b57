"""The commands that build, search, measure and look after an index."""

import warnings
from typing import Any

import numpy as np

from .._core.index import collection_of
from .._core.inputs import Report, some_of
from .._core.metric import SearchParams
from .._io.files import is_index
from .._io.output.terminal import printable
from .._io.sides import open_sources
from .._kinds import KINDS
from .._open import open as open_index
from .._util.crs import area_unit
from ..errors import InputError, UnknownIdError
from . import inputs
from .console import counted, say, show
from .options import Options
from .output import account, finish, show_pairs

_SMALL_INPUT = 2**20  # bytes, which are quick to read again if the write is not brief after all


def add(options: Options) -> None:
    is_new = not options.index.exists()
    if is_new or options.index.stat().st_size == 0:
        (source,) = open_sources([options.files], options.reading)
        settings = inputs.new_settings(source, options)
        index = KINDS[source.kind].index_class(options.index, workers=options.workers, **settings)
    else:
        index = open_index(options.index, workers=options.workers)
        with collection_of(index).store.closed_on_error():
            inputs.require_settings(collection_of(index), options)
            source = inputs.source_for(collection_of(index), options)

    def write() -> tuple[Report, str]:
        # The notes say what a warning would.
        with collection_of(index).writing(), warnings.catch_warnings(action="ignore"):
            report = index.add(source, replace=options.replace)
            return report, account([(source, report)], options)

    with index:
        try:
            small = all(path.is_file() for path in options.files) and (
                sum(path.stat().st_size for path in options.files) <= _SMALL_INPUT
            )
            report, counts = collection_of(index).store.briefly(write) if small else write()
        except BaseException:
            # An empty index would hold the settings of a command that failed.
            if is_new and not len(index):
                index.close()
                options.index.unlink()
            raise
        column = next(filter(None, source.frame_columns), None)
        if column and collection_of(index).item_type.in_place:
            say(
                f"Note: an index does not keep images apart; dedupe it with --within {column}, "
                f"and search it with --where {column}=ID."
            )
        say(f"Added {report.added:,} to {options.index}, which holds {len(index):,}; {counts}.")


def search(options: Options) -> None:
    with inputs.stored_items(options.index, options) as stored:
        metric = inputs.metric_for(stored, options)
        params = SearchParams.for_search(metric, options.limit, options.k, options.method)
        if options.where and not stored.mask_for(options.where).any():
            say("Note: no stored item fits --where; for several values of a property, repeat it.")
        if options.like is None:
            source = inputs.source_for(stored, options)
            queries = stored.queries(source.whole())
            join = stored.search(queries, params, options.where)
            counts = account([(source, queries.reports[0])], options)
        else:
            (row,) = stored.rows_of(inputs.stored_ids(stored, [options.like]))
            join, counts = stored.search(row, params, options.where), f"{stored.size:,} stored"
        results = show_pairs(join, options, "result")
        finish(f"{results} by route {join.route}; {counts}.", join, options)


def area(options: Options) -> None:
    from ..polygons._summary import summarize_and_report

    operation = "intersection_area" if options.intersection else "union_area"
    if is_index(options.index):
        with open_index(options.index, workers=options.workers) as index:
            if not hasattr(index, operation):
                kind = collection_of(index).item_type.name
                raise InputError(f"{options.index} holds {kind}, which have no area")
            ids, crs = (
                inputs.stored_ids(collection_of(index), options.ids) or None,
                index.info()["crs"],
            )
            estimate, count = getattr(index, operation)(ids, samples=options.samples), len(index)
        counts = f"{count:,} stored"
    else:
        (source,) = open_sources([[options.index]], options.reading)
        crs, by_text = source.crs, {str(id_): n for n, id_ in enumerate(source.records.names)}
        if missing := [id_ for id_ in options.ids if id_ not in by_text]:
            raise UnknownIdError(f"{source} has no item with the id {some_of(missing)}")
        chosen = [by_text[id_] for id_ in options.ids]
        summary, report = summarize_and_report(
            source, options.samples, None, 0, options.workers, chosen or slice(None)
        )
        estimate = getattr(summary, operation)(chosen or None)
        count, counts = report.added, account([(source, report)], options)
    show([dict(zip(("area", "low", "high"), np.array([estimate]).T, strict=True))], None)
    what = "intersection" if options.intersection else "union"
    polygons = counted(len(set(options.ids)) or count, "polygon")
    say(f"The {what} of {polygons}, with its 95% interval, in {area_unit(crs)}; {counts}.")


def remove(options: Options) -> None:
    with open_index(options.index) as index:
        removed = index.remove(inputs.stored_ids(collection_of(index), options.ids))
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
    index: Any  # only an index of tracks takes --landmarks
    with open_index(options.index, workers=options.workers) as index:
        before = options.index.stat().st_size
        if inputs.settings_for(collection_of(index).item_type.name, options):
            index.rebuild(landmarks=options.landmarks)
        index.compact()
        say(f"Compacted {options.index} from {before:,} to {index.info()['bytes']:,} bytes.")
