"""Curves, GML, File Geodatabases, Esri JSON and GeoJSON in cells, judged by GDAL where it can."""

import csv
import json
import math
import shutil
from pathlib import Path

import geopandas
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pytest
import shapely
from shapely import MultiPolygon, Polygon, box

import shapehash as sh

FRAME = Polygon(box(10, 50, 11, 52).exterior, [box(10.25, 50.25, 10.5, 51).exterior])
SHAPES = [FRAME, FRAME, MultiPolygon([box(12, 50, 13, 51), box(14, 50, 15, 51)]), None]
NAMES = ["Zürich", "a<b", "007", "none"]
TOWN = geopandas.GeoDataFrame({"name": NAMES}, geometry=SHAPES, crs=4326)


def table(path, *rows):
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(rows)
    return path


def save(path, value):
    Path(path).write_text(value if isinstance(value, str) else json.dumps(value), "utf-8")
    return path


def alike(found, expected):
    return all(a is b or a.equals(b) for a, b in zip(found, expected, strict=True))


def exported(source, target, **options):
    """Convert with GDAL, which keeps curves when it passes them through Arrow."""
    meta, rows = pyogrio.read_arrow(source)
    options = {"geometry_type": "Unknown", "crs": "EPSG:32632", **options}
    name = meta["geometry_name"] or "wkb_geometry"
    pyogrio.write_arrow(rows.select([name]), target, geometry_name=name, **options)
    return rows[name].to_pylist()


DISC = "CURVEPOLYGON (CIRCULARSTRING (0 0, 4 0, 0 0))"
HALF = "CURVEPOLYGON (COMPOUNDCURVE (CIRCULARSTRING (0 0, 2 2, 4 0), (4 0, 0 0)))"
CURVES = {
    DISC: 4 * math.pi,
    HALF: 2 * math.pi,
    "CURVEPOLYGON ((-1 -3, 5 -3, 5 3, -1 3, -1 -3), CIRCULARSTRING (0 0, 2 2, 4 0, 2 -2, 0 0))": (
        36 - 4 * math.pi
    ),
    f"MULTISURFACE (((9 0, 10 0, 10 1, 9 0)), {HALF})": 0.5 + 2 * math.pi,
    f"GEOMETRYCOLLECTION (POINT (9 9), {DISC})": 4 * math.pi,
    "CURVEPOLYGON ZM (CIRCULARSTRING ZM (0 0 1 2, 2 -2 1 2, 4 0 1 2, 2 0 1 2, 0 0 1 2))": (
        2 * math.pi
    ),
    "TIN Z (((0 0 1, 1 0 1, 0 1 1, 0 0 1)), ((1 0 1, 1 1 1, 0 1 1, 1 0 1)))": 1,
}


@pytest.mark.parametrize(("wkt", "area"), CURVES.items())
@pytest.mark.parametrize("form", ["csv", "gpkg", "parquet", "gml"])
def test_curves_have_their_true_area(run, form, wkt, area):
    blobs = exported(table("a.csv", ["WKT"], [wkt]), "a.gml" if form == "gml" else "a.gpkg")
    pq.write_table(pa.table({"g": blobs}), "a.parquet")
    assert sh.polygons.summarize(sh.read(f"a.{form}")).union_area().value == pytest.approx(
        area, rel=1e-4
    )
    said = run("dedupe", f"a.{form}").err
    assert ("curves are read as straight segments" in said) == ("CIRCULAR" in wkt)


def test_one_circle_however_it_is_spelt(run):
    rings = "0 0, 4 0, 0 0", "2 2, 0 0, 2 -2, 4 0, 2 2", "4 0, 2 -2, 0 0, 2 2, 4 0"
    cells = ([f"SRID=32632;curvepolygon(circularstring({ring}))"] for ring in rings)
    assert run("dedupe", table("a.csv", ["wkt"], *cells), "--keep", "k.csv").scores == [1] * 3
    assert "circularstring(0 0, 4 0, 0 0)" in Path("k.csv").read_text()
    assert sh.read("a.csv").crs == "EPSG:32632"


def test_curved_lines_are_tracks(tmp_path):
    line = "MULTICURVE (COMPOUNDCURVE ((-1 0, 0 0), CIRCULARSTRING (0 0, 2 2, 4 0)), EMPTY)"
    data = sh.read(table(tmp_path / "a.csv", ["wkt"], [line]))
    assert (data.kind, data.items[0].length) == ("trajectories", pytest.approx(7.283, abs=1e-3))


