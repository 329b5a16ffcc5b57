"""Public sample files, each read correctly or refused with its cause."""

import csv

import pytest
import shapely
from support import real

import shapehash as sh

POLYGONS, TRACKS = "polygons", "trajectories"
MIXED, POINTS = "both polygons and lines.*--kind", "only points"
EMPTY_THEN = [0, 173, 52, 2, 44, 2, 2, 21]

# The kind and the number of vertices of each record, or the cause of the refusal.
EXPECTED = {
    "invalid_exterior_not_ccw.geojson": (POLYGONS, [11]),
    "invalid_featurecollection_feature_nullfeature.geojson": "feature 0 is null",
    "invalid_geometry_coordinates_string.geojson": POINTS,
    "invalid_geometry_depth_shallow_polygon.geojson": "feature 0 has coordinates that do not fit",
    "invalid_interior_not_cw.geojson": (POLYGONS, [15]),
    "invalid_less_three_unique_nodes.geojson": (POLYGONS, [4]),
    "invalid_unclosed.geojson": (POLYGONS, [5]),
    "problematic_3d_coordinates.geojson": (POLYGONS, [5]),
    "problematic_crosses_antimeridian.geojson": (POLYGONS, [5]),
    "problematic_crs_defined.geojson": (POLYGONS, [6]),
    "problematic_duplicate_nodes.geojson": (POLYGONS, [5]),
    "problematic_feature_null_geometry.geojson": (POLYGONS, [0]),
    "problematic_holes.geojson": (POLYGONS, [19]),
    "problematic_inner_and_exterior_ring_intersect.geojson": (POLYGONS, [10]),
    "problematic_outside_lat_lon_boundaries.geojson": (POLYGONS, [5]),
    "problematic_self_intersection_large.geojson": (POLYGONS, [6]),
    "problematic_zero_length_linestring.geojson": (TRACKS, [2]),
    "good-feature-with-string-id.geojson": POINTS,
    "good-featurecollection-extensions.geojson": MIXED,
    "multipolygon.geojson": (POLYGONS, [15]),
    "valid_feature_null_properties.geojson": (POLYGONS, [5]),
    "valid_featurecollection_empty_features.geojson": (POLYGONS, []),
    "valid_featurecollection_multiple_feature_types.geojson": MIXED,
    "valid_featurecollection_with_geometrycollection.geojson": (POLYGONS, [6]),
    "valid_geometry_multilinestring.geojson": (TRACKS, [7]),
    "example.parquet": (POLYGONS, [22, 52, 28, 794, 447]),
    "Mojstrovka.gpx": (TRACKS, [184]),
    "cerknicko-jezero.gpx": (TRACKS, EMPTY_THEN),
    "cerknicko-without-times.gpx": (TRACKS, EMPTY_THEN),
    "gpx-with-node-with-comments.gpx": (TRACKS, [2]),  # a line repeats its lone point
    "gpx_with_garmin_extension.gpx": (TRACKS, []),
    "korita-zbevnica.gpx": (TRACKS, [0, 358, 176, 337]),
    "route.gpx": (TRACKS, [55]),
    "track-with-empty-segment.gpx": (TRACKS, [9]),
    "track-with-less-sec-time.gpx": (TRACKS, [2]),
    "unicode2.gpx": (TRACKS, [0]),
    "unicode_with_bom.gpx": (TRACKS, []),
    "unicode_with_bom_noencoding.gpx": (TRACKS, []),
    "gxmultitrack.kml": (TRACKS, [0, 26, 0]),
    "gxtrack.kml": (TRACKS, [7]),
    "linestring.kml": (TRACKS, [2, 2]),
    "multigeometry.kml": (TRACKS, [4]),
    "nogeomplacemark.kml": (POLYGONS, [0]),
    "non_gx_multitrack.kml": (TRACKS, [0, 16, 0]),
    "polygon.kml": (POLYGONS, [10]),
    "codepage.shp": POINTS,
    "latin1-property.shp": POINTS,
    "polygons.shp": (POLYGONS, [5, 10, 10]),
    "polylines.shp": (TRACKS, [5, 5]),
}


def samples():
    found = (path for path in real.path("formats").glob("*/**/*") if path.is_file())
    return [path for path in found if path.suffix not in (".shx", ".dbf", ".prj", ".cpg")]


@pytest.mark.parametrize("name", EXPECTED)
def test_each_sample_is_read_or_refused(name):
    (path,) = (path for path in samples() if path.name == name)
    if isinstance(EXPECTED[name], str):
        with pytest.raises(sh.ShapehashError, match=f"{name}: .*{EXPECTED[name]}"):
            len(sh.read(path))
    else:
        data = sh.read(path)
        assert (data.kind, shapely.get_num_coordinates(data.items).tolist()) == EXPECTED[name]


def test_geoparquet_samples_have_the_geometries_listed_beside_them():
    others = [path for path in samples() if path.name.startswith("data-")]
    assert len(others) == 14
    for path in others:
        with real.path(
            f"formats/geoparquet/v1.1/data-{path.name.split('-')[1]}-wkt.csv"
        ).open() as file:
            expected = shapely.from_wkt([row["geometry"] or None for row in csv.DictReader(file)])
        assert list(sh.read(path).items) == list(expected), path


@pytest.mark.parametrize(
    ("name", "text"), [("codepage", "Hněvošický háj"), ("latin1-property", "México")]
)
def test_the_code_pages_of_shapefiles(name, text):
    column = {"codepage": "field", "latin1-property": "name"}[name]
    assert text in sh.read(real.path(f"formats/shapefile/{name}.shp"), id=column).ids


def test_predictions_match_the_truth_within_each_image(run):
    files = [real.path(f"polygons/spacenet2_{name}.csv") for name in ("truth", "preds")]
    assert "choose one with --geometry" in run("match", *files, fails=True).err
    options = "--geometry", "PolygonWKT_Pix", "--within", "ImageId", "--threshold", 0.5
    assert len(run("match", *files, *options).rows) == 87


def test_a_shapefile_matches_across_systems(run):
    files = "virginia_counties_utm/vautm17n.shp", "us_counties_census.parquet"
    assert len(run("match", *(real.path(f"polygons/{f}") for f in files), "-t", 0.5).rows) == 116


def test_raw_ship_reports_need_only_their_id(run):
    path = real.path("trajectories/NYHarbor_2020_06_30_first_hour.csv")
    assert "Added 295" in run("add", "ships", path, "--id", "MMSI").err


def test_run_length_masks_are_used(run):
    summary = run("dedupe", real.path("polygons/coco_val2017_sample.json")).err
    assert "run-length masks are read as" in summary
    assert "624 read, 624 used" in summary


def test_long_tables_keep_their_ids_and_keys():
    foods, words = (
        sh.read(real.path(f"histograms/{n}.parquet")) for n in ("food_nutrients", "licence_words")
    )
    assert (len(foods), foods.ids[0]) == (7412, "01001")
    assert {"null", "none", "na"} <= {key for histogram in words.items for key in histogram}
