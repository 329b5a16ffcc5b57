"""What files say about the globe is honoured, and what had to be guessed is said."""

import json
from itertools import pairwise

import geopandas
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely
from shapely import Polygon, box
from support import real

import shapehash as sh
from shapehash._io.output.copies.parquet_metadata import _Wkb

EARTH = pyproj.Geod(ellps="WGS84")
PLOT = box(10, 60, 10.001, 60.001)


def moved(shape, crs, source=4326):
    return geopandas.GeoSeries([shape], crs=source).to_crs(crs)[0]


def save(path, shapes, crs=None):
    features = [shapely.geometry.mapping(shape) for shape in shapes]
    named = {"crs": {"type": "name", "properties": {"name": crs}}} if crs else {}
    with open(path, "w") as file:
        json.dump({"type": "FeatureCollection", **named, "features": features}, file)
    return path


def typed(path, shapes, metadata=None, **description):
    """Write Parquet's own GEOMETRY or GEOGRAPHY type, with no GeoParquet metadata."""
    type_ = _Wkb(pa.binary(), json.dumps(description).encode())
    table = pa.table({"shape": type_.wrap_array(pa.array(shapely.to_wkb(shapes)))})
    with pq.ParquetWriter(path, table.schema, store_schema=False) as writer:
        writer.write_table(table)
        writer.add_key_value_metadata(metadata or {})
    assert "Geo" in str(pq.ParquetFile(path).schema.column(0).logical_type)
    return path


def described(path, shapes, **description):
    geo = {"primary_column": "g", "columns": {"g": description}}
    pq.write_table(pa.table({"g": shapely.to_wkb(shapes)}, metadata={"geo": json.dumps(geo)}), path)


def area_of(run, *arguments):
    outcome = run("area", *arguments)
    return float(outcome.rows[0][0]), outcome.err


def true_area(shape, surface=EARTH):
    return abs(surface.geometry_area_perimeter(shape)[0])


UTM = pyproj.CRS(32632)


@pytest.mark.parametrize(
    ("spelling", "crs"),
    [
        ("OGC:CRS84", "OGC:CRS84"),
        (UTM.to_json_dict(), "EPSG:32632"),
        ("EPSG:32633", "EPSG:32633"),
        ("srid:3857", "EPSG:3857"),
        ("projjson:stored", "EPSG:32632"),
    ],
)
def test_the_crs_of_parquets_own_type(run, spelling, crs):
    typed("a.parquet", [moved(PLOT, crs)], {"stored": UTM.to_json()}, crs=spelling)
    assert sh.read("a.parquet").crs == crs
    outcome = run("match", "a.parquet", save("b.geojson", [PLOT]))
    assert outcome.scores == [pytest.approx(1, abs=1e-6)]
    assert "ids from row numbers; geometries from 'shape'" in outcome.err
    assert "CRS and edges" not in run("dedupe", "a.parquet", "--keep", "k.gpkg").err
    assert sh.read("k.gpkg").crs in (crs, "EPSG:4326")


def test_each_parquet_file_of_a_folder_has_its_own_crs(run, tmp_path):
    for crs in "EPSG:32632", "EPSG:32633":
        typed(f"{crs[-2:]}.parquet", [moved(PLOT, crs)], crs=crs)
    assert run("dedupe", tmp_path).scores == [pytest.approx(1, abs=1e-6)]
    assert sh.read(typed("none.parquet", [PLOT], crs="srid:0")).crs is None


def test_geoarrow_metadata_gives_the_crs_and_the_encoding(tmp_path):
    frame = geopandas.GeoDataFrame(geometry=[moved(PLOT, UTM)], crs=UTM)
    pq.write_table(pa.table(frame.to_arrow(geometry_encoding="geoarrow")), tmp_path / "a.parquet")
    data = sh.read(tmp_path / "a.parquet")
    assert (data.crs, list(data.items)) == ("EPSG:32632", list(frame.geometry))


REGIONS = {
    "north": [(0, 60), (40, 60), (40, 65), (0, 65)],
    "over the equator": [(-30, -40), (30, 40), (-30, 40)],
    "over the antimeridian": [(150, -50), (-140, -50), (-160, -10)],
    "round a pole": [(0, 70), (120, 70), (-120, 70)],
    "from a pole": [(0, 0), (90, 0), (0, 90)],
    "over a pole": [(0, 80), (180, 80), (90, 60)],
    "past a pole": [(0, 80), (179.9, 80), (90, 60)],
}


