"""Areas of unions and intersections from consistent samples (Gudmundsson and Pagh, Section 5)."""

import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._core.inputs import Report, by_position, include, settled
from .._core.item_type import Prepared
from .._minhash.clumping import clumping, perimeters
from .._minhash.ladder import COARSEST, LEVELS, Ladder, build_ladder, draw_levels
from .._minhash.scanline import sample_runs
from .._store import archive
from .._util.arrays import Floats, Ints, gather, joined_starts, starts_of
from .._util.checks import whole_number
from .._util.crs import measuring_crs, same_crs
from .._util.estimate import Estimate
from .._util.geometries import Geometries
from .._util.workers import in_chunks, worker_count
from ..errors import InputError
from ._counting import count_with_interval
from ._ground import on_ground
from ._item_type import PolygonType
from ._signing import InPlane

_DEPTH = 16  # levels kept; below them a polygon's chance of holding a point is under samples / 4^15


class Samples(NamedTuple):
    areas: Floats  # exact
    finest: Ints  # the level of each polygon's finest sample
    starts: Ints  # into runs, for _DEPTH levels of each polygon, finest first
    runs: Ints  # lattice row, first column, stop column
    variances: NDArray[np.float32]  # of `Clumping`, for the same levels; NaN if from format 1


class AreaSummary:
    """Each polygon's consistent samples, from which the areas of any subset can be estimated.

    Make one with `summarize` or `load`.

    Examples
    --------
    >>> from shapely import box
    >>> summary = summarize([box(0, 0, 10, 10), box(5, 0, 15, 10)])
    >>> summary
    <AreaSummary of 2 polygons>
    """

    def __init__(self, samples: Samples, crs: str | None, seed: int) -> None:
        self._samples, self._crs, self._seed = samples, crs, seed

    def __len__(self) -> int:
        return len(self._samples.areas)

    def __repr__(self) -> str:
        return f"<AreaSummary of {len(self):,} polygons>"

    def union_area(self, positions: Any = None) -> Estimate:
        """Estimate the area that some of the polygons cover.

        Parameters
        ----------
        positions : int, array_like or boolean mask, optional
            The polygons; by default all.

        Returns
        -------
        Estimate
            The area with its 95% interval; in true square metres for longitude and latitude and
            for maps that distort areas, and otherwise in the units of the CRS.

        Raises
        ------
        InputError
            If a position is out of range.

        Examples
        --------
        >>> from shapely import box
        >>> summary = summarize([box(0, 0, 10, 10), box(5, 0, 15, 10)])
        >>> round(summary.union_area().value, -1)
        150.0
        """
        chosen = self._chosen(positions)
        areas = self._samples.areas[chosen]
        return self._estimate(chosen[areas > 0], 1, areas.max(initial=0), areas.sum())

    def intersection_area(self, positions: Any = None) -> Estimate:
        """Estimate the area that some of the polygons have in common.

        Parameters
        ----------
        positions : int, array_like or boolean mask, optional
            The polygons; by default all.

        Returns
        -------
        Estimate
            The area with its 95% interval; in true square metres for longitude and latitude and
            for maps that distort areas, and otherwise in the units of the CRS.
            If it is too small to see, its value is 0 and `high` says how large it may be.

        Raises
        ------
        InputError
            If there is no position, or one is out of range.

        Examples
        --------
        >>> from shapely import box
        >>> summary = summarize([box(0, 0, 10, 10), box(5, 0, 15, 10)])
        >>> round(summary.intersection_area([0, 1]).value, -1)
        50.0
        """
        if not len(chosen := self._chosen(positions)):
            raise InputError("an intersection needs at least one polygon")
        smallest = self._samples.areas[chosen].min()
        return self._estimate(chosen, len(chosen), smallest * (len(chosen) == 1), smallest)

    def merge(self, *others: "AreaSummary") -> "AreaSummary":
        """Join summaries that were made apart.

        Parameters
        ----------
        *others : AreaSummary
            Their polygons come after these.

        Returns
        -------
        AreaSummary
            A new summary of all the polygons.

        Raises
        ------
        InputError
            If their seeds or CRSs differ.

        Examples
        --------
        >>> from shapely import box
        >>> summary = summarize([box(0, 0, 10, 10), box(5, 0, 15, 10)])
        >>> len(summary.merge(summarize(box(0, 0, 1, 1))))
        3
        """
        for other in others:
            if other._seed != self._seed or not same_crs(other._crs, self._crs):
                raise InputError("only summaries with the same seed and CRS can be merged")
        samples = _joined([summary._samples for summary in (self, *others)])
        return AreaSummary(samples, self._crs, self._seed)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the summary as a .npz file.

        Parameters
        ----------
        path : str or path
            The file to write. It appears whole or not at all.

        Raises
        ------
        InputError
            If it cannot be written.

        Examples
        --------
        >>> from shapely import box
        >>> summary = summarize([box(0, 0, 10, 10), box(5, 0, 15, 10)])
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     summary.save(f"{folder}/areas.npz")
        """
        header = {"crs": self._crs, "seed": self._seed}
        archive.save(path, PolygonType.name, header, **self._samples._asdict())

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "AreaSummary":
        """Read a summary that `save` wrote.

        Parameters
        ----------
        path : str or path
            The .npz file.

        Returns
        -------
        AreaSummary
            The summary as it was saved.

        Raises
        ------
        StoreError
            If the file is missing, damaged or not a summary of polygons.

        Examples
        --------
        >>> from shapely import box
        >>> summary = summarize([box(0, 0, 10, 10), box(5, 0, 15, 10)])
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     summary.save(f"{folder}/areas.npz")
        ...     len(AreaSummary.load(f"{folder}/areas.npz"))
        2
        """

        def build(header: dict[str, Any], arrays: Mapping[str, NDArray[Any]]) -> AreaSummary:
            areas, finest, starts, runs = (arrays[name] for name in Samples._fields[:4])
            count = _DEPTH * len(areas)
            measured = header["format"] > 1
            variances = arrays["variances"] if measured else np.full(count, np.nan, np.float32)
            shapes = finest.shape, starts.shape, runs.shape, variances.shape
            if shapes != (areas.shape, (count + 1,), (starts[-1], 3), (count,)):
                raise ValueError
            samples = Samples(areas, finest, starts, runs, variances)
            return cls(samples, header["crs"], header["seed"])

        return archive.load(path, PolygonType.name, build)

    def _chosen(self, positions: Any) -> Ints:
        if positions is None:
            return np.arange(len(self))
        chosen = np.atleast_1d(list(positions) if isinstance(positions, set) else positions)
        if chosen.dtype == bool and chosen.shape == (len(self),):
            return np.flatnonzero(chosen)
        if chosen.size and not (
            chosen.dtype.kind in "iu" and 0 <= chosen.min() <= chosen.max() < len(self)
        ):
            raise InputError(f"positions must be whole numbers from 0 to {len(self) - 1}")
        return np.unique(chosen).astype(np.int64)

    def _estimate(self, chosen: Ints, layers: int, least: float, most: float) -> Estimate:
        """Estimate the area that at least `layers` polygons cover, within known limits."""
        if least == most:
            return Estimate(float(least), float(least), float(least))
        finest = self._samples.finest[chosen]
        level = int(finest.min())
        if level < 0:  # too small or too thin for any level
            return Estimate(float(least + most) / 2, float(least), float(most))
        areas, _, starts, runs, variances = self._samples
        kept = finest - level < _DEPTH
        lists, density = (
            (_DEPTH * chosen + finest - level)[kept],
            _ladder(self._seed).densities[level],
        )
        positions, starts = gather(starts, lists)
        expected = areas[chosen[kept]] * density
        counts = count_with_interval(runs[positions], starts, expected, variances[lists], layers)
        return Estimate(*(counts / density).clip(least, most).tolist())


def summarize(
    polygons: Any,
    *,
    samples: int = 1024,
    crs: Any = None,
    seed: int = 0,
    workers: int | None = None,
) -> AreaSummary:
    """Sample each polygon once, so that areas of unions and intersections need no geometry.

    Parameters
    ----------
    polygons : geometries, GeoSeries, GeoDataFrame or what `read` returns
        Invalid ones are repaired. One with no area keeps its position.
    samples : int, default 1024
        About the fewest points to sample in each. Four times as many halve an interval.
    crs : optional
        The CRS to work in, by default the input's own.
    seed : int, default 0
        Which sample to take.
    workers : int, optional
        The number of threads; by default one for each core.

    Returns
    -------
    AreaSummary
        It knows the polygons by their positions.

    Raises
    ------
    InputError
        If an item or an option is unusable.

    Examples
    --------
    >>> from shapely import box
    >>> summary = summarize([box(0, 0, 10, 10), box(5, 0, 15, 10), box(90, 0, 91, 1)])
    >>> union = summary.union_area([0, 1])
    >>> round(union.value, -1), union.low < 150 < union.high
    (150.0, True)
    """
    return summarize_and_report(polygons, samples, crs, seed, workers)[0]


def summarize_and_report(
    polygons: Any, samples: int, crs: Any, seed: int, workers: int | None, subset: Any = None
) -> tuple[AreaSummary, Report]:
    """If only one `subset` will be asked for, take no finer samples than that needs."""
    samples = whole_number("samples", samples, 1, 2**24)
    records = by_position(PolygonType, polygons)
    item_type = settled(PolygonType.with_settings(crs=crs, seed=seed), [records])
    given, positions = records.items, records.names
    ladder = _ladder(item_type.minhash.seed)
    measured = PolygonType.with_settings(crs=measuring_crs(item_type.crs), seed=seed)

    def work(chunk: slice) -> tuple[slice, Prepared[Any], InPlane]:
        prepared = records.prepare(item_type, given, positions, chunk)
        batch = prepared.batch
        if item_type.crs and measured.crs and not same_crs(item_type.crs, measured.crs):
            shapes, kept = np.full(len(batch.poses), None), prepared.kept(len(batch.poses))
            shapes[kept] = on_ground(batch.geometries(kept), item_type.crs, measured.crs)
            batch = measured.prepare(Geometries(shapes), records.labeller(positions[chunk])).batch
        return chunk, prepared, measured.in_equal_area_plane(batch)

    report, flat, workers = Report(), {}, worker_count(workers)
    for chunk, prepared, in_plane in in_chunks(work, len(given), workers=workers, label="Checking"):
        include(report, prepared, positions[chunk])
        flat[chunk.start] = in_plane
    flat = flat or {0: work(slice(0, 0))[2]}
    largest = (
        0.0
        if subset is None
        else np.concatenate([p.areas for p in flat.values()])[subset].max(initial=0)
    )

    def sample(chunk: slice) -> Samples:
        return _sample(flat[chunk.start], largest, samples, ladder)

    batches = list(in_chunks(sample, len(given), workers=workers, label="Sampling"))
    return AreaSummary(_joined(batches or [sample(slice(0, 0))]), measured.crs, int(seed)), report


def _ladder(seed: int) -> Ladder:
    """Not the vetted levels: a summary must merge with those that earlier releases stored."""
    return build_ladder(draw_levels(seed))


def _sample(polygons: InPlane, least_area: float, samples: int, ladder: Ladder) -> Samples:
    """Sample each polygon at the rate for its area, or for `least_area` if that is larger."""
    rings, areas, reach = polygons
    with np.errstate(divide="ignore", over="ignore"):
        finest = np.searchsorted(ladder.densities, samples / np.maximum(areas, least_area))
    # Beyond this level, doubles could not tell the lattice's points apart so far from the origin.
    finest = np.minimum(finest, 60 - np.frexp(reach)[1] - COARSEST).clip(max=LEVELS - 1)
    finest[areas <= 0] = -1
    while True:
        levels = (finest[:, None] - np.arange(_DEPTH)).ravel()
        usable, lengths = np.flatnonzero(levels >= 0), np.zeros(len(levels), np.int64)
        runs, lengths[usable] = sample_runs(
            rings, usable // _DEPTH, ladder.to_lattice[levels[usable]]
        )
        too_thin = (lengths < 0).reshape(-1, _DEPTH).sum(axis=1)
        if not too_thin.any():
            break
        finest -= too_thin
    # A boundary that is shorter than a few cells holds no clump.
    items, densities = usable // _DEPTH, ladder.densities[levels[usable]]
    long = perimeters(rings)[items] ** 2 * densities > 16
    usable, items, variances = usable[long], items[long], np.zeros(len(levels), np.float32)
    affines, expected = ladder.to_lattice[levels[usable]], areas[items] * densities[long]
    variances[usable] = clumping(rings, items, affines, expected).variance
    return Samples(np.maximum(areas, 0), finest, starts_of(lengths), runs, variances)


def _joined(batches: Sequence[Samples]) -> Samples:
    areas, finest, starts, runs, variances = zip(*batches, strict=True)
    join = np.concatenate
    return Samples(join(areas), join(finest), joined_starts(starts), join(runs), join(variances))
