"""The hashes of docs/format.md in Python integers: the slow twin of the kernels."""

import xxhash

from shapehash._minhash.ladder import draw_levels

LEVELS = draw_levels(0)
GOLDEN = 0x9E3779B97F4A7C15


def mix(word):
    word %= 2**64
    word = (word ^ word >> 30) * 0xBF58476D1CE4E5B9 % 2**64
    word = (word ^ word >> 27) * 0x94D049BB133111EB % 2**64
    return word ^ word >> 31


def murmur(word):
    word %= 2**32
    word = (word ^ word >> 16) * 0x85EBCA6B % 2**32
    word = (word ^ word >> 13) * 0xC2B2AE35 % 2**32
    return word ^ word >> 16


def salt(level_index):
    return xxhash.xxh3_128_intdigest(b"salt %d %d %d %d %d" % LEVELS[level_index])


def phase_two(points, measure, hashes):
    """`points` gives the (row hash, column) of each point on a level_index."""
    slots = {}
    first = max(n for n, level in enumerate(LEVELS) if measure * 4.0**level.number < 2**29)
    for level_index in range(first, len(LEVELS)):
        for row_hash, column in points(level_index):
            point = murmur(row_hash + column * GOLDEN)
            slot, rank = point * hashes >> 32, level_index << 32 | point
            slots[slot] = min(rank, slots.get(slot, rank))
        if len(slots) == hashes:
            return [mix(slots[slot]) >> 48 or 1 for slot in range(hashes)]
