"""The public functions, and the choice of route."""

import os
import shutil
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, Literal, NamedTuple, get_args

import dask
import dask.dataframe as dd
from distributed import get_client

from .._core.emptiness import ELSEWHERE, meet
from .._core.metric import Method
from .._io.chunks import ReadOptions
from .._minhash.bands import NO_BANDS
from .._util.checks import fraction, one_of
from .._util.crs import degrees_per_unit
from ..errors import InputError
from ..polygons._area import METRES_PER_DEGREE
from ..polygons._item_type import Match
from . import _bands, _blocks, _components, _tiles
from ._job import BOX, Loaded
from ._loading import load

_READING = ("kind", "id", "row_ids", "crs", "geometry", "key", "weight", "ignore", "antimeridian")
_SETTINGS = ("match", "fuzz", "normalize")
OPTIONS = ("threshold", "method", *_READING, *_SETTINGS)

_MOST_BOX_CANDIDATES = 300  # for each polygon; above that, LSH is cheaper


class _Counts(NamedTuple):
    rows: int
    route: str
    used: int
    repaired: int
    skipped: int


class Result(_Counts):
    """`rows` were written. The other numbers count the input's items."""

    notes: Sequence[str] = ()  # not a member of the tuple, which programs unpack


def pairs(
    a: Any,
    b: Any = None,
    *,
    output: str | os.PathLike[str],
    threshold: float = 0.8,
    method: Method = "auto",
    kind: Literal["polygons", "histograms"] | None = None,
    id: str | None = None,
    row_ids: bool = False,
    crs: Any = None,
    geometry: str | None = None,
    key: str | None = None,
    weight: str | None = None,
    match: Match | None = None,
    fuzz: float | None = None,
    normalize: bool | None = None,
    ignore: str | Iterable[str] = (),
    antimeridian: Literal["auto", "never"] = "auto",
) -> Result:
    """Write the pairs within `a`, or between `a` and `b`, from the workers of the current cluster.

    Parameters
    ----------
    a, b : path, list of paths or Dask DataFrame
        Parquet files or folders of polygons or histograms, which are read as `read` reads them.
    output : str or path
        A new folder for Parquet files, in which `left` and `right` are ids.
    threshold : float, default 0.8
        The lowest score that matches.
    method : {"auto", "exact", "lsh"}, default "auto"
        "exact" misses nothing. The others may miss 1% of the pairs at the threshold.
    kind, id, row_ids, crs, geometry, key, weight, ignore, antimeridian
        As for `read`.
    match, fuzz, normalize
        As for the indexes.

    Returns
    -------
    Result
        The number of `rows` written, the `route`, and the items `used`, `repaired` and `skipped`.
        Its `notes` say what was assumed or ignored in reading.

    Raises
    ------
    InputError
        If there is no cluster, the folder exists, or an item or an option is unusable.

    Examples
    --------
    >>> with dask.distributed.Client():  # doctest: +SKIP
    ...     pairs("buildings/", output="pairs/", threshold=0.9)
    """
    options = dict(locals())
    with _new_folder(output) as folder:
        loaded = _load([a] if b is None else [a, b], options)
        matches, route = _matches(loaded, method)
        named = matches.drop(columns=["left_row", "right_row"])
        return _written(named, folder, route, loaded)


