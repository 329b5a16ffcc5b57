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
        """The size at which a uniform sample fails this with probability at most `delta`.

        From a number of `ranges` the size is always proven. From a `vc_dimension` it is proven for
        nets and approximations; for the others the sources give no constant: it is `constant`.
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
    """Every range with X(r) >= eps holds a point of the sample."""

    eps: float
    _has_constant = True

    def _for_ranges(self, log_term: float) -> float:
        return log_term / self.eps  # one range is missed with probability (1 - eps)^size

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        return 8 * dimension / self.eps * (log_term - math.log(self.eps))  # Agarwal, Theorem 2


@dataclass(frozen=True)
class Approximation(_Guarantee):
    """|Z(r) - X(r)| <= eps."""

    eps: float
    _has_constant = True

    def _for_ranges(self, log_term: float) -> float:
        return 3 / self.eps**2 * (log_term + math.log(2))  # as for Relative, with p = 1

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        return 8 * dimension / self.eps**2 * (log_term - math.log(self.eps))  # Agarwal, Theorem 3


@dataclass(frozen=True)
class Relative(_Guarantee):
    """|Z(r) - X(r)| <= eps * max(X(r), p)."""

    p: float
    eps: float

    def as_nu_alpha(self) -> "NuAlpha":
        """What this implies, by Theorem 2.9 (ii) of Har-Peled and Sharir."""
        return NuAlpha(self.p, self.eps)

    def _for_ranges(self, log_term: float) -> float:
        """Theorem 1 of Csikos and Mustafa."""
        return 3 / (self.p * self.eps**2) * (log_term + math.log(2))

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        """Theorem 2 of Csikos and Mustafa."""
        return (log_term - dimension * math.log(self.p)) / (self.p * self.eps**2)


@dataclass(frozen=True)
class NuAlpha(_Guarantee):
    """|Z(r) - X(r)| < alpha * (X(r) + Z(r) + nu)."""

    nu: float
    alpha: float

    def as_relative(self) -> Relative:
        """What this implies, by Theorem 2.9 (i) of Har-Peled and Sharir."""
        if self.alpha >= 1 / 4:
            raise InputError(f"this needs alpha below 0.25, not {self.alpha}")
        return Relative(self.nu, 4 * self.alpha)

    def _for_ranges(self, log_term: float) -> float:
        return Relative(self.nu, self.alpha)._for_ranges(log_term)

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        return Relative(self.nu, self.alpha)._for_dimension(dimension, log_term)


@dataclass(frozen=True)
class Sensitive(_Guarantee):
    """|Z(r) - X(r)| <= eps / 2 * (sqrt(X(r)) + eps)."""

    eps: float

    def as_relative(self, p: float) -> Relative:
        """What this implies at `p`, by Theorem 2.14 of Har-Peled and Sharir."""
        if fraction("p", p) <= self.eps**2:
            raise InputError(f"this needs p above eps squared, {self.eps**2:g}, not {p}")
        return Relative(p, self.eps / math.sqrt(p))

    def _for_ranges(self, log_term: float) -> float:
        # With this error, the exponent in Csikos and Mustafa's Theorem A is at least eps^2 / 8.
        return 8 / self.eps**2 * (log_term + math.log(2))

    def _for_dimension(self, dimension: int, log_term: float) -> float:
        """From 2.13 in Har-Peled and Sharir."""
        return (log_term - dimension * math.log(self.eps)) / self.eps**2
