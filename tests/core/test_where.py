"""`where` against brute force, for every kind and route."""

import numpy as np
import pytest
from support.judges import CASES, COUNT, pairs_in
from support.results import scored
from support.shapes import FRAME, SPECK, crowd, write_geojson

import shapehash as sh
from shapehash.polygons._boxes import RTree

RNG = np.random.default_rng(1)
CLASSES, YEARS = RNG.choice(["roof", "wall"], COUNT), RNG.integers(2018, 2023, COUNT)
PROPERTIES = [{"class": c, "year": y} for c, y in zip(CLASSES, YEARS, strict=True)]
STORED = np.arange(COUNT) % 7 != 0
FILTERS = [
    ({"class": "roof"}, CLASSES == "roof"),
    ({"class": "wall", "year": [2020, 2021]}, (CLASSES == "wall") & np.isin(YEARS, [2020, 2021])),
    ({}, np.ones(COUNT, bool)),
]


@pytest.fixture(scope="module", params=CASES.values(), ids=CASES)
def case(request):
    return request.param


@pytest.fixture(scope="module")
def index(case):
    """Two segments, with rows removed after their candidate indexes were built."""
    with pytest.MonkeyPatch.context() as patch, case.index_class(**case.settings) as index:
        patch.setattr("shapehash._store.segments._FEW_ROWS", 1)
        for some in slice(220), slice(220, None):
            index.add(case.items[some], properties=PROPERTIES[some])
        index.search(case.items[:2], **case.options)
        index.search(case.items[:2], **without_limit(case))
        index.remove(np.flatnonzero(~STORED))
        yield index


def without_limit(case):
    return {n: v for n, v in case.options.items() if n not in ("threshold", "radius")}


@pytest.mark.parametrize(("where", "chosen"), FILTERS)
def test_all_that_reach_a_limit(case, index, where, chosen):
    matches = index.search(case.items, **case.options, where=where)
    found, expected = scored(matches).keys(), pairs_in(case.matching() & chosen & STORED)
    assert (matches.route, found <= expected) == (case.route, True)
    assert len(found) >= len(expected) * (1 if case.is_exact else 0.97) > 20


@pytest.mark.parametrize("k", [1, 5, 1000])
@pytest.mark.parametrize(("where", "chosen"), FILTERS)
def test_the_k_best_are_the_best_of_those_chosen(case, index, where, chosen, k):
    matches = index.search(case.items[:60], k=k, **without_limit(case), where=where)
    assert matches.route == (case.route if case.is_exact else "scan")
    assert (chosen & STORED)[matches.right].all()
    assert matches.score == pytest.approx(case.scores()[matches.left, matches.right], abs=1e-9)
    best = -np.sort(-case.sign * case.scores()[:60, chosen & STORED])[:, :k]
    expected = best[best > 1e-12] if case.sign > 0 else best.ravel()
    assert len(matches) == len(expected)
    right = np.isclose(case.sign * matches.score, expected, rtol=0, atol=1e-9)
    assert right.mean() >= (1 if case.is_exact else 0.97)


@pytest.mark.parametrize("method", ["auto", "exact", "lsh"])
def test_turned_shapes_and_unsigned_specks(method):
    for shapes, settings in (crowd(12), {"match": "rotation"}), ([SPECK] * 12, {}):
        with sh.PolygonIndex(**settings) as index:
            index.add(shapes, properties=[{"odd": n % 2} for n in range(12)])
            every = index.search(shapes[0], k=12, method="exact").right.tolist()
            found = index.search(shapes[0], k=3, method=method, where={"odd": 1})
            assert found.right.tolist() == [id_ for id_ in every if id_ % 2][:3]


def test_neither_a_filter_nor_a_removal_rebuilds_the_candidate_index(monkeypatch):
    build, builds = RTree.__init__, []
    monkeypatch.setattr(RTree, "__init__", lambda *a: builds.append(1) or build(*a))
    with sh.PolygonIndex() as index:
        index.add([FRAME] * 6, properties=[{"n": n} for n in range(6)])
        for n in range(3):
            index.remove(n)
            assert index.search(FRAME, method="exact", where={"n": [n, 5]}).right.tolist() == [5]
    assert builds == [1]


def test_values_compare_as_labels_do_and_follow_changes():
    def found(where):
        return index.search(FRAME, where=where).right.tolist()

    with sh.PolygonIndex() as index:
        assert found({"year": 1}) == []
        index.add([FRAME] * 5, properties=[{"year": 7}, {"Year": "7"}, {"year": 8.0}, {}, None])
        assert found({"year": 7.0}) == found({"YEAR": "7"}) == [0, 1]
        assert found({"year": {8, 9}}) == found({"year": np.array([8])}) == [2]
        assert (found({"year": None}), found({"year": []}), found({"year": 9})) == ([3, 4], [], [])
        index.add(FRAME, ids=0, properties={"year": 9}, replace=True)
        assert (found({"year": 7}), found({"year": 9})) == ([1], [0])
        assert found({"year": np.array(9)}) == [0]
        for where, cause in ({"yaer": 7}, "no column 'yaer'.*'year'"), ("year=7", "must map"):
            with pytest.raises(sh.ShapehashError, match=cause):
                found(where)


def test_the_flag(run):
    rows = [{"class": c, "year": y} for c, y in [("a=b", 1), ("a=b", 2), ("c", 2), ("a=b", 3)]]
    run("add", "index", write_geojson("a.geojson", [FRAME] * 4, properties=rows))
    write_geojson("q.geojson", [FRAME])

    def found(*arguments):
        return [right for _, right in run("search", "index", *arguments).pairs]

    assert found("q.geojson", "--where", "class=c", "-k", 1) == ["2"]
    several = ["--where", "year=2", "--where", "class=a=b", "--where", "year=3"]
    assert found("q.geojson", *several) == ["1", "3"]
    assert found("q.geojson", "--where", "year=1", "--where", "YEAR=3") == ["0", "3"]
    assert found("--like", 1, *several) == ["3"]
    assert (
        "no stored item fits --where"
        in run("search", "index", "--like", 1, "--where", "year=2,3").err
    )
    assert "NAME=VALUE" in run("search", "index", "--like", 1, "--where", "c", fails=True).err


def test_a_property_that_no_item_has_any_longer_is_an_error_with_a_hint():
    with sh.PolygonIndex() as index:
        index.add([FRAME] * 2, properties=[{"year": 2}, None])
        assert len(index.search(FRAME, where={"year": 2})) == 1
        index.remove(0)
        with pytest.raises(sh.InputError, match=r"no column 'year'.*properties="):
            index.search(FRAME, where={"year": 2})
