"""The commands that compare whole collections: dedupe and match."""

from .._core.collection import Collection
from .._core.grouping import Groups
from .._core.metric import Distance, SearchParams
from .._io.files import is_index
from .._io.output.keeping import keeper
from .._io.source import FileSource
from .console import say
from .inputs import metric_for, read_sides, stored_items
from .options import Options
from .output import finish, show_groups, show_pairs


def dedupe(options: Options) -> None:
    if len(options.files) == 1 and is_index(options.files[0]):
        with stored_items(options.files[0], options) as stored:
            _dedupe(stored, None, f"{stored.size:,} stored", options)
    else:
        (items,), (source,), counts = read_sides([options.files], options)
        _dedupe(items, source, counts, options)


def match(options: Options) -> None:
    (a, b), _, counts = read_sides([[path] for path in options.files], options)
    join = a.join(b, _params(a, options), within=options.within, one_to_one=options.one_to_one)
    finish(f"{show_pairs(join, options)} by route {join.route}; {counts}.", join, options)


def _dedupe(items: Collection, source: FileSource | None, counts: str, options: Options) -> None:
    params = _params(items, options)
    keep = options.keep and keeper(items, source, options.keep)
    if options.groups and not options.report:  # no pair needs to be seen
        join, (groups, route) = None, items.groups(params, within=options.within)
    else:
        join = items.join(None, params, within=options.within)
        if options.report:
            join.held()
        route, groups = join.route, join.connect() if options.groups or keep else Groups(0)
    if join and not options.groups:
        result = show_pairs(join, options)
    else:
        result = show_groups(items, groups, options)
    if keep:
        rows = items.records()
        keep(kept := rows[groups.firsts()[rows] == rows])
        counts += f"; {len(kept):,} kept in {options.keep}"
    finish(f"{result} by route {route}; {counts}.", join, options)


def _params(items: Collection, options: Options) -> SearchParams:
    metric = metric_for(items, options)
    if isinstance(metric, Distance) and options.limit is None:
        say("Note: with no --radius, only tracks at a distance of 0 match.")
    return SearchParams.for_pairs(metric, options.limit, options.method)
