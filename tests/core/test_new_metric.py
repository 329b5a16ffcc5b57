"""A metric that is defined here, and not in the package, gets all of the core's searches."""

import numpy as np
import pytest
import shapely
from support.judges import groups_in, pairs_in
from support.results import scored
from support.shapes import crowd

import shapehash as sh
from shapehash._core.index import collection_of
from shapehash._core.inputs import by_position
from shapehash._core.metric import Distance, Metric, SearchParams
from shapehash._store.blocks import FEATURES


class CornerDistance(Distance):
    """How far apart the lower left corners of two polygons' boxes are."""

    def score(self, a, a_rows, b, b_rows):
        gaps = a.values(FEATURES, a_rows)[:, :2] - b.values(FEATURES, b_rows)[:, :2]
        return np.hypot(*gaps.T)[:, None]

    def bound(self, a, a_rows, b, b_rows):
        return np.abs(a.values(FEATURES, a_rows)[:, 0] - b.values(FEATURES, b_rows)[:, 0])


class LeftCovered(Metric):
    """The share of the left polygon that the right one covers."""

    symmetric = False

    def score(self, a, a_rows, b, b_rows):
        left, right = (batch.geometries(at) for batch, at in (a.fetch(a_rows), b.fetch(b_rows)))
        return (shapely.area(shapely.intersection(left, right)) / shapely.area(left))[:, None]


SHAPES = crowd(90, side=8)
CORNERS, ODD = shapely.bounds(SHAPES)[:, :2], np.arange(90) % 2 == 1
SHARED = shapely.area(shapely.intersection(SHAPES[:, None], SHAPES))
TRUTH = {
    CornerDistance: (0.6, np.linalg.norm(CORNERS[:, None] - CORNERS, axis=2)),
    LeftCovered: (0.8, SHARED / shapely.area(SHAPES)[:, None]),
}


@pytest.fixture(scope="module")
def stored():
    with sh.PolygonIndex() as index:
        index.add(SHAPES, properties=[{"odd": odd} for odd in ODD])
        with collection_of(index).reading() as collection:
            yield collection


@pytest.mark.parametrize("metric_class", TRUTH)
def test_search_pairs_groups_and_where(stored, metric_class):
    metric, (limit, scores) = metric_class(stored.item_type), TRUTH[metric_class]
    matching = metric.sign * scores >= metric.sign * limit
    queries = stored.queries(by_position(type(stored.item_type), SHAPES))

    params = SearchParams.for_search(metric, limit, None, "auto")
    assert scored(stored.search(queries, params).matches()).keys() == pairs_in(matching)
    chosen = stored.search(queries, params, {"odd": True}).matches()
    assert scored(chosen).keys() == pairs_in(matching & ODD)

    best = stored.search(queries, params._replace(floor=-np.inf, k=2), {"odd": True}).matches()
    expected = -np.sort(-metric.sign * scores[:, ODD])[:, :2] * metric.sign
    assert best.score == pytest.approx(expected[expected != metric.worst])

    others = np.triu(matching, 1) if metric.symmetric else matching & ~np.eye(90, dtype=bool)
    assert len(pairs_in(others)) > 40
    assert scored(stored.join(None, params).matches()).keys() == pairs_in(others)
    within = stored.join(None, params, within="odd").matches()
    assert scored(within).keys() == pairs_in(others & (ODD[:, None] == ODD)) != set()
    assert stored.group_ids(params) == groups_in(others)