@pytest.mark.parametrize(
    "cell",
    [
        DISC[:-3],
        DISC + ")",
        "CURVEPOLYGON (CIRCULARSTRING (0 0, 4 0))",
        "CURVEPOLYGON (CIRCULARSTRING (0 0, NaN 0, 0 0))",
        "CURVEPOLYGON (CIRCULARSTRING (0 0, 1e200 1e200, 1e200 0, 1 1, 0 0))",
        "MULTISURFACE (CIRCULARSTRING (0 0, 4 0, 0 0))",
        "010A000000FFFFFFFF0108000000",
        '{"type": "Polygon", "coordinates": [[[0, 0], [1',
    ],
)
def test_a_broken_cell_is_named(run, cell):
    assert "line 2" in run("dedupe", table("a.csv", ["wkt"], [cell]), fails=True).err


GML_OPTIONS = [
    {"FORMAT": "GML2"},
    {"FORMAT": "GML3", "SRSNAME_FORMAT": "SHORT"},
    {"FORMAT": "GML3Deegree"},
    {"FORMAT": "GML3.2"},
    {"FORMAT": "GML3.2", "SRSNAME_FORMAT": "OGC_URL"},
]


@pytest.mark.parametrize("options", GML_OPTIONS)
@pytest.mark.parametrize("crs", [4326, 25832, 3035])
def test_gml_as_gdal_writes_it(run, options, crs):
    frame = TOWN.set_crs(crs, allow_override=True)
    if crs == 3035:
        frame.geometry, options = frame.force_3d(7), options | {"promote_to_multi": True}
    frame.to_file("a.gml", **options)
    data = sh.read("a.gml")
    assert (data.crs, data.ids[2], alike(data.items, SHAPES)) == (f"EPSG:{crs}", "a.2", True)
    assert [row["name"] for row in data.properties] == NAMES
    assert run("dedupe", "a.gml", "--keep", "k.gml").pairs == [("a.0", "a.1")]
    assert {path.name for path in Path().iterdir()} == {"a.gml", "a.xsd", "k.gml"}
    assert geopandas.read_file("k.gml")["name"].tolist() == ["Zürich", "007", "none"]
    assert Path("k.gml").read_text().count("featureMember>") == 6


def wfs(body, doctype=""):
    return (
        f'{doctype}<wfs:FeatureCollection xmlns:wfs="http://www.opengis.net/wfs/2.0" '
        'xmlns:gml="http://www.opengis.net/gml/3.2" xmlns:xlink="http://www.w3.org/1999/xlink" '
        'numberReturned="3"><wfs:boundedBy><gml:Envelope srsName="urn:adv:crs:ETRS89_UTM32"/>'
        f"</wfs:boundedBy>{body}</wfs:FeatureCollection>"
    )


def parcel(id_, ring="<gml:posList>0 0 4 0 4 4 0 0</gml:posList>", type_="LinearRing"):
    return (
        f'<Parcel gml:id="{id_}"><label><gml:Point><gml:pos>1 1</gml:pos></gml:Point></label>'
        "<key><Key><local>7</local></Key></key><Road>A1</Road><shape><gml:Surface><gml:patches>"
        f"<gml:PolygonPatch><gml:exterior><gml:{type_}>{ring}</gml:{type_}></gml:exterior>"
        "</gml:PolygonPatch></gml:patches></gml:Surface></shape></Parcel>"
    )


ROAD = "<Road><g><gml:LineString><gml:posList>0 0 1 1</gml:posList></gml:LineString></g></Road>"


