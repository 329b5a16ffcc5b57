"""Error guarantees over all ranges, and the size of a random sample that meets each.

X(r) is the share of all the points that lie in a range, and Z(r) the share of the sample's.

>>> Relative(p=0.1, eps=0.5).sample_size(ranges=1000, delta=0.05)
SampleSize(size=1272, proven=True)
>>> NuAlpha(nu=0.1, alpha=0.05).as_relative()
Relative(p=0.1, eps=0.2)
"""

import dataclasses
import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from .._util.checks import fraction, positive, whole_number
from ..errors import InputError

__all__ = ["Approximation", "Net", "NuAlpha", "Relative", "Sensitive"]


class SampleSize(NamedTuple):
    size: int
    proven: bool  # False where the sources give the size only up to a constant


class _Guarantee(ABC):
    _has_constant: ClassVar[bool] = False  # whether the VC-dimension bound has a known constant

    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):  # type: ignore[arg-type]
            fraction(field.name, getattr(self, field.name))

    def sample_size(
        self,
        *,
        delta: float,
        ranges: int | None = None,
        vc_dimension: int | None = None,
        constant: float = 1.0,
    ) -> SampleSize:
        """Compute the size at which a uniform random sample meets this guarantee.

        Parameters
        ----------
        delta : float
            The probability with which the sample may fail it, in (0, 1).
        ranges : int or None, default None
            The number of ranges; at least 1. Give either this or `vc_dimension`.
        vc_dimension : int or None, default None
            The VC dimension of the range space; at least 1.
        constant : float, default 1.0
            The positive factor for a bound whose sources give no constant: that from a
            `vc_dimension`, for guarantees other than `Net` and `Approximation`.

        Returns
        -------
        SampleSize
            The `size`, and whether it is `proven`, which it is unless `constant` was used.

        Raises
        ------
        InputError
            If both or neither of `ranges` and `vc_dimension` are given, or a value is out of range.

        Examples
        --------
        >>> import shapehash as sh
        >>> sh.points.guarantees.Net(0.1).sample_size(delta=0.05, ranges=1000)
        SampleSize(size=100, proven=True)
        """
        delta = fraction("delta", delta)
        if (ranges is None) == (vc_dimension is None):
            raise InputError("give either ranges or vc_dimension")
        if ranges is not None:
            log_term = math.log(whole_number("ranges", ranges, 1)) - math.log(delta)
            return SampleSize(math.ceil(self._for_ranges(log_term)), True)
        size = self._for_dimension(whole_number("vc_dimension", vc_dimension, 1), -math.log(delta))
        scale = 1 if self._has_constant else positive("constant", constant)
        return SampleSize(math.ceil(scale * size), self._has_constant)

    @abstractmethod
    def _for_ranges(self, log_term: float) -> float:
        """`log_term` is ln(ranges / delta)."""

    @abstractmethod
    def _for_dimension(self, dimension: int, log_term: float) -> float:
        """`log_term` is ln(1 / delta)."""


@dataclass(frozen=True)
class Net(_Guarantee):
    """The guarantee of an eps-net: every range with a share of at least `eps` has a sample point.

    Parameters
    ----------
    eps : float
        The least share of the points in a range that must be hit, in (0, 1).

    Raises
    ------
    InputError
        If `eps` is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.points.guarantees.Net(0.1).sample_size(delta=0.05, vc_dimension=3)
    SampleSize(size=1272, proven=True)
    """

    eps: float
    _has_constant = True

    def _for_ranges(self, log_term: float) -> float:
        return log_term / self.eps  # one range is missed with probability (1 - eps)^size

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        return 8 * dimension / self.eps * (log_term - math.log(self.eps))  # Agarwal, Theorem 2


@dataclass(frozen=True)
class Approximation(_Guarantee):
    """The guarantee of an eps-approximation: |Z(r) - X(r)| <= eps for every range.

    X(r) is the share of all the points that lie in the range r, and Z(r) that of the sample.

    Parameters
    ----------
    eps : float
        The absolute error, in (0, 1).

    Raises
    ------
    InputError
        If `eps` is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.points.guarantees.Approximation(0.1).sample_size(delta=0.05, ranges=1000)
    SampleSize(size=3179, proven=True)
    """

    eps: float
    _has_constant = True

    def _for_ranges(self, log_term: float) -> float:
        return 3 / self.eps**2 * (log_term + math.log(2))  # as for Relative, with p = 1

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        return 8 * dimension / self.eps**2 * (log_term - math.log(self.eps))  # Agarwal, Theorem 3


