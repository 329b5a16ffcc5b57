"""Routes and matches depend on the live items and the query, and not on how an index got there."""

import numpy as np
import pytest
import shapely
from support.judges import LANDMARKS
from support.shapes import crowd
from support.tracks import walks
from support.weights import families

import shapehash as sh
from shapehash._core import engine, planner
from shapehash._core.candidates import Candidates
from shapehash._core.index import collection_of
from shapehash._store.tables import Store

pytestmark = pytest.mark.filterwarnings("ignore:.*far from every landmark")

COUNT = 500
LIGHTEST = 5.6e-143  # total that can be signed
SIMILAR = [
    question | {"method": method}
    for question in ({"threshold": 0.45}, {"threshold": 0.85}, {"k": 2}, {"k": 3, "threshold": 0.3})
    for method in ("auto", "exact", "lsh")
]
NEAR = [
    question | {"metric": metric}
    for question in ({"k": 2}, {"k": 3, "radius": 2.0}, {"radius": 1.0})
    for metric in ("dq", "frechet")
]


def rectangles(count):
    """Few sizes, so that many bounds and scores tie."""
    width, height = np.random.default_rng(0).integers(10, 50, (2, count))
    return shapely.box(0, 0, width, height)


def partly_unsigned(count):
    """All are alike, and about half are too light to sign."""
    rng = np.random.default_rng(0)
    rows = np.hstack(
        [rng.uniform(1, 9, (count, 8)), families(count, 1500, filled=0.004).clip(0, 3)]
    )
    rows *= LIGHTEST * rng.uniform(0.8, 1.25, (count, 1)) / rows.sum(axis=1, keepdims=True)
    assert 0.3 < np.mean(sh.histograms.signatures(rows, hashes=32)[:, 0] == 0) < 0.7
    return rows


# A low recall makes misses common, so that any change in which pairs are missed shows.
LOSSY = {"recall": 0.6, "hashes": 32}
KINDS = {
    "polygons": (sh.PolygonIndex, LOSSY, lambda n: crowd(n, side=2), SIMILAR),
    "shapes": (sh.PolygonIndex, LOSSY | {"match": "shape"}, rectangles, SIMILAR),
    "turned": (sh.PolygonIndex, {"match": "rotation"}, crowd, [{"k": 1}, {"threshold": 0.9}]),
    "sparse": (sh.HistogramIndex, LOSSY, lambda n: families(n, 1200, filled=0.1), SIMILAR),
    "dense": (sh.HistogramIndex, LOSSY, lambda n: np.ceil(families(n, 12)), SIMILAR),
    "unsigned": (sh.HistogramIndex, LOSSY, partly_unsigned, SIMILAR),
    "tracks": (sh.TrajectoryIndex, {"landmarks": LANDMARKS}, lambda n: walks(n, 5, 5), NEAR),
}


def answers(index, queries, questions):
    found = [index.search(queries, **question) for question in questions]
    found += [index.pairs(**question) for question in questions[3:6] if "k" not in question]
    return [(matches.route, list(matches)) for matches in found]


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("kind", KINDS)
def test_history_changes_no_answer(kind, seed, tmp_path):
    index_class, settings, make, questions = KINDS[kind]
    rng, count = np.random.default_rng(seed), COUNT // 2
    items = np.asarray(make(count))[rng.integers(0, count, COUNT)]  # with copies, which tie
    queries, live = np.asarray(make(count))[::3], np.ones(len(items), bool)
    cuts = [len(items) - back for back in (45, 20, 19, 3)]
    with index_class(tmp_path / "index", workers=3, **settings) as pieces:
        for rows in np.split(np.arange(len(items)), cuts):
            pieces.add(items[rows], ids=rows)
            pieces.search(queries[:2], **questions[rng.integers(len(questions))])
            gone = np.flatnonzero(live[: rows[-1]] & (rng.random(rows[-1]) < 0.05))
            pieces.remove(gone)
            live[gone] = False
        assert pieces.info()["segments"] > 1
        with index_class(workers=1, **settings) as whole:
            whole.add(items[live], ids=np.flatnonzero(live))
            expected = answers(whole, queries, questions)
        assert all(matches for _, matches in expected)
        assert answers(pieces, queries, questions) == expected
        with sh.open(tmp_path / "index", workers=2) as reopened:
            assert answers(reopened, queries, questions) == expected
            reopened.compact()
        assert answers(pieces, queries, questions) == expected


