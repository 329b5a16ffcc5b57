"""Primes, and random numbers that are the same on every machine."""

from functools import lru_cache

import xxhash

# Miller-Rabin with these bases is deterministic below 3.3e24. It is written out because importing
# a library for it takes longer than a small search does.
_BASES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41)


@lru_cache(maxsize=256)
def is_prime(number: int) -> bool:
    if number < 2 or any(number % base == 0 for base in _BASES):
        return number in _BASES
    twos = ((number - 1) & (1 - number)).bit_length() - 1
    odd = (number - 1) >> twos
    bases = _BASES[:4] if number < 3_215_031_751 else _BASES
    return all(
        pow(base, odd, number) == 1
        or any(pow(base, odd << doubling, number) == number - 1 for doubling in range(twos))
        for base in bases
    )


def nearest_prime(start: int, direction: int) -> int:
    """The first prime met from `start`, itself included, going up (+1) or down (-1)."""
    while not is_prime(start):
        start += direction
    return start


def draw(below: int, *name: int | str) -> int:
    """A uniform integer in [0, below) that depends on `name` alone."""
    return xxhash.xxh3_128_intdigest(" ".join(map(str, name)).encode()) % below