@pytest.mark.parametrize(
    "around",
    [
        "<gml:featureMembers>{}{}{}{}</gml:featureMembers>",
        "<wfs:member>{}</wfs:member>" * 4,
        wfs("<wfs:member>{}</wfs:member>" * 4).join(["<wfs:member>", "</wfs:member>"]),
    ],
)
def test_gml_layers_links_and_nested_properties(run, around):
    linked = parcel("c", '<gml:curveMember xlink:href="#edge"/>', "Ring")
    save("a.gml", wfs(around.format(parcel("a"), ROAD, parcel("b"), linked)))
    assert "--layer: 'Parcel', 'Road'" in run("dedupe", "a.gml", fails=True).err
    outcome = run("dedupe", "a.gml", "--layer", "parcel", "--keep", "k.gml")
    assert (outcome.pairs, "linked geometry: 'c'" in outcome.err) == ([("a", "b")], True)
    kept = sh.read("k.gml", layer="Parcel")
    assert (kept.ids, kept.crs) == (["a", "c"], "EPSG:25832")
    assert kept.properties[0] == {"key.Key.local": "7", "Road": "A1"}
    assert len(sh.read("k.gml", layer="Road")) == 1
    said = run("dedupe", "a.gml", "--layer", "parcel", "--keep", "k.gpkg").err
    assert "the layer 'Road'; the geometry 'label'" in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (wfs(f"<member>{parcel('a')}</member>")[:-30], "XML is broken"),
        (wfs(f"<member>{parcel('a', '<posList>0 0 1</posList>')}</member>"), "3 numbers"),
        (wfs(f"<member>{parcel('a', '<pos>0 x</pos>')}</member>"), "line 1 is broken"),
        (wfs(f"<member>{parcel('a', '<pos>0</pos>')}</member>"), "lacks y"),
        (wfs("", '<!DOCTYPE a [<!ENTITY b "c">]>'), "entity"),
        (wfs("<a>" * 200), "nested"),
        (wfs(""), "no feature with a geometry"),
    ],
)
def test_broken_gml_is_refused(run, text, cause):
    assert cause in run("dedupe", save("a.gml", text), fails=True).err


@pytest.mark.parametrize("path", ["maps/a.gdb", "maps", "whole.zip", "inside.zip"])
def test_a_file_geodatabase(run, path):
    Path("maps").mkdir()
    for layer in "town", "other":
        TOWN.to_file("maps/a.gdb", driver="OpenFileGDB", promote_to_multi=True, layer=layer)
    shutil.make_archive("whole", "zip", "maps")
    shutil.make_archive("inside", "zip", "maps/a.gdb")
    assert "--layer: 'town', 'other'" in run("dedupe", path, fails=True).err
    outcome = run("dedupe", path, "--layer", "town", "--keep", "k.gpkg")
    assert (outcome.pairs, "not read" in outcome.err) == ([("1", "2")], False)
    assert geopandas.read_file("k.gpkg")["name"].tolist() == ["Zürich", "007", "none"]
    data = sh.read(path, layer="town")
    assert data.crs == "EPSG:4326"
    assert shapely.hausdorff_distance(data.items[:3], SHAPES[:3]).max() < 1e-8


@pytest.mark.parametrize("name", ["a00000001.gdbtablx", "a00000009.gdbtablx", "a00000009.gdbtable"])
@pytest.mark.parametrize("share", [None, 0.2, 0.9])
def test_a_damaged_geodatabase_is_refused(run, name, share):
    TOWN.to_file("a.gdb", driver="OpenFileGDB", promote_to_multi=True)
    data = (path := Path("a.gdb", name)).read_bytes()
    path.write_bytes(data[: int(share * len(data))]) if share else path.unlink()
    assert "Error: a.gdb: " in run("dedupe", "a.gdb", fails=True).err


def feature_set(*geometries, **members):
    features = [{"attributes": {"FID": n + 5}, "geometry": g} for n, g in enumerate(geometries)]
    return {"geometryType": "esriGeometryPolygon", "features": features, **members}


def rings(*boxes, ccw=False):
    return [shapely.get_coordinates(box(*sides, ccw=ccw)).tolist() for sides in boxes]


def test_esri_json_as_gdal_reads_it(run):
    hole, island = rings((1, 1, 5, 5), ccw=True), rings((2, 2, 3, 3))
    nested = {"rings": [*hole, *rings((0, 0, 9, 9), (20, 0, 21, 1)), *island]}
    document = feature_set(nested, nested, {"rings": island}, None, spatialReference={"wkid": 4326})
    data = sh.read(save("a.json", document))
    assert (data.ids, data.crs) == ([5, 6, 7, 8], "EPSG:4326")
    assert alike(data.items, geopandas.read_file("a.json").geometry)
    assert data.items[0].area == 81 - 16 + 2
    assert run("dedupe", "a.json", "--keep", "k.json").pairs == [("5", "6")]
    del document["features"][1]
    assert json.loads(Path("k.json").read_text()) == document