def groups(
    a: Any,
    *,
    output: str | os.PathLike[str],
    threshold: float = 0.8,
    method: Method = "auto",
    kind: Literal["polygons", "histograms"] | None = None,
    id: str | None = None,
    row_ids: bool = False,
    crs: Any = None,
    geometry: str | None = None,
    key: str | None = None,
    weight: str | None = None,
    match: Match | None = None,
    fuzz: float | None = None,
    normalize: bool | None = None,
    ignore: str | Iterable[str] = (),
    antimeridian: Literal["auto", "never"] = "auto",
) -> Result:
    """Write the groups of two or more items that matching pairs connect, from the workers.

    Parameters
    ----------
    a : path, list of paths or Dask DataFrame
        As for `pairs`.
    output : str or path
        A new folder for Parquet files with the columns `group` and `id`. A group's number is the
        row of its first member.
    threshold, method, kind, id, row_ids, crs, geometry, key, weight, match, fuzz, normalize
        As for `pairs`.
    ignore, antimeridian
        As for `pairs`.

    Returns
    -------
    Result
        The number of `rows` written, the `route`, and the items `used`, `repaired` and `skipped`.
        Its `notes` say what was assumed or ignored in reading.

    Raises
    ------
    InputError
        If there is no cluster, the folder exists, or an item or an option is unusable.

    Examples
    --------
    >>> with dask.distributed.Client():  # doctest: +SKIP
    ...     groups("buildings/", output="groups/")
    """
    options = dict(locals())
    with _new_folder(output) as folder:
        loaded = _load([a], options)
        # Copies would make a quadratic number of pairs, so only the first of each is joined.
        distinct, copies = _components.without_copies(loaded.items)
        matches, route = _matches(loaded._replace(items=distinct), method)
        members = _components.members(dd.concat([copies, matches[["left_row", "right_row"]]]))
        named = members.merge(loaded.items[["row", "id"]], on="row")[["group", "id"]]
        return _written(named, folder, route, loaded)


def _load(inputs: Sequence[Any], options: dict[str, Any]) -> Loaded:
    one_of("method", options["method"], get_args(Method))
    read_options = ReadOptions.of({name: options[name] for name in _READING})
    settings = {name: options[name] for name in _SETTINGS if options[name] is not None}
    threshold = fraction("threshold", options["threshold"], zero=True, one=True)
    return load(inputs, read_options, settings, threshold)


def _matches(loaded: Loaded, method: str) -> tuple[Any, str]:
    job = loaded.job
    item_type = job.item_type()
    banding = item_type.minhash.banding_for(job.threshold)
    can_hash = method != "exact" and banding != NO_BANDS and job.settings.get("match") != "rotation"
    if job.settings.get("match") == "place" and not (can_hash and method == "lsh"):
        sample = _tiles.sample_of(loaded)
        if not (can_hash and _tiles.candidates_per_item(sample, loaded) > _MOST_BOX_CANDIDATES):
            return _tiles.matches(loaded, sample), "boxes"
    if can_hash:
        return _bands.matches(loaded, banding), "lsh"
    return _blocks.matches(loaded.items, loaded.items, job, method), "blocks"


def _written(table: Any, folder: str, route: str, loaded: Loaded) -> Result:
    table = table.persist()
    table.to_parquet(folder, write_index=False, compression="zstd")
    result = Result(len(table), route, *loaded.counts)
    result.notes = loaded.notes + ([] if result.rows else _why_empty(loaded))
    return result


def _why_empty(loaded: Loaded) -> list[str]:
    (used, _, skipped), items = loaded.counts, loaded.items
    if not used:
        return [
            f"nothing matches, as {'every item was skipped' if skipped else 'there is no item'}"
        ]
    if loaded.job.settings.get("match") != "place":
        return []
    corners = dict(zip(BOX, ("min", "min", "max", "max"), strict=False))
    extents = items[["roles", *corners]].groupby("roles").agg(corners).compute().to_numpy()
    degrees = degrees_per_unit(loaded.job.settings["crs"])
    if len(extents) < 2 or meet(extents[0], extents[1], 360 * METRES_PER_DEGREE if degrees else 0):
        return []
    return [f"nothing matches, as the extents do not meet. {ELSEWHERE}"]


@contextmanager
def _new_folder(output: str | os.PathLike[str]) -> Iterator[str]:
    """Yield the folder to write. A local one appears atomically; a remote one does not."""
    try:
        get_client()
    except ValueError:
        raise InputError(
            "there is no cluster to run on; make a dask.distributed.Client first"
        ) from None
    with dask.config.set({"dataframe.convert-string": False}):
        if "://" in str(output):
            yield str(output)
            return
        target = Path(output).resolve()
        if target.exists() or not target.parent.is_dir():
            raise InputError(f"{output} must be a new folder, within one that exists")
        partial = target.with_name(f".shapehash-{os.urandom(6).hex()}")
        try:
            yield str(partial)
            partial.rename(target)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