@pytest.mark.parametrize("corners", REGIONS.values(), ids=REGIONS)
def test_geodesic_edges_enclose_their_true_area(run, corners):
    described("a.parquet", [Polygon(corners)], edges="karney")
    for option in "auto", "never":
        area, _ = area_of(run, "a.parquet", "--antimeridian", option)
        assert area == pytest.approx(true_area(Polygon(corners)), rel=1e-5)


@pytest.mark.parametrize("in_metadata", [True, False])
def test_spherical_edges_are_great_circles(run, in_metadata):
    sphere, corners = pyproj.Geod(a=1, f=0), [*REGIONS["north"], REGIONS["north"][0]]
    dense = [point for a, b in pairwise(corners) for point in [a, *sphere.npts(*a, *b, 900)]]
    shapes = [Polygon(corners), Polygon(dense), PLOT]
    if in_metadata:
        described("a.parquet", shapes, edges="spherical")
    else:
        typed("a.parquet", shapes, crs="OGC:CRS84", edges="spherical")
    outcome = run("dedupe", "a.parquet", "--keep", "k.geojson")
    assert outcome.scores == [pytest.approx(1, abs=1e-5)]
    assert "along great circles" in outcome.err
    assert "spherical edges of the column" in outcome.err
    assert list(sh.read("k.geojson").items) == [shapes[0], PLOT]
    assert sh.read("a.parquet").items[2] == PLOT


@pytest.mark.parametrize(
    ("crs", "shape"),
    [
        ("EPSG:3857", moved(PLOT, 3857)),
        ("EPSG:3395", moved(PLOT, 3395)),
        ("EPSG:4087", moved(PLOT, 4087)),
        ("+proj=merc +datum=WGS84", moved(PLOT, 3395)),
        ("EPSG:3857", Polygon([(-1.5e7, 0), (1.5e7, 0), (0, 1.2e7)])),
        ("EPSG:3857", box(1.9e7, 8e6, 2.1e7, 9e6)),
        ("EPSG:3031", box(-500, -500, 500, 500)),
        ("EPSG:3413", box(0, 0, 2e6, 2e6)),
    ],
)
def test_square_metres_are_true_on_maps_that_distort(run, crs, shape):
    expected = true_area(moved(shapely.segmentize(shape, shape.length / 20000), 4326, crs))
    expected = true_area(PLOT) if shape.length < 1000 else expected
    area, said = area_of(run, save("a.geojson", [shape, Polygon()], crs))
    assert (area, "in square metres;" in said) == (pytest.approx(expected, rel=3e-4), True)
    run("add", "index", "a.geojson")
    assert area_of(run, "index")[0] == area


def test_the_whole_of_web_mercator():
    edge = 20037508.342789244
    summary = sh.polygons.summarize([box(-edge, -edge, edge, edge), box(0, 0, 1, 1)], crs=3857)
    band = shapely.segmentize(box(0, 0, 90, 85.0511287798), 0.01)
    assert summary.union_area(0).value == pytest.approx(8 * true_area(band), rel=1e-6)
    assert summary.union_area().low <= 8.0001 * true_area(band)


@pytest.mark.parametrize("crs", ["IAU_2015:49900", "IAU_2015:30100"])
@pytest.mark.parametrize("shape", [PLOT, Polygon([(0, 0), (60, 0), (60, 80)]), box(170, 0, 190, 9)])
def test_square_metres_are_true_on_other_planets(run, crs, shape):
    expected = true_area(shapely.segmentize(shape, 0.01), pyproj.CRS(crs).get_geod())
    assert area_of(run, save("a.geojson", [shape], crs))[0] == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize(
    ("crs", "unit"),
    [
        ("EPSG:32632", "square metres on the grid of EPSG:32632"),
        ("EPSG:3035", "square metres on the grid of EPSG:3035"),
        ("EPSG:2263", "US survey foot, squared"),
    ],
)
def test_other_units_are_named(run, crs, unit):
    area, said = area_of(run, save("a.geojson", [box(0, 0, 10, 10)], crs))
    assert (area, f"in {unit};" in said) == (100, True)


