"""The checks, sample sizes and selection, against brute force."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import shapehash as sh
from shapehash import points
from shapehash.points.guarantees import Approximation, Net, NuAlpha, Relative, Sensitive


def separable(inside, outside):
    rows = np.vstack([np.c_[inside, np.ones(len(inside))], -np.c_[outside, np.ones(len(outside))]])
    return linprog([0, 0, 0], rows, -np.ones(len(rows)), bounds=(None, None)).success


@settings(max_examples=25)
@given(
    st.lists(st.tuples(st.integers(0, 3), st.integers(0, 3), st.booleans()), min_size=2, max_size=6)
)
def test_exact_errors_are_those_of_every_separable_subset(rows):
    whole, chosen = np.array(rows)[:, :2], np.array(rows)[:, 2].astype(bool)
    chosen[0] = True
    masks = map(np.array, itertools.product([False, True], repeat=len(rows)))
    cuts = np.array([mask for mask in masks if separable(whole[mask], whole[~mask])])
    true, errors = cuts.mean(axis=1), np.abs(cuts.mean(axis=1) - cuts[:, chosen].mean(axis=1))
    expected = errors.max(), (errors / np.maximum(true, 0.3)).max(), True
    assert points.worst_error(whole, whole[chosen], p=0.3) == pytest.approx(expected)
    assert points.discrepancy(whole, chosen) == np.abs(cuts @ np.where(chosen, 1, -1)).max()


def test_the_estimate_is_close_to_the_exact_error_and_never_above():
    rng = np.random.default_rng(0)
    whole, weights = rng.normal(size=(1500, 2)) * (1, 1000), rng.uniform(1, 2, 100)
    exact, estimate = (
        points.worst_error(whole, whole[:100], weights=weights, exact=e) for e in (True, False)
    )
    assert not estimate.exact
    assert 0.8 * exact.absolute < estimate.absolute <= exact.absolute + 1e-12
    assert 0.7 * exact.relative < estimate.relative <= exact.relative + 1e-12 / 0.01


@pytest.mark.parametrize(
    ("guarantee", "holds"),
    [
        (Net(0.05), lambda x, z: (x < 0.05) | (z > 0)),
        (Approximation(0.1), lambda x, z: abs(x - z) <= 0.1),
        (Relative(0.1, 0.3), lambda x, z: abs(x - z) <= 0.3 * np.maximum(x, 0.1)),
        (NuAlpha(0.1, 0.2), lambda x, z: abs(x - z) < 0.2 * (x + z + 0.1)),
        (Sensitive(0.2), lambda x, z: abs(x - z) <= 0.1 * (np.sqrt(x) + 0.2)),
    ],
)
def test_samples_of_a_proven_size_keep_their_promise_for_all_intervals(guarantee, holds):
    rng, (starts, stops) = np.random.default_rng(0), np.triu_indices(101, 1)
    for family in {"ranges": len(starts)}, {"vc_dimension": 2}:
        size, proven = guarantee.sample_size(delta=0.05, **family)
        assert proven == ("ranges" in family or isinstance(guarantee, Net | Approximation))
        if proven:
            below = np.pad(
                rng.multinomial(size, [0.01] * 100, 200).cumsum(axis=1), [(0, 0), (1, 0)]
            )
            kept = holds((stops - starts) / 100, (below[:, stops] - below[:, starts]) / size)
            assert kept.all(axis=1).mean() >= 0.95


def test_sizes_and_conversions_are_those_of_the_sources():
    family = {"vc_dimension": 3, "delta": 0.01}
    assert Net(0.1).sample_size(**family).size == math.ceil(240 * math.log(1000))
    assert Approximation(0.1).sample_size(**family).size == math.ceil(2400 * math.log(1000))
    assert Relative(0.1, 0.5).sample_size(**family, constant=2) == (
        math.ceil(80 * math.log(1e5)),
        False,
    )
    assert Sensitive(0.1).as_relative(0.25) == Relative(0.25, 0.2)
    assert Relative(0.1, 0.2).as_nu_alpha().as_relative() == Relative(0.1, 0.8)


@pytest.mark.parametrize("q", [0, 0.001, 0.5, 0.9, 1])
def test_quantiles_are_exact(q):
    rng = np.random.default_rng(0)
    for values in rng.normal(size=100_001), rng.integers(0, 3, 5000), [7], 2**60 + np.arange(10):
        assert points.quantile(values, q) == np.sort(values)[int(q * (len(values) - 1))]


@pytest.mark.parametrize(
    ("mistake", "cause"),
    [
        (lambda: Net(1.5), "eps must be"),
        (lambda: Net(0.1).sample_size(delta=0.1), "either ranges or vc_dimension"),
        (lambda: NuAlpha(0.1, 0.3).as_relative(), "alpha below 0.25"),
        (lambda: Sensitive(0.5).as_relative(0.1), "p above"),
        (lambda: points.quantile([1, np.nan]), "none of them NaN"),
        (lambda: points.worst_error(np.eye(3), np.eye(3), exact=True), "in the plane"),
        (lambda: points.discrepancy(np.eye(2), [5]), "positions among them"),
    ],
)
def test_mistakes_are_named(mistake, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        mistake()
