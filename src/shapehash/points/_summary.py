"""Summaries of points: a weighted subset, with the error that was measured when it was made."""

import math
import os
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._store import archive
from .._util.arrays import Floats, Ints
from .._util.checks import fraction, whole_number
from ..errors import InputError
from ._checking import MOST_FOR_EXACT, Weighted, compare, equally_weighted
from ._colouring import HalfspaceTestSet
from ._halving import paired, stratified
from ._inputs import checked_points
from ._ranges import Halfspace, inside

_MOST_ORDERED = 2**20  # a larger input is sampled uniformly before it is put in k-d order
_MOST_CHECKED = 2**17  # errors on a large input are measured on a stratified sample this big
_HALVINGS = 3
_MOST_FOR_TREE = 4096
_UNPAIRED_SHARE = 0.3  # of a planar summary: the shallowest points, which skip the last halving
_MARGIN = 1.5  # the safety factor on an error that was measured in sampled directions only
_LOG_TERM = math.log(2 / 0.05)  # ln(2 / delta), for a two-sided 95% interval
_STORED_NAMES = ("p", "error", "eps", "proven", "grain", "sequence")  # of Accuracy's fields


class Count(NamedTuple):
    """An estimated number of points in a range, with bounds on the true number.

    Attributes
    ----------
    value : float
        The estimate.
    low, high : float
        The bounds.
    guarantee : {"exact", "proven", "measured", "none"}
        Why the true number lies between the bounds.

        - "exact": the summary holds every point.
        - "proven": the bounds hold for all halfplanes at once, as each was checked.
        - "measured": they are for all halfspaces at once, from a check of many, with a margin.
        - "none": the range is not a halfspace. The bounds are the 95% confidence interval of a
          random sample, and summaries are measured to do better.

    Examples
    --------
    >>> import shapehash as sh
    >>> summary = sh.points.summarize([(0, 0), (1, 0), (0, 1), (1, 1)])
    >>> summary.count(sh.points.Halfspace((1, 0), 0))
    Count(value=2.0, low=2.0, high=2.0, guarantee='exact')
    """

    value: float
    low: float
    high: float
    guarantee: str


class Accuracy(NamedTuple):
    p: float
    error: float  # the largest over halfspaces, as a share of all the points
    eps: float  # the largest error divided by max(true share, p)
    proven: bool
    unit_weight: float  # of a point in an equally accurate random sample; 0 if all are kept
    sequence: tuple[int, ...] = ()  # the lengths of prefixes with the same eps at 2p, 4p, ...


