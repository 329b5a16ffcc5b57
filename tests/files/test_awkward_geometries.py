"""Files that are odd but readable give neither a traceback nor a crash."""

import json
from pathlib import Path

import geopandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from shapely import MultiPolygon, Polygon, box

import shapehash as sh

NAMES = ["café", "über", "a€o", "søn"]
BOXES = [box(x, 0, x + 1, 1) for x in (0, 9, 5, 5)]
TOWN = geopandas.GeoDataFrame({"straße": NAMES}, geometry=BOXES, crs=32632)


def geoparquet(path, column, **described):
    geo = {"primary_column": "geometry", "columns": {"geometry": described}}
    table = pa.table({"geometry": column}).replace_schema_metadata({"geo": json.dumps(geo)})
    pq.write_table(table, path)
    return path


@pytest.mark.parametrize("deleted", [[0], [1], [3], [0, 1], [0, 1, 2, 3]])
def test_deleted_shapefile_records_are_passed_over(run, deleted):
    TOWN.to_file("a.shp")
    table = bytearray(Path("a.dbf").read_bytes())
    start, size = (int.from_bytes(table[at : at + 2], "little") for at in (8, 10))
    for row in deleted:
        table[start + row * size] = ord("*")
    Path("a.dbf").write_bytes(table)
    said = run("dedupe", "a.shp", "--keep", "k.shp").err
    assert f"marked as deleted are passed over ({len(deleted)})" in said
    expected, kept = geopandas.read_file("a.shp").drop_duplicates("geometry"), "k.shp"
    assert geopandas.read_file(kept).to_numpy().tolist() == expected.to_numpy().tolist()


@pytest.mark.parametrize("keep", ["k.shp", "k.gpkg", "k.csv"])
@pytest.mark.parametrize("field", ["straße", "name"])
def test_windows_1252_with_no_cpg(run, field, keep):
    TOWN.rename(columns={"straße": field}).to_file("a.shp", encoding="cp1252")
    Path("a.cpg").unlink()
    outcome = run("dedupe", "a.shp", "--id", field, "--keep", keep)
    assert "read as Windows-1252" in outcome.err
    assert sh.read(keep, id=field).ids == NAMES[:3]


@pytest.mark.parametrize("extension", ["shp", "gpkg", "fgb"])
def test_text_that_is_not_in_its_declared_encoding(run, extension):
    path = Path(f"a.{extension}")
    TOWN.to_file(path)
    table = path.with_suffix(".dbf") if extension == "shp" else path
    table.write_bytes(table.read_bytes().replace("café".encode(), b"caf\xe9s"))
    assert "'straße' is not valid" in run("add", "index", path, "--id", "straße").err
    assert "caf\ufffds" in sh.read(path, id="straße").ids
    # A copy has the same bytes, which FlatGeobuf does not allow.
    run("dedupe", path, "--keep", f"k.{extension}", fails=extension == "fgb")


@pytest.mark.parametrize(
    ("tag", "more"), [("Z", "NaN"), ("Z", "Inf"), ("M", "NaN"), ("ZM", "NaN 1"), ("ZM", "1 NaN")]
)
def test_heights_and_measures_do_not_matter_in_reprojection(run, tag, more):
    corners = "500000 0", "500010 0", "500010 10", "500000 0"
    odd = f"POLYGON {tag} (({', '.join(f'{xy} {more}' for xy in corners)}))"
    Path("a.csv").write_text(f'wkt\n"SRID=32632;{odd}"\n"POLYGON (({", ".join(corners)}))"\n')
    assert run("dedupe", "a.csv", "--crs", "EPSG:4326", "--keep", "k.geojson").scores == [1]
    assert "Added 2" in run("add", "index", "a.csv", "--crs", "EPSG:4326").err
    run("check", "index")
    assert run("search", "index", "a.csv").scores == [1] * 4
    assert run("match", "k.geojson", "a.csv").scores == [1, 1]


RING = [{"x": x, "y": y} for x, y in box(0.0, 0, 1, 1).exterior.coords]
ONE = box(0, 0, 1, 1)


@pytest.mark.parametrize(
    ("encoding", "cells", "expected"),
    [
        ("multipolygon", [[[RING]], [[]], None, []], [ONE, Polygon(), None, Polygon()]),
        ("multipolygon", [[[], [RING], []], [[[]]]], [MultiPolygon([ONE]), Polygon()]),
        ("multipolygon", [[None, [RING, []]], [[[], RING]]], [ONE, Polygon()]),
        ("polygon", [[[]], [RING, []], [], [RING[:4]]], [Polygon(), ONE, Polygon(), ONE]),
        ("polygon", [[RING], [RING[:1]], [RING[:2]]], [ONE, Polygon(), Polygon()]),
    ],
)
def test_empty_parts_in_native_geoparquet(tmp_path, encoding, cells, expected):
    data = sh.read(geoparquet(tmp_path / "a.parquet", cells, encoding=encoding))
    assert shapely.area(data.items) == pytest.approx(shapely.area(expected), nan_ok=True)
    assert all(a.equals(b) for a, b in zip(data.items, expected, strict=True) if b)


@pytest.mark.parametrize("type_", [pa.binary_view(), pa.large_binary()])
def test_wkb_in_any_binary_type(run, type_):
    geoparquet("a.parquet", pa.array(list(shapely.to_wkb(BOXES)), type_), encoding="WKB")
    assert run("dedupe", "a.parquet", "--keep", "k.parquet").pairs == [("2", "3")]
    assert list(sh.read("k.parquet").items) == BOXES[:3]