@pytest.mark.parametrize(
    ("geometry", "area"),
    [
        ({"rings": rings((0, 0, 4, 4), (1, 1, 2, 2), ccw=True)}, 15),
        ({"rings": [[[0, 0, None], [0, 2, 1], [2, 2, 1, 1]]]}, 2),
        ({"xmin": 0, "ymin": 0, "xmax": 2, "ymax": 3}, 6),
        ({"curveRings": [[[0, 0], {"c": [[4, 0], [2, 2]]}, [0, 0]]]}, 2 * math.pi),
        ({"curveRings": [[[0, 0], {"a": [[0, 0], [2, 0], 0, 1]}]]}, 4 * math.pi),
        ({"curveRings": [[[0, 0], [0, 2], {"a": [[2, 0], [0, 0], 1, 1]}, [0, 0]]]}, math.pi),
        ({"curveRings": [[[0, 0], {"b": [[1, 0], [0, 1], [1, 1]]}, [0, 0]]]}, 0.6),
    ],
)
def test_esri_geometries(tmp_path, geometry, area):
    data = sh.read(save(tmp_path / "a.json", feature_set(geometry)))
    assert (data.crs, data.items[0].area) == (None, pytest.approx(area, rel=2e-4))


@pytest.mark.parametrize(
    ("reference", "crs"),
    [({"wkid": 102100}, "EPSG:3857"), ({"wkid": 102003}, "ESRI:102003"), ({"wkid": None}, None)],
)
def test_esri_references_and_partial_responses(run, reference, crs):
    ellipse = {"curveRings": [[[0, 0], {"a": [[0, 0], [2, 0], 0, 1, 0, 2, 0.5]}]]}
    shapes = {"rings": rings((0, 0, 1, 1))}, ellipse
    save("a.json", feature_set(*shapes, spatialReference=reference, exceededTransferLimit=True))
    said = run("dedupe", "a.json").err
    assert ("transfer limit" in said, "elliptic arc: 6" in said) == (True, True)
    assert sh.read("a.json").crs == crs
    save("b.json", feature_set({"rings": [[1, 2]]}))
    assert "feature 0 has a malformed" in run("dedupe", "b.json", fails=True).err


@pytest.mark.parametrize("form", ["csv", "parquet", "jsonl", "json", "features.csv", "text.jsonl"])
@pytest.mark.parametrize("column", [".geo", "geometry"])
def test_geojson_in_a_cell_or_a_member(run, form, column):
    cells = [shape and shapely.geometry.mapping(shape) for shape in SHAPES[::-1]]
    if form == "features.csv":
        cells = [{"type": "Feature", "geometry": cell} for cell in cells]
    if form not in ("json", "jsonl"):
        cells = [cell and json.dumps(cell) for cell in cells]
    rows, path = [{"id": n + 5, column: cell} for n, cell in enumerate(cells)], f"a.{form}"
    if form.endswith("csv"):
        table(path, rows[0], *(row.values() for row in rows))
    elif form == "parquet":
        pq.write_table(pa.Table.from_pylist(rows), path)
    else:
        save(path, rows if form == "json" else "\n".join(map(json.dumps, rows)))
    outcome = run("dedupe", path, "--keep", f"k.{form}")
    assert outcome.pairs == [("7", "8")]
    assert f"ids from 'id'; geometries from {column!r}" in outcome.err
    kept = sh.read(f"k.{form}")
    assert (kept.crs, kept.ids) == ("OGC:CRS84", [5, 6, 7])
    assert alike(kept.items, SHAPES[:0:-1])


def test_geojson_cells_may_name_a_crs(run):
    def cell(code):
        crs = {"type": "name", "properties": {"name": f"EPSG:{code}"}}
        return [json.dumps(shapely.geometry.mapping(FRAME) | {"crs": crs})]

    assert sh.read(table("a.csv", ["g"], cell(3857), cell(3857))).crs == "EPSG:3857"
    table("b.csv", ["g"], cell(3857), cell(4326))
    assert "different CRSs" in run("dedupe", "b.csv", fails=True).err


def test_points_spelt_twice_are_still_a_table_of_points(tmp_path):
    rows = [["a", x, 2, json.dumps({"type": "Point", "coordinates": [x, 2]})] for x in (0, 1)]
    data = sh.read(table(tmp_path / "a.csv", ["id", "lon", "lat", ".geo"], *rows))
    assert (data.kind, data.ids) == ("trajectories", ["a"])
