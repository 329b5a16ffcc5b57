import pytest
from support import real
from support.results import assert_same_pairs, by_pair, scored
from support.shapes import geos_pairs

import shapehash as sh


@pytest.mark.parametrize(
    ("first", "second", "threshold", "count"),
    [
        ("gshhg_full", "gshhg_high", 0.8, 34_823),
        ("nyc_historic_buildings", None, 0.5, 22_894),
        ("us_counties_census", "us_counties_nws", 0.8, 3_140),
        ("us_fire_zones_nws", "us_counties_nws", 0.5, 2_684),
        ("coco_lvis_masks", None, 0.5, 1_647),
        ("sentinel_footprints", None, 0.8, 63_909),
        ("eu_buildings_gov", "eu_buildings_osm", 0.5, 1_373),
        ("ne_lakes_10m", "gshhg_high", 0.5, 1_108),
        ("landsat_wrs2", None, 0.5, 6_990),
    ],
)
def test_exact_gives_the_pairs_of_geos_and_lsh_finds_99_percent(first, second, threshold, count):
    a, b = real.polygons(first), second and real.polygons(second)
    exact = scored(sh.polygons.pairs(a, b, threshold=threshold, method="exact"))
    assert_same_pairs(exact, by_pair(*geos_pairs(a, b, threshold)), threshold, 1e-7)
    assert len(exact) == count

    hashed = sh.polygons.pairs(a, b, threshold=threshold, method="lsh")
    assert hashed.route == "lsh"
    assert scored(hashed).items() <= exact.items()
    assert len(hashed) >= 0.99 * count


@pytest.mark.parametrize("method", ["exact", "lsh"])
def test_uncut_countries_match_their_cut_selves(method):
    files = "ne_countries_10m_unsplit", "ne_countries_50m"
    uncut, cut = (real.table(f"polygons/{name}")["name"].to_pylist() for name in files)
    matches = sh.polygons.pairs(*map(real.polygons, files), crs="EPSG:4326", method=method)
    named = {(uncut[left], cut[right]) for left, right, _ in matches}
    assert {(name, name) for name in ("Russia", "Fiji", "Antarctica")} <= named