HOUSE = box(-1.5, 53.8, -1.49985, 53.80009)
NO_DATUM = "+proj=tmerc +lat_0=49 +lon_0=-2 +k=0.9996012717 +x_0=400000 +y_0=-100000 +ellps=airy"


@pytest.mark.parametrize("shape", [HOUSE, shapely.LineString(HOUSE.exterior)])
@pytest.mark.parametrize("crs", [NO_DATUM, "EPSG:27700", "EPSG:32630"])
def test_a_ballpark_transformation_is_noted(run, crs, shape):
    files = save("a.geojson", [shape]), save("b.geojson", [moved(shape, crs)], crs)
    limit = ["--radius", 1] * (not shape.area)
    run("add", "index", files[0])
    for command in ["match", *files], ["dedupe", *files], ["search", "index", files[1]]:
        assert run(*command, *limit).err.count("ballpark") == (crs == NO_DATUM)


def test_a_datum_shift_is_known_only_in_its_own_region():
    def notes(shape):
        a, b = (geopandas.GeoSeries([shape], crs=crs) for crs in (4326, 4277))
        return " ".join(sh.polygons.pairs(a, b).reports[1].notes)

    assert (notes(HOUSE), "ballpark" in notes(box(100, 0, 101, 1))) == ("", True)


@pytest.mark.parametrize(
    ("west", "east", "south", "north"),
    [(-179.9, 179.9, -60, 80), (-180, 179.75, -5, 5), (0.1, 359.9, 0, 90), (-179.1, 179.8, 51, 71)],
)
def test_a_nearly_global_box_is_no_sliver(run, west, east, south, north):
    shapes = [box(west, south, east, north), box(-180, south, 180, north)]
    outcome = run("dedupe", save("a.geojson", shapes), "-t", 0)
    assert outcome.scores == [pytest.approx((east - west) / 360, abs=1e-6)]
    assert "as nearly global, not as slivers across the antimeridian: 1;" in outcome.err
    assert "read as crossing" not in outcome.err


@pytest.mark.parametrize(
    "corners",
    [
        [(179.9, 0), (180.1, 0), (180.1, 0.5), (179.9, 0.5)],
        [(177, -80), (183, -80), (183, 84), (177, 84)],
        [(179.9, 0), (180.1, 0), (180.4, 30), (179.8, 30)],
    ],
)
def test_other_narrow_shapes_do_cross(corners):
    wrapped = Polygon([(x - 360 * (x > 180), y) for x, y in corners])
    assert sh.polygons.iou(wrapped, Polygon(corners), crs=4326) == 1


def test_crossings_are_counted_over_all_chunks():
    shapes = np.full(40_000, PLOT)
    shapes[::10_000] = box(170, 0, -170, 1)
    with sh.PolygonIndex(crs=4326) as index:
        (note,) = (note for note in index.add(shapes[::10_000]).notes if "crossing" in note)
    assert "180 degrees: 4; --antimeridian never" in note
    assert sh.polygons.pairs(shapes, box(0, 0, 1, 1), crs=4326).reports[0].notes == [note]


def test_never_reads_edges_the_long_way(run):
    wide = Polygon(box(-170, 0, 170, 10).exterior, [box(-100, 0.1, 100, 9.9).exterior])
    halves = [shapely.clip_by_rect(wide, west, -90, west + 180, 90) for west in (-180, 0)]
    save("a.geojson", [wide, shapely.union_all(halves)])
    assert run("dedupe", "a.geojson").scores == []
    outcome = run("dedupe", "a.geojson", "--antimeridian", "never", "--keep", "k.gpkg")
    assert (outcome.scores, "crossing" in outcome.err) == ([1], False)
    assert list(sh.read("k.gpkg").items) == [wide]
    with sh.PolygonIndex() as index:
        index.add(sh.read("a.geojson", antimeridian="never"))
        index.check()
        assert index.union_area(0).value == pytest.approx(index.union_area(1).value)
    with pytest.raises(sh.InputError, match="antimeridian"):
        sh.read("a.geojson", antimeridian="always")


def test_the_census_boxes_of_stac_span_the_country(run):
    outcome = run("dedupe", real.path("formats/stac/us-census-pc.json"), "-t", 0.01)
    assert "slivers across the antimeridian: 2;" in outcome.err
    assert ("2020-census-blocks-geo", "2020-cb_2020_us_unsd_500k") in outcome.pairs
