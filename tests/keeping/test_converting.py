"""A conversion names all that it loses, or is refused before the work."""

import datetime
import json
from pathlib import Path

import geopandas
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from support.shapes import write_geojson

BOXES = [shapely.box(x, 0, x + 1, 1) for x in (0, 0, 5)]


def notes(run, *arguments):
    return [line for line in run("dedupe", *arguments).err.splitlines() if line.startswith("Note")]


def write_lines(name, records):
    Path(name).write_text("\n".join(map(json.dumps, records)))


@pytest.mark.parametrize("extension", ["geojson", "geojsonl", "gpkg", "shp"])
def test_nothing_is_said_if_nothing_is_lost(run, extension):
    columns = {"id": list("abc"), "n": [1, 2, 3], "x": [0.5, 1, None], "ok": [True] * 3}
    frame = geopandas.GeoDataFrame(columns, geometry=shapely.force_3d(BOXES, 7), crs=4326)
    frame.to_parquet("a.parquet")
    assert notes(run, "a.parquet", "--keep", f"k.{extension}") == []
    kept, expected = geopandas.read_file(f"k.{extension}"), frame.iloc[::2].reset_index(drop=True)
    assert kept.crs.to_2d().equals(frame.crs, ignore_axis_order=True)
    assert kept.normalize().geom_equals_identical(expected.normalize()).all()
    pandas.testing.assert_frame_equal(
        kept[list(columns)], expected[list(columns)], check_dtype=False
    )


@pytest.mark.parametrize("source", ["a.geojson", "index"])
def test_what_a_shapefile_cannot_hold(run, source):
    row = {"population_2020": 1, "population_2021": 2, "story": "é" * 200, "tiny": 1e-30, "t": [1]}
    write_geojson("a.geojson", BOXES, list("abc"), [row] * 3)
    run("add", "index", "a.geojson")
    assert notes(run, source, "--keep", "k.shp") == [
        "Note: k.shp gains the column 'id', which holds the ids.",
        "Note: k.shp has JSON text for nested values in the column 't'.",
        "Note: k.shp renames 'population_2020' to 'population', 'population_2021' to 'populati_1'.",
        "Note: k.shp has shortened, rounded or retyped values in the columns 'story', 'tiny'.",
    ]
    assert list(geopandas.read_file("k.shp")["id"]) == ["a", "c"]


def test_a_shapefile_of_mixed_geometries_is_refused_before_the_work(run, monkeypatch):
    monkeypatch.setattr("shapehash.cli.joining.dedupe_rows", None)
    write_geojson("a.geojson", [*BOXES, shapely.Point(0, 0)])
    assert "one type of geometry" in run("dedupe", "a.geojson", "--keep", "k.shp", fails=True).err
    assert list(Path().iterdir()) == [Path("a.geojson")]


@pytest.mark.parametrize("extension", ["gpkg", "shp"])
def test_types_and_names_that_gdal_lacks(run, extension):
    columns = {
        "a": [1] * 3,
        "A": [2] * 3,
        "span": [datetime.timedelta(1)] * 3,
        "raw": [b"\xff"] * 3,
    }
    pq.write_table(pa.table(columns | {"geometry": shapely.to_wkb(BOXES)}), "a.parquet")
    said = " ".join(notes(run, "a.parquet", "--keep", f"k.{extension}"))
    assert ("renames 'A' to 'A_'" in said, "'span'" in said) == (True, True)
    assert ("'raw'" in said) == (extension == "shp")


def test_csv_guards_against_formulas_and_holds_no_crs(run):
    write_geojson(
        "a.geojson", BOXES, properties=[{"id": n, "f": "=1", "n": "-1"} for n in range(3)]
    )
    assert notes(run, "a.geojson", "--keep", "k.csv") == [
        "Note: k.csv leaves out the CRS, OGC:CRS84.",
        "Note: k.csv has an apostrophe before text that a spreadsheet would run as a formula in "
        "the column 'f'.",
    ]
    assert list(pandas.read_csv("k.csv")["f"]) == ["'=1"] * 2


@pytest.mark.parametrize("extension", ["geojson", "parquet", "gpkg", "shp"])
def test_m_values(run, extension):
    Path("a.csv").write_text('id,wkt\n1,"LINESTRING M (0 0 7,1 1 8)"\n')
    assert f"Note: k.{extension} leaves out M values." in notes(
        run, "a.csv", "--keep", f"k.{extension}"
    )


def test_what_geojson_holds_beyond_geometries_and_properties(run):
    lines = [[0, 0, 1, 2], [1, 1, 1, 3]], [[0, 0], [5, 5, 1]]
    shapes = [{"type": "LineString", "coordinates": line} for line in lines]
    write_lines(
        "a.geojsonl", [{"type": "Feature", "geometry": shape, "assets": {}} for shape in shapes]
    )
    said = " ".join(notes(run, "a.geojsonl", "--keep", "k.parquet"))
    assert "member 'assets'; M values; heights that only some points of a geometry have" in said


def test_points_that_become_lines_lose_what_varies_along_them(run):
    Path("a.csv").write_text("id,x,y,time,ship\n1,0,0,1,a\n1,1,0,2,a\n")
    assert "first row for the column 'time'." in notes(run, "a.csv", "--keep", "k.gpkg")[-1]


def test_json_records_whose_types_change_late(run):
    records = [{"id": n, "key": n, "weight": 1, "tag": n, "late": None} for n in range(256)]
    last = {"id": 999, "key": 999, "weight": 0.5, "tag": "x", "late": 7, "new": 1}
    write_lines("a.jsonl", [*records, last])
    (said,) = notes(run, "a.jsonl", "--keep", "k.parquet")
    assert "the member 'new'; the mixed or nested types of the member 'tag'" in said
    assert pq.read_table("k.parquet").to_pylist()[-1] | {"new": 1} == last


def test_histograms_that_a_long_table_cannot_hold(run):
    write_lines("a.jsonl", [{"id": 1, "weights": {"x": 1}, "key": "C"}, {"id": 2, "weights": {}}])
    (said,) = notes(run, "a.jsonl", "--keep", "k.csv")
    assert "the column 'key'; the histograms with no keys (1)" in said
