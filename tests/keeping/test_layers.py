"""GeoPackages, FlatGeobuf and shapefiles are kept with their fields, keys and geometries."""

import datetime
import sqlite3
import struct
import zipfile
from contextlib import closing
from pathlib import Path

import geopandas
import pyarrow as pa
import pyogrio
import pytest
import shapely

pytestmark = pytest.mark.filterwarnings("ignore:Measured", "ignore:Non-linear")

BOXES = [shapely.box(x, 0, x + 1, 1) for x in (0, 0, 5, 9)]
WKB = list(shapely.to_wkb(BOXES))
CIRCLE = struct.pack("<BIIBII6d", 1, 10, 1, 1, 8, 3, 0, 0, 2, 0, 0, 0)
FIELDS = {
    "id": ["a", "b", "c", "é"],
    "big": [2**60 + 1, 2, None, 4],
    "short": pa.array([1, 2, None, 4], pa.int16()),
    "real": pa.array([0.1, 2, None, 4], pa.float32()),
    "flag": [True, False, None, True],
    "day": [datetime.date(2020, 1, 2)] * 4,
}


@pytest.fixture
def general_path():
    """GDAL's fast path mishandles null geometries in FlatGeobuf."""
    yield lambda: pyogrio.set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": True})
    pyogrio.set_gdal_config_options({"OGR_FLATGEOBUF_STREAM_BASE_IMPL": None})


def write(name, fields=FIELDS, shapes=WKB, geometry_type="Polygon", **options):
    table = pa.table({**fields, "shape": pa.array(shapes, pa.binary())})
    if name.endswith(".fgb"):
        options.setdefault("layer_options", {"SPATIAL_INDEX": "NO"})
    pyogrio.write_arrow(
        table, name, geometry_name="shape", geometry_type=geometry_type, crs="EPSG:32632", **options
    )


def described(name):
    meta, table = pyogrio.read_arrow(name)
    return {key: str(value) for key, value in meta.items()}, table.to_pylist()


def sql(name, query):
    with closing(sqlite3.connect(name)) as database, database:
        return database.execute(query).fetchall()


def without_second(rows):
    return [rows[0], *rows[2:]]


@pytest.mark.parametrize("extension", ["gpkg", "fgb", "shp"])
@pytest.mark.parametrize(
    ("geometry_type", "ring"),
    [
        ("Polygon", "(({0} 0,{0} 1,20 0,{0} 0))"),
        ("Polygon Z", "Z(({0} 0 1,{0} 1 2,20 0 3,{0} 0 1))"),
        ("Measured Polygon", "M(({0} 0 1,{0} 1 2,20 0 3,{0} 0 1))"),
        ("Measured 3D Polygon", "ZM(({0} 0 1 5,{0} 1 2 6,20 0 3 7,{0} 0 1 5))"),
    ],
)
def test_the_same_but_for_the_dropped_record(run, general_path, extension, geometry_type, ring):
    shapes = shapely.from_wkt([f"POLYGON {ring.format(x)}" for x in (0, 0, 19)] + [None])
    write(f"a.{extension}", FIELDS, shapely.to_wkb(shapes, flavor="iso"), geometry_type)
    assert "Note" not in run("dedupe", f"a.{extension}", "--keep", f"k.{extension}").err
    general_path()
    meta, rows = described(f"a.{extension}")
    assert described(f"k.{extension}") == (meta, without_second(rows))


@pytest.mark.parametrize("extension", ["gpkg", "fgb"])
def test_curves_keep_their_geometry(run, extension):
    write(f"a.{extension}", FIELDS, [*WKB[:3], CIRCLE], "Unknown")
    run("dedupe", f"a.{extension}", "--keep", f"k.{extension}")
    assert CIRCLE in described(f"k.{extension}")[1][-1].values()
    said = run("dedupe", f"a.{extension}", "--keep", "k.geojson").err
    assert "the form of the curves, written as straight segments" in said


def test_a_geopackage_keeps_its_layer_key_and_columns(run):
    fields = FIELDS | {"key": [10, 20, 35, 40], "at": [datetime.datetime(2020, 1, 2, 3)] * 4}
    options = {"FID": "key", "GEOMETRY_NAME": "shape", "SPATIAL_INDEX": "NO"}
    write("a.gpkg", fields, layer="old town", layer_options=options)
    sql("a.gpkg", "ALTER TABLE 'old town' ADD code TEXT(7) NOT NULL DEFAULT 'x'")
    sql("a.gpkg", "UPDATE 'old town' SET at = '2020-01-02T03:04:05.678+02:00' WHERE key = 35")
    write("a.gpkg", layer="other")
    said = run("dedupe", "a.gpkg", "--layer", "old town", "--keep", "k.gpkg").err
    assert "k.gpkg leaves out the layer 'other'" in said
    assert sql("k.gpkg", "PRAGMA table_info('old town')") == sql(
        "a.gpkg", "PRAGMA table_info('old town')"
    )
    rows = "SELECT * FROM 'old town'"
    assert sql("k.gpkg", rows) == without_second(sql("a.gpkg", rows))


