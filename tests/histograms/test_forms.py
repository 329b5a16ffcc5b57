"""What users may give, and what is refused."""

import tracemalloc
from collections import Counter
from decimal import Decimal

import numpy as np
import pandas
import pyarrow
import pytest
import scipy.sparse
from support.weights import families

import shapehash as sh
from shapehash.histograms import jaccard, signatures

ROWS = families(20, keys=9)


def test_every_form_and_key_order_signs_and_scores_the_same():
    mappings = [{key: row[key] for key in np.argsort(row)} for row in ROWS]
    rows, keys = ROWS.nonzero()
    halves = np.tile(ROWS[rows, keys] / 2, 2), (np.tile(rows, 2), np.tile(keys, 2))
    forms = [
        mappings,
        (Counter(mapping) for mapping in mappings),
        pandas.Series(mappings),
        ROWS.tolist(),
        list(ROWS),
        np.asfortranarray(ROWS),
        np.pad(ROWS, [(0, 0), (0, 5)]),
        scipy.sparse.csr_array(ROWS),
        scipy.sparse.csc_matrix(ROWS),
        list(scipy.sparse.csr_matrix(ROWS)),
        scipy.sparse.dok_array(ROWS),
        scipy.sparse.coo_array(halves),
        pandas.DataFrame(ROWS).iloc[:, ::-1],
        pandas.DataFrame(ROWS).astype(pandas.SparseDtype(float, 0)),
    ]
    for form in forms:
        form = list(form) if hasattr(form, "__next__") else form
        assert (signatures(form) == signatures(ROWS)).all(), type(form)
        assert (jaccard(form, ROWS[0]) == jaccard(ROWS, ROWS[0])).all(), type(form)


def test_one_histogram_is_accepted_wherever_many_are():
    named = {"a": 3, "b": Decimal(1)}
    assert jaccard(named, pandas.Series({"a": 1})) == 0.25
    assert jaccard(named, pyarrow.table({"a": [1, 3]})).tolist() == [0.25, 0.75]
    for single in [3, 1], np.array([3, 1], np.uint8), scipy.sparse.coo_array(np.array([3, 1])):
        assert jaccard(single, {0: 1}) == 0.25


def test_get_returns_the_keys_as_given():
    histogram = {"NA": 1, "7": 2, 7: 3, 2**70: 4, "": 5, "\ud800é": 1e-100, np.str_("z"): 0}
    with sh.HistogramIndex(normalize=True) as index:
        index.add([histogram, [0, 2, 0]])
        assert list(index.get(0).items()) == list(histogram.items())
        assert index.get(1) == {1: 2}
    assert jaccard({7: 1}, {"7": 1}) == 0


@pytest.mark.parametrize("bad", [-1, np.nan, np.inf, 1e200, 10**400, None, "2"])
def test_a_bad_weight_names_the_item_and_key_and_nothing_is_stored(bad):
    with sh.HistogramIndex() as index:
        with pytest.raises(ValueError, match=r"item 'second' has the weight .* at key 'k'"):
            index.add([{"k": 1}, {"j": 1, "k": bad}], ids=["first", "second"])
        assert len(index) == 0


@pytest.mark.parametrize(
    ("items", "cause"),
    [
        (np.array([[1, 2], [3, -4]]), "item 1 has the weight -4 at key 1"),
        (pandas.DataFrame({7: [1, None]}), "item 1 has the weight nan at key 7"),
        (pandas.DataFrame({7: ["x"], 8: [1]}), "column 7 does not hold only numbers"),
        ([{"a": 1}, {1.5: 1}], "item 1 has the key 1.5"),
        ([{True: 1}], "item 0 has the key True"),
        ("text", "item 0 is of type str"),
        (np.ones((2, 2, 2)), "item 0 is of type ndarray"),
    ],
)
def test_other_things_are_refused(items, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        signatures(items)


def test_an_all_zero_item_is_skipped_and_reported():
    with sh.HistogramIndex(normalize=True) as index:
        report = index.add([{"a": 0}, {}, {"a": 1}, None])
        assert (report.added, list(report.skipped)) == (1, [0, 1, 3])
        assert list(index.search([{}, {"a": 1}])) == [(1, 2, 1)]


def test_memory_follows_the_weights_not_the_possible_keys():
    wide = scipy.sparse.csr_array(([1, 2, 1], [5, 2**40, 5], [0, 2, 3]), shape=(2, 2**41))
    sh.histograms.pairs(wide, threshold=0.3)
    tracemalloc.start()
    matches = sh.histograms.pairs(wide, threshold=0.3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert list(matches) == [(0, 1, 1 / 3)]
    assert peak < 10**6
