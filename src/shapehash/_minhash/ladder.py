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
from ..sampling._ranges import Point

COARSEST = -256
LEVELS = 512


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
    return tuple(_draw_level(seed, COARSEST + n, p) for n, p in enumerate(_primes()))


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
def _primes() -> list[int]:
    primes = [2**31 - 1]
    while len(primes) < LEVELS:
        primes.append(nearest_prime(primes[-1] - 1, -1))
    return primes


def _draw_level(seed: int, number: int, p: int) -> Level:
    """Draw until the lattice is close to square: evenly spread points give better estimates."""
    for attempt in itertools.count():
        a, b, c = (draw(p, "level", seed, number, attempt, name) for name in "abc")
        if b != 0:
            short, long = _reduced_basis(p, a, b)
            if 4 * _dot(long, long) <= 9 * _dot(short, short):  # lengths within 1.5 times
                break
    return Level(number, p, a, b, c)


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
