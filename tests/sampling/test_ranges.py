import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st

import shapehash as sh
from shapehash.sampling import (
    bottom_k,
    integer_hull,
    interval_min,
    interval_sample,
    rectangle_sample,
)
from shapehash.sampling._numbers import is_prime

MERSENNE = 2**61 - 1
SMALL = [2, 3, 5, 7, 31, 101, 257]
many = settings(max_examples=400)


@st.composite
def hashes(draw, primes=(*SMALL, 65537, 2**31 - 1, MERSENNE, 2**89 - 1)):
    p = draw(st.sampled_from(primes))
    coefficient = st.sampled_from([0, 1, p - 1, p, p // 2]) | st.integers(-p, 2 * p)
    return draw(coefficient), draw(coefficient), p


@st.composite
def intervals(draw, shortest=1, longest=300):
    lo = draw(st.integers(-300, 300) | st.integers(-(10**18), 10**18))
    return lo, lo + draw(st.integers(shortest, longest)) - 1


def every(a, b, p, lo, hi):
    return [(x, (a * x + b) % p) for x in range(lo, hi + 1)]


@many
@given(hashes(), intervals())
def test_minimum_equals_brute_force(h, span):
    assert interval_min(*h, *span) == min(every(*h, *span), key=lambda pair: pair[1])


@many
@given(hashes(), intervals(shortest=0), st.integers(0, 40))
def test_bottom_k_equals_brute_force(h, span, k):
    assert bottom_k(*h, *span, k) == sorted(every(*h, *span), key=lambda pair: pair[1])[:k]


@many
@given(hashes(), intervals(shortest=0), st.floats(-0.1, 1.1))
def test_sample_equals_brute_force(h, span, rate):
    limit = round(rate * h[2])
    expected = [(x, value) for x, value in every(*h, *span) if value < limit]
    assert interval_sample(*h, *span, limit) == expected


@many
@given(hashes(SMALL), st.integers(-300, 300), intervals(0, 30), intervals(0, 30))
def test_rectangle_equals_brute_force(h, c, xs, ys):
    a, b, p = h
    grid = [(x, y) for x in range(xs[0], xs[1] + 1) for y in range(ys[0], ys[1] + 1)]
    expected = [(x, y) for x, y in grid if (a * x + b * y + c) % p == 0]
    assert rectangle_sample(a, b, c, p, *xs, *ys) == expected


@many
@given(hashes(), intervals())
def test_hull_equals_monotone_chain(h, span):
    (a, b, p), hull = h, []
    for x in range(span[0], span[1] + 1):
        y = (a * x + b) // p
        while len(hull) > 1:
            (x0, y0), (x1, y1) = hull[-2:]
            if (x1 - x0) * (y - y0) < (y1 - y0) * (x - x0):
                break
            hull.pop()
        hull.append((x, y))
    assert integer_hull(*h, *span) == hull


@given(st.integers(1, MERSENNE - 1), st.integers(0, MERSENNE - 1))
def test_an_interval_of_a_billion_billion_agrees_with_the_inverse_hash(a, b):
    inverse = pow(a, -1, MERSENNE)
    places = [((value - b) * inverse % MERSENNE, value) for value in range(200)]
    expected = [(x, value) for x, value in places if 1 <= x <= 10**18]
    assert interval_sample(a, b, MERSENNE, 1, 10**18, 200) == sorted(expected)
    assert bottom_k(a, b, MERSENNE, 1, 10**18, len(expected)) == expected
    assert len(integer_hull(a, b, MERSENNE, 1, 10**18)) < 2 * 61


def test_a_huge_rectangle_holds_the_expected_points():
    a, b, c = 1234567890123456789, 987654321987654321, 5
    points = rectangle_sample(a, b, c, MERSENNE, 0, 10**18, 0, 999)
    solved = [(-(b * y + c) * pow(a, -1, MERSENNE) % MERSENNE, y) for y in range(1000)]
    assert points == sorted((x, y) for x, y in solved if x <= 10**18)


def test_numpy_integers_do_not_overflow():
    arguments = 2**60 + 7, 11, MERSENNE, 1, 10**18
    assert interval_min(*map(np.int64, arguments)) == interval_min(*arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [((1, 1, 10, 0, 5), "prime"), ((1, 1, 7, 5, 4), "empty"), ((1.5, 1, 7, 0, 4), "whole number")],
)
def test_bad_arguments_are_named(arguments, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        interval_min(*arguments)


def test_primality_agrees_with_sympy():
    strong_liars = [2047, 3215031751, 3825123056546413051, 318665857834031151167461]
    numbers = [*range(-2, 3000), *range(2**31 - 500, 2**31), *range(2**61 - 99, 2**61)]
    assert [n for n in numbers + strong_liars if is_prime(n) != sympy.isprime(n)] == []