class PointSummary:
    """A weighted subset of n points that estimates how many of them lie in a range.

    Make one with `summarize` or `load`. Its length is the number of points that it keeps.

    Attributes
    ----------
    points : ndarray of shape (m, d)
        The points that are kept.
    weights : ndarray of shape (m,)
        Their weights, which add up to n.
    error : float
        The count of a halfspace is off by at most `error` * n.
    eps, p : float
        It is also off by at most `eps` * max(true count, `p` * n).

    Examples
    --------
    >>> import numpy as np
    >>> import shapehash as sh
    >>> summary = sh.points.summarize(np.mgrid[:20, :20].reshape(2, -1).T, size=50)
    >>> len(summary), round(float(summary.weights.sum()))
    (50, 400)
    """

    def __init__(self, points: Floats, weights: Floats, accuracy: Accuracy) -> None:
        self.points, self.weights, self._accuracy = points, weights, accuracy
        self.p, self.error, self.eps = accuracy[:3]

    def __len__(self) -> int:
        return len(self.points)

    def __repr__(self) -> str:
        return f"<PointSummary: {len(self):,} of {self.weights.sum():,.0f} points>"

    def count(self, range: Any) -> Count:
        """Estimate the number of points in a range, boundary included.

        Parameters
        ----------
        range : Halfspace, Box, Ball, shapely.Polygon or shapely.MultiPolygon
            One range. Polygons need a summary in the plane.

        Returns
        -------
        Count
            The estimate `value`, the bounds `low` and `high`, and their `guarantee`.

        Raises
        ------
        InputError
            If the range is malformed, of another type, or of another dimension.

        Examples
        --------
        >>> import shapehash as sh
        >>> summary = sh.points.summarize([(0, 0), (1, 0), (0, 1), (1, 1)])
        >>> summary.count(sh.points.Box((0, 0), (1, 0)))
        Count(value=2.0, low=2.0, high=2.0, guarantee='exact')
        """
        total, accuracy = float(self.weights.sum()), self._accuracy
        if isinstance(range, Halfspace):
            # The smallest sample is the quickest to count, so it is tried first.
            for steps, size in reversed(list(enumerate(accuracy.sequence, 1))):
                share, p = inside(range, self.points[:size]).mean(), self.p * 2**steps
                if share >= (1 + self.eps) * p:
                    low, high = _relative_bounds(share, p, self.eps)
                    return Count(float(total * share), total * low, total * high, "measured")
        value = float(self.weights[inside(range, self.points)].sum())
        if not (unit := accuracy.unit_weight):
            return Count(value, value, value, "exact")
        if not isinstance(range, Halfspace):
            low, high = _chernoff_bounds(value / unit)
            return Count(value, low * unit, min(total, high * unit), "none")
        share = value / total
        low, high = _relative_bounds(share, self.p, self.eps)
        low_outside, high_outside = _relative_bounds(1 - share, self.p, self.eps)
        low = max(low, share - self.error, 1 - high_outside)
        high = min(high, share + self.error, 1 - low_outside)
        return Count(value, total * low, total * high, "proven" if accuracy.proven else "measured")

    def distance(self, other: "PointSummary") -> float:
        """Measure the largest difference between two summaries' shares of a halfspace.

        Parameters
        ----------
        other : PointSummary
            A summary of the same dimension.

        Returns
        -------
        float
            From 0 to 1. It is exact in the plane if the two keep at most 5,000 points together,
            and otherwise a lower bound from 2,048 directions.

        Raises
        ------
        InputError
            If the dimensions differ.

        Examples
        --------
        >>> import shapehash as sh
        >>> first = sh.points.summarize([(0, 0), (1, 0)])
        >>> first.distance(sh.points.summarize([(0, 0), (5, 5)]))
        0.5
        """
        self._check_dimensions(other)
        first, second = (Weighted(s.points, s.weights / s.weights.sum()) for s in (self, other))
        exact = self.points.shape[1] == 2 and len(self) + len(other) <= 2 * MOST_FOR_EXACT
        return compare(first, second, 1.0, exact, 2048).absolute

    def merge(
        self, *others: "PointSummary", size: int | None = None, seed: int = 0
    ) -> "PointSummary":
        """Combine summaries into one of all their points.

        Parameters
        ----------
        *others : PointSummary
            Summaries of the same dimension.
        size : int or None, default None
            The most points to keep; at least 1. By default every point of the summaries is kept.
        seed : int, default 0
            Seeds the reduction to `size`; at least 0.

        Returns
        -------
        PointSummary
            A new summary, with the errors combined and the largest of their `p`.

        Raises
        ------
        InputError
            If the dimensions differ, or an option is out of range.

        Examples
        --------
        >>> import shapehash as sh
        >>> first = sh.points.summarize([(0, 0), (1, 0)])
        >>> first.merge(sh.points.summarize([(5, 5)]))
        <PointSummary: 3 of 3 points>
        """
        summaries, rng = (self, *others), np.random.default_rng(whole_number("seed", seed, 0))
        for other in others:
            self._check_dimensions(other)
        points = np.concatenate([s.points for s in summaries])
        weights = np.concatenate([s.weights for s in summaries])
        p, errors, eps, proven, units, _ = zip(*(s._accuracy for s in summaries), strict=True)
        error = float(np.average(errors, weights=[s.weights.sum() for s in summaries]))
        # Each errs by eps * max(count, p * n). These maxima sum to at most twice the union's.
        merged = Accuracy(max(p), error, min(2, len(summaries)) * max(eps), all(proven), max(units))
        if size is None or whole_number("size", size, 1) >= len(points):
            return PointSummary(points, weights, merged)
        reduced = _Reducer(Weighted(points, weights), merged.p, rng).summary(size)
        added = reduced._accuracy
        both = merged.eps + added.eps + merged.eps * added.eps
        accuracy = Accuracy(
            merged.p,
            error + added.error,
            both,
            merged.proven and added.proven,
            merged.unit_weight + added.unit_weight,
        )
        return PointSummary(reduced.points, reduced.weights, accuracy)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the summary to a .npz file.

        Parameters
        ----------
        path : str or path-like
            The file, which is replaced if it exists. No suffix is added.

        Raises
        ------
        InputError
            If the file cannot be written.

        Examples
        --------
        >>> import tempfile
        >>> import shapehash as sh
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     sh.points.summarize([(0, 0), (1, 0)]).save(f"{folder}/summary.npz")
        ...     sh.points.PointSummary.load(f"{folder}/summary.npz")
        <PointSummary: 2 of 2 points>
        """
        header = {"accuracy": dict(zip(_STORED_NAMES, self._accuracy, strict=True))}
        archive.save(path, "points", header, points=self.points, weights=self.weights)

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "PointSummary":
        """Read a summary that `save` wrote.

        Parameters
        ----------
        path : str or path-like
            The file.

        Returns
        -------
        PointSummary
            The summary, with its errors.

        Raises
        ------
        StoreError
            If the file is missing, damaged, of a later format, or not a summary of points.

        Examples
        --------
        >>> import tempfile
        >>> import shapehash as sh
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     sh.points.summarize([(0, 0), (1, 0)]).save(f"{folder}/summary.npz")
        ...     sh.points.PointSummary.load(f"{folder}/summary.npz")
        <PointSummary: 2 of 2 points>
        """

        def build(header: dict[str, Any], arrays: Mapping[str, NDArray[Any]]) -> PointSummary:
            points, stored = checked_points(arrays["points"]), header["accuracy"]
            accuracy = Accuracy(unit_weight=stored.pop("grain"), **stored)
            return cls(points, arrays["weights"].reshape(len(points)), accuracy)

        return archive.load(path, "points", build)

    def _check_dimensions(self, other: "PointSummary") -> None:
        if other.points.shape[1] != self.points.shape[1]:
            raise InputError(
                f"one summary has {self.points.shape[1]} dimensions and the other "
                f"{other.points.shape[1]}"
            )


def summarize(
    points: Any,
    *,
    size: int | None = None,
    eps: float | None = None,
    p: float | None = None,
    seed: int = 0,
) -> PointSummary:
    """Reduce points to a small weighted subset for approximate range counting.

    If there are no more points than the size, all are kept and counts are exact.

    Parameters
    ----------
    points : array_like of shape (n, d)
        The points, one in each row.
    size : int or None, default None
        The number of points to keep; at least 1. With neither `size` nor `eps`, it is 1,024.
    eps : float or None, default None
        A relative error in (0, 1). The size grows until the summary is a relative
        (`p`, `eps`)-approximation for halfspaces.
    p : float or None, default None
        The share of the points below which the error is absolute, in (0, 1]. None means 0.01.
    seed : int, default 0
        Seeds the sampling and the halvings; at least 0.

    Returns
    -------
    PointSummary
        The subset, with the errors that were measured for it.

    Raises
    ------
    InputError
        If the points are empty or not finite, an option is out of range, or both `size` and `eps`
        are given.

    Examples
    --------
    >>> import numpy as np
    >>> import shapehash as sh
    >>> summary = sh.points.summarize(np.mgrid[:200, :200].reshape(2, -1).T, size=256)
    >>> count = summary.count(sh.points.Halfspace((1, 0), 49.5))
    >>> len(summary), count.low <= 10_000 <= count.high
    (256, True)
    """
    points, rng = checked_points(points), np.random.default_rng(whole_number("seed", seed, 0))
    p = fraction("p", 0.01 if p is None else p, one=True)
    if size is not None and eps is not None:
        raise InputError("give either size or eps")
    reducer = _Reducer(Weighted(points, np.broadcast_to(1.0, len(points))), p, rng)
    if eps is None:
        return reducer.summary(whole_number("size", 1024 if size is None else size, 1))
    # The error falls as size^(-3/4) in the plane, and a little more slowly in more dimensions.
    eps, power = fraction("eps", eps), 2 * points.shape[1] / (points.shape[1] + 1)
    size = math.ceil(min(len(points), 2 / (p * eps**power)))
    while (summary := reducer.summary(size, sequence=points.shape[1] > 2)).eps > eps:
        size = math.ceil(size * min(4, 1.1 * (summary.eps / eps) ** power))
    return summary


class _Reducer:
    def __init__(self, whole: Weighted, p: float, rng: np.random.Generator) -> None:
        self._whole, self._p, self._rng, self._total = whole, p, rng, float(whole.weights.sum())

    def summary(self, size: int, *, sequence: bool = False) -> PointSummary:
        """Reduce the points to `size`, and measure the error of the result.

        With `sequence`, order them so that the first half, quarter and so on are relative
        approximations for 2p, 4p and so on (Har-Peled and Sharir, Section 4).
        """
        if size >= len(self._whole.points):
            exact = Accuracy(self._p, 0.0, 0.0, True, 0.0)
            return PointSummary(self._whole.points.copy(), self._whole.weights.copy(), exact)
        if sequence:
            levels = min(int(-math.log2(self._p)) - 1, size.bit_length() - 4)
            size -= size % 2 ** max(0, levels)
        reference, allowance = self._reference(size)
        unweighted = reference.points
        if np.ptp(reference.weights):
            unweighted = unweighted[stratified(*reference, _MOST_CHECKED, self._rng)]
        test_set = HalfspaceTestSet(unweighted, size, self._p, self._rng)
        points, weights = self._reduced(reference, size, test_set)
        shares = Weighted(reference.points, reference.weights / reference.weights.sum())

        def measured(some: Weighted, p: float) -> tuple[float, float, bool]:
            error, eps, exact = compare(shares, some, p)
            margin = 1 + 1e-9 if exact else _MARGIN
            proven = exact and not allowance
            return margin * error + allowance, margin * eps + allowance / math.sqrt(p), proven

        error, eps, proven = measured(Weighted(points, weights), self._p)
        sizes = []
        for steps in range(1, levels + 1 if sequence else 0):
            kept = self._half(points[: size >> steps - 1], test_set)
            points[: 2 * len(kept)] = np.vstack(
                [points[kept], np.delete(points[: 2 * len(kept)], kept, 0)]
            )
            eps = max(eps, measured(equally_weighted(points[: len(kept)]), self._p * 2**steps)[1])
            sizes.append(len(kept))
        unit_weight = float(
            self._total * (weights.max() + (1 / len(reference.points) if allowance else 0))
        )
        accuracy = Accuracy(self._p, error, eps, proven, unit_weight, tuple(sizes))
        return PointSummary(points, self._total * weights, accuracy)

    def _reference(self, size: int) -> tuple[Weighted, float]:
        """The points to reduce and check against, and the error to allow if they are a sample."""
        points, weights = self._whole
        checked = max(_MOST_CHECKED, 32 * size)
        if len(points) <= 2 * checked:
            return self._whole, 0.0
        if len(points) > (ordered := max(_MOST_ORDERED, 4 * checked)) and not weights.strides[0]:
            points = points[np.sort(self._rng.integers(len(points), size=ordered))]
            weights = weights[:ordered]
        chosen = stratified(points, weights, checked, self._rng)
        drawn = len(points) if len(points) < len(self._whole.points) else 4 * checked
        return Weighted(points[chosen], np.ones(checked)), 2 / math.sqrt(drawn)

    def _reduced(self, reference: Weighted, size: int, test_set: HalfspaceTestSet) -> Weighted:
        """Choose `size` points, with weights that add up to 1.

        In the plane the last halving keeps all the points of least Tukey depth. Halfplanes with few
        points contain only those, and have the largest relative error.
        """
        singles = int(size * _UNPAIRED_SHARE) if reference.points.shape[1] == 2 else 0
        before_last = 2 * size - singles
        halvings = min(_HALVINGS, (len(reference.points) // before_last).bit_length())
        if not halvings:
            return equally_weighted(reference.points[stratified(*reference, size, self._rng)])
        points = reference.points[stratified(*reference, before_last << halvings - 1, self._rng)]
        for _ in range(halvings - 1):
            points = points[self._half(points, test_set)]
        unpaired, others = np.split(np.argsort(test_set.depths(points), kind="stable"), [singles])
        pairs = others[paired(points[others], self._rng, _MOST_FOR_TREE)]
        kept = test_set.colour(points, pairs, self._rng, unpaired)
        shares = np.repeat([1, 2], [singles, len(kept)]) / before_last
        return Weighted(points[np.append(unpaired, kept)], shares)

    def _half(self, points: Floats, test_set: HalfspaceTestSet) -> Ints:
        return test_set.colour(points, paired(points, self._rng, _MOST_FOR_TREE), self._rng)


def _relative_bounds(share: float, p: float, eps: float) -> tuple[float, float]:
    """The range of the true shares x with |share - x| <= eps * max(x, p)."""
    high = max(share / (1 - eps), share + eps * p) if eps < 1 else 1.0
    return float(max(0.0, min(share / (1 + eps), share - eps * p))), float(min(1.0, high))


def _chernoff_bounds(count: float) -> tuple[float, float]:
    """A 95% interval: the means m with m - count + count * ln(count / m) <= ln(2 / 0.05)."""
    from scipy.special import lambertw

    if not count:
        return 0.0, _LOG_TERM
    low, high = (
        -count * lambertw(-math.exp(-1 - min(_LOG_TERM / count, 700)), branch).real
        for branch in (0, -1)
    )
    return float(low), max(float(high), _LOG_TERM)