def test_geopackages_that_repeat_their_keys(run):
    write("a.gpkg", {"id": ["a", "b"]}, WKB[:2])
    write("b.gpkg", {"id": ["c", "d"]}, WKB[2:])
    assert "new values of 'fid'" in run("dedupe", "a.gpkg", "b.gpkg", "--keep", "k.gpkg").err
    assert sql("k.gpkg", "SELECT fid, id FROM a") == [(1, "a"), (2, "c"), (3, "d")]


def test_a_flatgeobuf_says_that_it_has_no_index(run):
    write("a.fgb", layer_options={})
    assert "the spatial index" in run("dedupe", "a.fgb", "--keep", "k.fgb").err


def test_a_shapefile_with_no_duplicate_is_the_same_bytes(run):
    write("a.shp", {"name": ["é", "ü"]}, WKB[2:], encoding="latin1")
    with zipfile.ZipFile("a.zip", "w") as archive:
        for part in Path().glob("a.???"):
            archive.write(part) if part.suffix != ".zip" else None
    run("dedupe", "a.zip", "--keep", "k.shp")
    for suffix in "shp", "shx", "dbf", "prj", "cpg":
        assert Path(f"k.{suffix}").read_bytes() == Path(f"a.{suffix}").read_bytes()


def test_several_shapefiles_replace_all_of_an_old_one(run):
    write("a.shp", {"id": ["a", "b"]}, WKB[:2])
    write("b.shp", {"id": ["c", "d"]}, WKB[2:])
    write("k.shp", layer_options={"SPATIAL_INDEX": "YES"})
    for name in "a.prj", "b.prj":
        Path(name).unlink()
    run("dedupe", "a.shp", "b.shp", "--keep", "k.shp")
    assert sorted(path.suffix for path in Path().glob("k.*")) == [".cpg", ".dbf", ".shp", ".shx"]
    assert list(geopandas.read_file("k.shp")["id"]) == ["a", "c", "d"]
    assert pyogrio.read_info("k.shp")["total_bounds"] == (0, 0, 10, 1)


@pytest.mark.parametrize("name", ["a.SHP", "a.data"])
def test_no_sidecar_of_an_input_is_replaced(run, name):
    write("a.shp")
    Path("a.shp").rename(name)
    Path("a.dbf").rename("a.DBF")
    assert "already an input" in run("dedupe", name, "--keep", "a.shp", fails=True).err


def test_point_features_stay_as_they_were(run):
    points = shapely.points([[0, 0], [0, 0], [1, 0], [1, 0], [5, 5]])
    write("a.shp", {"trip": list("ababc")}, shapely.to_wkb(points), "Point")
    run("dedupe", "a.shp", "--id", "trip", "--keep", "k.shp")
    assert described("k.shp")[1] == described("a.shp")[1][::2]


def test_a_field_with_a_list_of_allowed_values_keeps_its_codes(run):
    write("a.gpkg", {"use": pa.array([1, 2, None, 2], pa.int32())}, layer="a")
    for statement in (
        "CREATE TABLE gpkg_data_columns AS SELECT 'a' table_name, 'use' column_name, NULL name, "
        "NULL title, NULL description, NULL mime_type, 'uses' constraint_name",
        "CREATE TABLE gpkg_data_column_constraints (constraint_name, constraint_type, value, min, "
        "min_is_inclusive, max, max_is_inclusive, description)",
        "INSERT INTO gpkg_data_column_constraints (constraint_name, constraint_type, value, "
        "description) VALUES ('uses', 'enum', '1', 'home'), ('uses', 'enum', '2', 'shop')",
    ):
        sql("a.gpkg", statement)
    assert "the domain of the field 'use'" in run("dedupe", "a.gpkg", "--keep", "k.gpkg").err
    assert sql("k.gpkg", "SELECT use FROM a") == [(1,), (None,), (2,)]


def test_no_sidecar_replaces_an_index(run):
    write("a.gpkg")
    run("add", "k.dbf", "a.gpkg")
    assert "already an input" in run("dedupe", "k.dbf", "--keep", "k.shp", fails=True).err
