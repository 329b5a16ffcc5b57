"""From a command's options to each kind's settings, index and question."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._core.index import Index
from .._core.item_type import ItemType
from .._core.metric import Metric, SearchParams
from .._io.dataset import Dataset, one_sided_crs
from .._kinds import KINDS
from .._util.crs import crs_name
from .._util.geometries import Geometries
from ..errors import InputError
from .console import say
from .options import Options

_HASHING = ("threshold", "recall", "hashes", "seed")
_SETTINGS = {
    "polygons": ("match", "fuzz", *_HASHING),
    "histograms": ("normalize", *_HASHING),
    "trajectories": ("landmarks", "seed"),
}
_ASKING = {"trajectories": ("radius", "metric")}


def settings_for(kind: str, options: Options) -> dict[str, Any]:
    """The settings that were given. An option for another kind is refused, and not ignored."""
    own = (*_SETTINGS[kind], *_ASKING.get(kind, ()))
    for other, names in (*_SETTINGS.items(), *_ASKING.items()):
        for name in names:
            if name not in own and getattr(options, name) is not None:
                instead = {"threshold": "; give --radius", "radius": "; give --threshold"}
                raise InputError(
                    f"--{name} is for {other}, but these are {kind}{instead.get(name, '')}"
                )
    return {n: getattr(options, n) for n in _SETTINGS[kind] if getattr(options, n) is not None}


def kind_for(datasets: Sequence[Dataset], options: Options) -> ItemType[Any]:
    """The kind that compares the items of these files."""
    name = next((dataset.kind for dataset in datasets if dataset._kind), datasets[0].kind)
    for dataset in datasets:
        dataset._require(name)
    kind_class = _index_class(name)._kind_class
    settings = {
        **kind_class.defaults,
        **settings_for(name, options),
        "crs": _crs(datasets, options),
    }
    if name != "trajectories":
        return kind_class(settings)
    # Landmarks are chosen from all the files, so each file's tracks are checked by name first.
    wholes, tracks = [dataset._whole() for dataset in datasets], []
    for whole, dataset in zip(wholes, datasets, strict=True):
        tracks.append(whole.items.in_crs(settings["crs"], whole.labeller(dataset.ids)))
    labels = [whole.labeller(d.ids) for whole, d in zip(wholes, datasets, strict=True)]

    def label(position: int) -> str:
        first = position < len(tracks[0])
        return labels[0](position) if first else labels[1](position - len(tracks[0]))

    every = Geometries(np.concatenate(tracks), settings["crs"])
    return kind_class(settings | kind_class(settings).settled_by(every, label))


def new_index(dataset: Dataset, options: Options) -> Index:
    settings = settings_for(dataset.kind, options)
    if dataset.kind != "histograms":
        settings["crs"] = _crs([dataset], options)
    return _index_class(dataset.kind)(options.index, workers=options.workers, **settings)


def require_settings(index: Index, options: Options, *, but: str = "") -> None:
    """Refuse an option that contradicts the index."""
    kind = index._kind_class.name
    if options.reading.kind not in (None, kind):
        raise InputError(
            f"{index._store.name} is an index of {kind}, not of {options.reading.kind}"
        )
    index._contents.require({n: v for n, v in settings_for(kind, options).items() if n != but})


def require_fit(index: Index, dataset: Dataset) -> None:
    dataset._require(index._kind_class.name)
    stored = index._contents.settings.get("crs")
    if len(index) and dataset._kind and (stored is None) != (dataset.crs is None):
        sides = (dataset, index._store.name) if stored is None else (index._store.name, dataset)
        raise one_sided_crs(*sides)


def question_for(kind: ItemType[Any], options: Options, *, self_join: bool) -> SearchParams:
    if kind.name == "trajectories" and options.radius is None:
        say("Note: with no --radius, only tracks at a distance of 0 match.")
    limit = options.radius if options.threshold is None else options.threshold
    params = SearchParams.for_pairs(metric_for(kind, options), limit, options.method)
    return params._replace(self_join=self_join)


def search_question(kind: ItemType[Any], options: Options) -> SearchParams:
    limit = options.radius if options.threshold is None else options.threshold
    return SearchParams.for_search(metric_for(kind, options), limit, options.k, options.method)


def metric_for(kind: ItemType[Any], options: Options) -> Metric:
    return _index_class(kind.name)._metric(kind, *filter(None, [options.metric]))


def _index_class(kind: str) -> Any:
    return KINDS[kind].index_class


def _crs(datasets: Sequence[Dataset], options: Options) -> str | None:
    if (given := options.reading.crs) is None:
        return next((dataset.crs for dataset in datasets if dataset._kind), datasets[0].crs)
    return None if given.strip().lower() == "none" else crs_name(given)
