import pytest


def by_pair(left, right, scores):
    pairs = list(zip(left.tolist(), right.tolist(), strict=True))
    assert len(set(pairs)) == len(pairs), "a pair is repeated"
    return dict(zip(pairs, scores.tolist(), strict=True))


def scored(matches):
    return by_pair(matches.left, matches.right, matches.score)


def assert_same_pairs(found, expected, threshold, tolerance=1e-9):
    """Pairs at the threshold itself may fall either way."""
    both = found | expected
    assert [p for p in found.keys() ^ expected.keys() if abs(both[p] - threshold) > tolerance] == []
    shared = list(found.keys() & expected.keys())
    assert [found[p] for p in shared] == pytest.approx([expected[p] for p in shared], abs=tolerance)