def test_the_bounds_of_unsigned_items_do_not_sway_which_signed_ones_are_missed():
    items = partly_unsigned(COUNT)
    one, two = (sh.HistogramIndex(recall=0.5, hashes=32) for _ in range(2))
    one.add(items)
    two.add(items[:450])
    two.add(items[450:])
    question = {"k": 3, "threshold": 0.5, "method": "lsh"}
    assert list(one.search(items, **question)) == list(two.search(items, **question))


def test_of_equal_bounds_the_earlier_rows_are_scored_first():
    """An index of one segment proposes no more, so one of several must not add its own ties."""
    rng = np.random.default_rng(0)
    query, rows, bounds = (
        rng.integers(0, 9, 200),
        rng.permutation(200),
        rng.integers(-3, 4, 200) / 7,
    )
    chosen = engine._most_promising(Candidates(query, rows, bounds), 9, 6)
    for number in range(9):
        ranked = sorted(zip(-bounds[query == number], rows[query == number], strict=True))
        assert set(rows[chosen & (query == number)]) == {row for _, row in ranked[:6]}


@pytest.fixture
def trials(monkeypatch):
    """The costs that the planner counts, which decide the route wherever two are close."""
    costs, trial = [], planner._trial
    monkeypatch.setattr(planner, "_trial", lambda *a: costs.append(trial(*a)) or costs[-1])
    return costs


@pytest.mark.parametrize("kind", ["polygons", "sparse", "dense"])
@pytest.mark.parametrize("question", [{"threshold": 0.6}, {"k": 3}])
def test_a_kept_choice_rests_on_the_costs_that_a_new_index_counts(kind, question, trials):
    index_class, settings, make, _ = KINDS[kind]
    items, rng = make(COUNT + 60), np.random.default_rng(0)
    with index_class(**settings) as index:
        index.add(items[:COUNT])
        for number in range(COUNT, COUNT + 60):
            index.add(items[number : number + 1])
            index.remove(rng.choice(list(index)))
            index.search(items[:1], **question)
            if number % 6 == 0:
                counted = trials.copy()
                with index_class(**settings) as new:
                    new.add(items[list(index)])
                    new.search(items[:1], **question)
                fresh, trials[:] = trials[len(counted) :], counted
                assert fresh
                assert fresh == counted[-len(fresh) :]


@pytest.mark.parametrize("question", [{"threshold": 0.8}, {"k": 10}])
def test_few_writes_cause_a_trial_and_it_reads_few_items(question, monkeypatch):
    items, plans, cheapest = families(5100, 300, filled=0.05), [], planner._cheapest
    monkeypatch.setattr(planner, "_cheapest", lambda *a: plans.append(a) or cheapest(*a))
    with sh.HistogramIndex() as index:
        index.add(items[:5000])
        index.search(items[0], **question)
        for number in range(100):
            index.add(items[5000 + number])
            index.search(items[number], **question)
            index.remove(number)
            index.search(items[number], **question)
    assert len(plans) <= 25
    assert max(pilot.items.size for pilot, *_ in plans) < 400


def test_a_removal_does_not_read_the_earlier_ones(monkeypatch):
    items = families(20)
    with sh.HistogramIndex() as index:
        index.add(items)
        index.remove(1)
        index.search(items)
        monkeypatch.delattr(Store, "removed_rows")
        with collection_of(index).writing() as stored:
            stored.remove(stored.rows_of([4, 19]))
        assert set(index.search(items).right.tolist()) == set(range(20)) - {1, 4, 19}