@dataclass(frozen=True)
class Relative(_Guarantee):
    """The guarantee of a relative approximation: |Z(r) - X(r)| <= eps * max(X(r), p).

    X(r) is the share of all the points that lie in the range r, and Z(r) that of the sample.

    Parameters
    ----------
    p : float
        The share below which the error is absolute, in (0, 1).
    eps : float
        The relative error, in (0, 1).

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.points.guarantees.Relative(p=0.1, eps=0.5).sample_size(delta=0.05, ranges=1000)
    SampleSize(size=1272, proven=True)
    """

    p: float
    eps: float

    def as_nu_alpha(self) -> "NuAlpha":
        """Convert to the (nu, alpha)-sample that this guarantee implies.

        Returns
        -------
        NuAlpha
            With nu = p and alpha = eps, by Theorem 2.9 (ii) of Har-Peled and Sharir.

        Examples
        --------
        >>> import shapehash as sh
        >>> sh.points.guarantees.Relative(p=0.1, eps=0.2).as_nu_alpha()
        NuAlpha(nu=0.1, alpha=0.2)
        """
        return NuAlpha(self.p, self.eps)

    def _for_ranges(self, log_term: float) -> float:
        """Theorem 1 of Csikos and Mustafa."""
        return 3 / (self.p * self.eps**2) * (log_term + math.log(2))

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        """Theorem 2 of Csikos and Mustafa."""
        return (log_term - dimension * math.log(self.p)) / (self.p * self.eps**2)


@dataclass(frozen=True)
class NuAlpha(_Guarantee):
    """The guarantee of a (nu, alpha)-sample: |Z(r) - X(r)| < alpha * (X(r) + Z(r) + nu).

    X(r) is the share of all the points that lie in the range r, and Z(r) that of the sample.

    Parameters
    ----------
    nu : float
        The term that limits the accuracy asked of small ranges, in (0, 1).
    alpha : float
        The relative error, in (0, 1).

    Raises
    ------
    InputError
        If a parameter is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.points.guarantees.NuAlpha(nu=0.1, alpha=0.5).sample_size(delta=0.05, ranges=1000)
    SampleSize(size=1272, proven=True)
    """

    nu: float
    alpha: float

    def as_relative(self) -> Relative:
        """Convert to the relative approximation that this guarantee implies.

        Returns
        -------
        Relative
            With p = nu and eps = 4 * alpha, by Theorem 2.9 (i) of Har-Peled and Sharir.

        Raises
        ------
        InputError
            If `alpha` is 0.25 or more.

        Examples
        --------
        >>> import shapehash as sh
        >>> sh.points.guarantees.NuAlpha(nu=0.1, alpha=0.05).as_relative()
        Relative(p=0.1, eps=0.2)
        """
        if self.alpha >= 1 / 4:
            raise InputError(f"this needs alpha below 0.25, not {self.alpha}")
        return Relative(self.nu, 4 * self.alpha)

    def _for_ranges(self, log_term: float) -> float:
        return Relative(self.nu, self.alpha)._for_ranges(log_term)

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        return Relative(self.nu, self.alpha)._for_dimension(dimension, log_term)


@dataclass(frozen=True)
class Sensitive(_Guarantee):
    """The guarantee of a sensitive approximation: |Z(r) - X(r)| <= eps / 2 * (sqrt(X(r)) + eps).

    X(r) is the share of all the points that lie in the range r, and Z(r) that of the sample.

    Parameters
    ----------
    eps : float
        The error parameter, in (0, 1).

    Raises
    ------
    InputError
        If `eps` is out of range.

    Examples
    --------
    >>> import shapehash as sh
    >>> sh.points.guarantees.Sensitive(0.1).sample_size(delta=0.05, ranges=1000)
    SampleSize(size=8478, proven=True)
    """

    eps: float

    def as_relative(self, p: float) -> Relative:
        """Convert to the relative approximation that this guarantee implies at a given share.

        Parameters
        ----------
        p : float
            The share below which the error is absolute; above `eps` squared and below 1.

        Returns
        -------
        Relative
            With the error eps / sqrt(p), by Theorem 2.14 of Har-Peled and Sharir.

        Raises
        ------
        InputError
            If `p` is out of range.

        Examples
        --------
        >>> import shapehash as sh
        >>> sh.points.guarantees.Sensitive(0.1).as_relative(0.25)
        Relative(p=0.25, eps=0.2)
        """
        if fraction("p", p) <= self.eps**2:
            raise InputError(f"this needs p above eps squared, {self.eps**2:g}, not {p}")
        return Relative(p, self.eps / math.sqrt(p))

    def _for_ranges(self, log_term: float) -> float:
        # With this error, the exponent in Csikos and Mustafa's Theorem A is at least eps^2 / 8.
        return 8 / self.eps**2 * (log_term + math.log(2))

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        """From 2.13 in Har-Peled and Sharir."""
        return (log_term - dimension * math.log(self.eps)) / self.eps**2
