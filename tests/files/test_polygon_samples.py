"""The public samples of COCO, STAC and Parquet's own types. test_samples.py has the others."""

import json

import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
from support import real

import shapehash as sh

EARTH = 5.10065621724e14  # square metres


@pytest.mark.parametrize(
    ("name", "crs"),
    [
        ("crs-projjson", "EPSG:5070"),
        ("crs-srid", "EPSG:5070"),
        ("fields_pgo_5070_snappy", "EPSG:5070"),
        ("fields_pgo_crs84_zstd", "OGC:CRS84"),
    ],
)
def test_parquets_own_geometry_type(name, crs):
    path = real.path(f"formats/geoparquet/native/{name}.parquet")
    data, cells = sh.read(path), pq.read_table(path, arrow_extensions_enabled=False)["geometry"]
    assert (data.kind, data.crs) == ("polygons", crs)
    assert list(data.items) == list(shapely.from_wkb(cells.to_numpy()))


@pytest.mark.parametrize("name", ["sentinel-2-l2a-pc", "us-census-pc"])
def test_stac_items_have_the_area_of_their_outlines(name):
    path = real.path(f"formats/stac/{name}.json")
    items, data = json.loads(path.read_text()), sh.read(path)
    assert data.ids == [item["id"] for item in items]
    summary, earth = sh.polygons.summarize(data), pyproj.Geod(ellps="WGS84")
    for position, item in enumerate(items):
        outline = shapely.make_valid(shapely.geometry.shape(item["geometry"]), method="structure")
        dense = shapely.orient_polygons(shapely.segmentize(outline, 0.002))
        expected = earth.geometry_area_perimeter(dense)[0] % EARTH  # over half is negative
        assert summary.union_area(position).value == pytest.approx(expected, rel=1e-4)


def test_taco_repeats_ids_and_is_read_with_row_ids(run):
    path = real.path("formats/coco/taco.json")
    assert "repeated: 309, 4040" in run("dedupe", path, fails=True).err
    count = len(json.loads(path.read_text())["annotations"])
    assert f"{count:,} read, {count:,} used" in run("dedupe", path, "--row-ids").err
