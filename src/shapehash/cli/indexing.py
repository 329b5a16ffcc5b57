"""The commands that build, search and look after an index."""

import itertools
from collections.abc import Iterable

import numpy as np

from .._open import open as open_index
from ..io.dataset import Dataset
from ..io.files import naming
from ..io.results import Table, printable
from ..search.index import Index
from ..search.matches import Matches
from ..search.records import id_array
from . import inputs
from .console import counted, say, show
from .options import Options


def add(options: Options) -> None:
    datasets = (inputs.read(path, options) for path in options.files)
    first = next(datasets)
    is_new = not options.index.exists()
    if is_new or options.index.stat().st_size == 0:
        index = inputs.new_index(first, options)
    else:
        index = open_index(options.index, workers=options.workers)
    with index:
        try:
            added, counts = _add_files(index, itertools.chain([first], datasets), options)
        except BaseException:
            # An empty index would hold the settings of a command that failed.
            if is_new and not len(index):
                index.close()
                options.index.unlink()
            raise
        say(f"Added {added:,} to {options.index}, which holds {len(index):,}; {counts}.")


def search(options: Options) -> None:
    with open_index(options.index, workers=options.workers) as index:
        inputs.require_settings(index, options, but="threshold")
        if options.like is None:
            matches, table, counts = _search_file(index, options)
        else:
            matches, table, counts = _search_like(index, options.like, options)
        measure = index._contents.kind.measures[0]
    named = {measure if name == "score" else name: column for name, column in table.items()}
    say(f"{counted(show([named], options), 'result')} by route {matches.route}; {counts}.")


def remove(options: Options) -> None:
    with open_index(options.index) as index:
        removed = index.remove(inputs.stored_ids(index, options.ids))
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
    with open_index(options.index, workers=options.workers) as index:
        before = options.index.stat().st_size
        index.compact()
        say(f"Compacted {options.index} from {before:,} to {index.info()['bytes']:,} bytes.")


def _add_files(index: Index, datasets: Iterable[Dataset], options: Options) -> tuple[int, str]:
    inputs.require_settings(index, options)
    accounts = []
    with index._writing():  # one transaction for all the files
        for dataset in datasets:
            inputs.require_fit(index, dataset)
            ids = dataset.own_ids or index._new_ids(None, len(dataset.items))
            with naming(dataset.path):
                report = index.add(
                    dataset.items, ids=ids, properties=dataset.attributes(), replace=options.replace
                )
            index._contents.refreshed()
            accounts.append((dataset, ids, report))
        return sum(report.added for _, _, report in accounts), inputs.account(accounts, options)


def _search_file(index: Index, options: Options) -> tuple[Matches, Table, str]:
    dataset = inputs.read(options.files[0], options)
    inputs.require_fit(index, dataset)
    question = options.k, options.threshold, options.method
    matches = index._search(dataset.items, *question, dataset.label, dataset.ids)
    table = {**matches._columns, "left": id_array(dataset.ids)[matches.left]}
    return matches, table, inputs.account([(dataset, dataset.ids, matches.reports[0])], options)


def _search_like(index: Index, spelling: str, options: Options) -> tuple[Matches, Table, str]:
    """The item itself is left out, so one more is asked for."""
    (id_,) = inputs.stored_ids(index, [spelling])
    k = 10 if options.k is None and options.threshold is None else options.k
    matches = index.search(
        index.get(id_), k=k and k + 1, threshold=options.threshold, method=options.method
    )
    others = np.flatnonzero([other != id_ for other in matches.right.tolist()])[:k]
    table = {name: column[others] for name, column in matches._columns.items()}
    table["left"] = id_array([id_]).repeat(len(others))
    return matches, table, f"{len(index):,} stored"
