"""A consistent sample at every rate: one shifted lattice for each level.

Level l lays a grid of unit 2^-l on the plane and keeps the rectangle sample a*x + b*y + c = 0 mod p
of it. With p near 2^31 that is about 4^l / 2^31 points for each unit of area.
"""

import itertools
import math
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from .._util.arrays import Floats, Ints, Words
from ..sampling._numbers import draw, nearest_prime
from ..sampling._ranges import Point, integer_hull

COARSEST = -256
LEVELS = 512

_LATTICES = 16  # vetted ones, which the levels take in turn; no item uses more levels than this
_LARGEST_QUOTIENT = 7  # see `_is_even`; for 6, drawing takes three times as long
_THINNEST = 10**4  # the aspect of the strips for which lattices are vetted


class Level(NamedTuple):
    number: int
    p: int
    a: int
    b: int
    c: int


class Lattice(NamedTuple):
    """A level's sample as the grid points origin + column * across + row * up."""

    origin: Point
    across: Point
    up: Point


class Ladder(NamedTuple):
    """The arrays that kernels need, with an entry for each level, coarsest first."""

    to_lattice: Floats  # (levels, 6): column and row as affine functions of x and y
    densities: Floats  # points for each unit of a histogram's weight
    salts: Words


@lru_cache(maxsize=16)
def draw_levels(seed: int) -> tuple[Level, ...]:
    """Draw a nearly square lattice for each level."""
    return tuple(_draw_level(seed, COARSEST + n, p) for n, p in enumerate(_primes(LEVELS)))


@lru_cache(maxsize=16)
def vetted_levels(seed: int) -> tuple[Level, ...]:
    """Draw lattices that also sample strips evenly if those lie along an axis or a diagonal."""
    lattices = itertools.cycle([(p, _vetted_slope(seed, p)) for p in _primes(_LATTICES)])
    return tuple(
        Level(number, p, slope, p - 1, draw(p, "shift", seed, number))
        for number, (p, slope) in zip(range(COARSEST, COARSEST + LEVELS), lattices, strict=False)
    )


@lru_cache(maxsize=16)
def build_ladder(levels: Sequence[Level]) -> Ladder:
    return Ladder(
        np.array([_to_lattice(level) for level in levels]),
        np.array([math.ldexp(1 / level.p, 2 * level.number) for level in levels]),
        np.array([draw(2**64, "salt", *level) for level in levels], np.uint64),
    )


def first_levels(measures: Floats) -> Ints:
    """For each area or total weight, find the last level that expects under 1/4 of a point.

    Starting later would skip points that a larger, similar item has, and bias the estimate down.
    Gives -1 where the measure is zero or outside the ladder's range.
    """
    levels = (29 - np.frexp(measures)[1].astype(np.int64)) // 2 - COARSEST
    return np.where((measures > 0) & (levels >= 0) & (levels < LEVELS), levels, -1)


def lattice_of(level: Level) -> Lattice:
    _, p, a, b, c = level
    across, up = _reduced_basis(p, a, b)
    # Any sampled point serves as the origin; one near zero keeps the offsets small and accurate.
    height = c * pow(-b, -1, p) % p
    determinant = across[0] * up[1] - across[1] * up[0]
    column, row = -up[0] * height // determinant, across[0] * height // determinant
    x, y = -column * across[0] - row * up[0], height - column * across[1] - row * up[1]
    return Lattice((x, y), across, up)


@cache
def _primes(count: int) -> list[int]:
    primes = [2**31 - 1]
    while len(primes) < count:
        primes.append(nearest_prime(primes[-1] - 1, -1))
    return primes


def _draw_level(seed: int, number: int, p: int) -> Level:
    """Draw until the lattice is close to square: evenly spread points give better estimates."""
    for attempt in itertools.count():
        a, b, c = (draw(p, "level", seed, number, attempt, name) for name in "abc")
        if b != 0 and _is_square(p, a, b):
            break
    return Level(number, p, a, b, c)


def _is_square(p: int, a: int, b: int) -> bool:
    short, long = _reduced_basis(p, a, b)
    return 4 * _dot(long, long) <= 9 * _dot(short, short)  # lengths within 1.5 times


def _vetted_slope(seed: int, p: int) -> int:
    """Draw until the lattice y = slope * x mod p is nearly square, and even in both frames."""
    for attempt in itertools.count():
        slope = 1 + draw(p - 2, "slope", seed, p, attempt)
        if _is_square(p, slope, p - 1) and _is_even(p, slope):
            # The same lattice in the coordinates y + x and y - x, with its cells' centres added.
            diagonal = (slope - 1) * pow(slope + 1, -1, p) % p
            if _is_even(p, diagonal, turned=True):
                break
    return slope


def _is_even(p: int, slope: int, turned: bool = False) -> bool:
    """Test that no line of lattice points runs close along an axis.

    The lattice's vectors that come closest to an axis are the vertices of the integer hull under
    y = slope * x / p. For such a vector (x, y), the quotient p / (x * y) is about one of Euclid's.
    A strip that expects n points can hold a line of the square root of n times that many.
    """
    for x, floor in integer_hull(slope, 0, p, 1, p - 1):
        x, y = min(x, p - x), slope * x - floor * p
        product = x * y
        if turned:  # the frame doubles areas, and only vectors of even sum belong to the lattice
            product = product // 2 * (4 if (x + y) % 2 else 1)
        if product * _LARGEST_QUOTIENT < p and max(x, y) < _THINNEST * min(x, y):
            return False
    return True


def _reduced_basis(p: int, a: int, b: int) -> tuple[Point, Point]:
    """Find the two shortest independent solutions of a*x + b*y = 0 mod p (Lagrange reduction).

    This is Euclid's algorithm again, so they are among the directions of the hull's edges.
    """
    short, long = (1, a * pow(-b, -1, p) % p), (0, p)
    while True:
        length = _dot(short, short)
        times = (2 * _dot(short, long) + length) // (2 * length)
        long = (long[0] - times * short[0], long[1] - times * short[1])
        if _dot(long, long) >= length:
            return short, long
        short, long = long, short


def _dot(first: Point, second: Point) -> int:
    return first[0] * second[0] + first[1] * second[1]


def _to_lattice(level: Level) -> list[float]:
    origin, across, up = lattice_of(level)
    determinant = across[0] * up[1] - across[1] * up[0]
    affine = []
    for normal in (up[1], -up[0]), (-across[1], across[0]):
        affine += [math.ldexp(entry / determinant, level.number) for entry in normal]
        affine.append(-_dot(normal, origin) / determinant)
    return affine
