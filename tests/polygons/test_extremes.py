"""Polygons that could take unbounded time. The benchmarks time them; these check the answers."""

import pytest
from support.extremes import EXTREMES

import shapehash as sh


@pytest.mark.parametrize("name", EXTREMES)
def test_extreme_polygons_get_right_answers(name):
    first, second, crs, expected = EXTREMES[name]()
    with sh.PolygonIndex(crs=crs) as index:
        index.add(first)
        for method in "exact", "lsh":
            matches = index.search([first, second], threshold=0.4, method=method)
            assert matches.score == pytest.approx([1, expected], abs=1e-6)
