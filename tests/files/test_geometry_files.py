"""Polygons and lines give the same items from every format."""

import gzip
import json
import zipfile

import geopandas
import numpy as np
import pytest
import shapely
from shapely import LineString, MultiLineString, MultiPolygon, box
from support.shapes import FRAME, crowd, write_geojson

import shapehash as sh

SHAPES = [FRAME, MultiPolygon([box(20, 0, 21, 1), box(23, 0, 24, 1.5)]), box(0, 0, 10, 9)]
IDS = ["Zürich", "007", "NA"]
FRAME_OF = geopandas.GeoDataFrame({"id": IDS, "floors": [1, 2, 3]}, geometry=SHAPES, crs=4326)
FEATURES = [
    feature | {"id": id_} for feature, id_ in zip(FRAME_OF.iterfeatures(), IDS, strict=True)
]


def zipped(target, files, folder=""):
    with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED) as archive:
        for file in files:
            archive.write(file, folder + file.name)
    return target


def written(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def by_gdal(path, frame=FRAME_OF, **options):
    frame.to_file(path, **options)
    return path


def as_csv(spell):
    return "id,shape\n" + "".join(
        f'{id_},"{spell(s)}"\n' for id_, s in zip(IDS, SHAPES, strict=True)
    )


WRITERS = {
    "GeoJSON": lambda d: write_geojson(d / "a.geojson", SHAPES, IDS),
    "no extension": lambda d: write_geojson(d / "a", SHAPES, IDS),
    "lines": lambda d: written(d / "a.geojsonl", "\r\n\r\n".join(map(json.dumps, FEATURES))),
    "sequence": lambda d: written(
        d / "a.geojsons", "".join(f"\x1e{json.dumps(f)}\n" for f in FEATURES)
    ),
    "list": lambda d: written(d / "a.json", json.dumps(FEATURES, indent=2)),
    "UTF-16": lambda d: written(
        d / "a.json", FRAME_OF.to_json(drop_id=True, ensure_ascii=False).encode("utf-16")
    ),
    "Windows-1252": lambda d: written(
        d / "a.json", FRAME_OF.to_json(drop_id=True, ensure_ascii=False).encode("cp1252")
    ),
    "gzip": lambda d: written(d / "a.geojson.gz", gzip.compress(json.dumps(FEATURES).encode())),
    "GeoParquet": lambda d: FRAME_OF.to_parquet(d / "a.parquet") or d / "a.parquet",
    "native": lambda d: (
        FRAME_OF.to_parquet(d / "a.parquet", geometry_encoding="geoarrow") or d / "a.parquet"
    ),
    "shapefile": lambda d: by_gdal(d / "a.shp"),
    "shapefile with Z": lambda d: by_gdal(
        d / "a.shp", FRAME_OF.assign(geometry=FRAME_OF.force_3d(4))
    ),
    "odd name": lambda d: by_gdal(d / "a.gpkg").rename(d / "s3:a!b;c.gpkg"),
    "zip": lambda d: by_gdal(d / "a.shp") and zipped(d / "b.zip", sorted(d.glob("a.*")), "../up/"),
    "folder": lambda d: by_gdal(d / "a.shp") and written(d / ".hidden.csv", "x") and d,
    "FlatGeobuf": lambda d: by_gdal(d / "a.fgb", SPATIAL_INDEX="NO"),
    "KML": lambda d: by_gdal(d / "a.kml", driver="KML"),
    "KMZ": lambda d: zipped(d / "a.kmz", [by_gdal(d / "doc.kml", driver="KML")]),
    "WKT": lambda d: written(d / "a.csv", as_csv(lambda shape: shape.wkt.lower())),
    "EWKT": lambda d: written(d / "a.csv", as_csv(lambda shape: f"SRID=4326;{shape.wkt}")),
    "hex EWKB": lambda d: written(
        d / "a.csv",
        as_csv(lambda s: shapely.to_wkb(shapely.set_srid(s, 4326), hex=True, include_srid=True)),
    ),
    "unquoted WKT": lambda d: written(
        d / "a.csv", as_csv(str).replace(',"', ";").replace('"', "").replace("id,", "ID;")
    ),
}


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_polygons(name, tmp_path):
    data = sh.read(WRITERS[name](tmp_path))
    assert (data.kind, data.ids) == ("polygons", IDS)
    assert shapely.equals(data.items, SHAPES).all()
    assert (data.crs is None) == (name in ("WKT", "unquoted WKT"))
    with sh.PolygonIndex() as index:
        index.add(data)
        assert index.search(data, k=1).right.tolist() == IDS


def test_large_files_come_in_batches_with_the_same_result(tmp_path):
    frame = geopandas.GeoDataFrame({"n": range(700)}, geometry=crowd(700), crs=3035)
    frame.to_parquet(tmp_path / "a.parquet", row_group_size=300)
    frame.to_csv(tmp_path / "a.csv", index=False)
    late_crs = json.loads(frame.to_json(drop_id=True))
    written(
        tmp_path / "a.json", json.dumps({"features": late_crs["features"], "crs": late_crs["crs"]})
    )
    for path in tmp_path.iterdir():
        data = sh.read(path, crs=3035 if path.suffix == ".csv" else None)
        with sh.PolygonIndex() as index:
            assert index.add(data).added == len(data) == 700
            assert (index.info()["crs"], int(index.properties(699)["n"])) == ("EPSG:3035", 699)
            assert index.get(699).equals_exact(frame.geometry[699], 1e-12)
        assert len(list(data._source.chunks())) > 1


def test_a_geopackage_with_layers_and_large_ids(tmp_path):
    path = by_gdal(tmp_path / "a.gpkg", layer="first")
    large = FRAME_OF.assign(id=2**60 + np.arange(3), floors=np.array([2**60 + 1, None, 1])).astype(
        {"floors": "Int64"}
    )
    by_gdal(path, large, layer="second")
    with pytest.raises(sh.ShapehashError, match="--layer: 'first', 'second'"):
        sh.read(path)
    data = sh.read(path, layer="Second")
    assert (data.ids[1], data.properties[0]["floors"]) == (2**60 + 1, 2**60 + 1)


def test_measures_unclosed_rings_collections_and_curves(tmp_path):
    cells = [
        "POLYGON ZM ((0 0 1 2, 4 0 1 2, 4 4 1 2, 0 4 1 2, 0 0 1 2))",
        "POLYGON ((0 0, 0 4, 4 4, 4 0))",
        "GEOMETRYCOLLECTION (POLYGON ((0 0, 4 0, 4 4, 0 4, 0 0)), LINESTRING (0 0, 9 9))",
        "CURVEPOLYGON (CIRCULARSTRING (0 0, 4 0, 4 4, 0 4, 0 0))",
    ]
    data = sh.read(written(tmp_path / "a.csv", "\n".join(cells)))
    with sh.PolygonIndex() as index:
        assert index.add(data).skipped == {}
        assert index.groups(threshold=1) == [[0, 1, 2]]
    assert data.items[3].area == pytest.approx(8 * np.pi, rel=1e-4)


def test_coco_annotations(tmp_path):
    annotations = [
        {"id": 7, "image_id": 1, "segmentation": [[0, 0, 4, 0, 4, 4, 0, 4]]},
        {"id": 8, "image_id": 1, "segmentation": {"counts": [1, 2], "size": [3, 1]}},
    ]
    data = sh.read(
        written(tmp_path / "a.json", json.dumps({"images": [], "annotations": annotations}))
    )
    assert (data.ids, data.crs, data.items[0].equals(box(0, 0, 4, 4))) == ([7, 8], None, True)
    assert data.items[1].equals(box(0, 1, 1, 3))


def test_a_folder_of_gpx_files(tmp_path):
    def points(tag, *pairs):
        return "".join(f'<{tag} lon="{x}" lat="{y}"><ele>9</ele></{tag}>' for x, y in pairs)

    segments = (
        f"<trkseg>{points('trkpt', *part)}</trkseg>"
        for part in ([(0, 1), (2, 3)], [], [(4, 5), (6, 7)])
    )
    written(
        tmp_path / "b.GPX",
        f"<gpx>{points('wpt', (9, 9))}<trk><name>Ride</name>{''.join(segments)}</trk></gpx>",
    )
    route = "<?xml version='1.0' encoding='windows-1250'?>"
    route += f"<gpx><rte><name>Plzeň</name>{points('rtept', (1, 1), (2, 2))}</rte></gpx>"
    written(tmp_path / "a.gpx", route.encode("cp1250"))
    data = sh.read(tmp_path, id="file")
    assert (data.ids, data.properties) == (
        ["a.gpx", "b.GPX"],
        [{"name": "Plzeň"}, {"name": "Ride"}],
    )
    assert list(data.items) == [
        LineString([(1, 1), (2, 2)]),
        MultiLineString([[(0, 1), (2, 3)], [(4, 5), (6, 7)]]),
    ]
    assert "waypoints are ignored (1)" in data.notes[0]


def test_mixed_kinds_need_a_choice(tmp_path):
    path = write_geojson(
        tmp_path / "a.geojson", [FRAME] * 300 + [LineString([(0, 0, 5), (1, 1, 5)])]
    )
    with pytest.raises(sh.ShapehashError, match="--kind polygons or --kind trajectories"):
        len(sh.read(path))
    with sh.TrajectoryIndex() as index:
        report = index.add(sh.read(path, kind="trajectories"))
        assert (report.added, report.skipped[0]) == (1, "not a track (a Polygon)")
        assert index.get(300) == LineString([(0, 0), (1, 1)])


def test_several_files_share_one_crs_and_one_set_of_ids(tmp_path):
    degrees = write_geojson(tmp_path / "a.geojson", [box(9, 45, 9.01, 45.01)], ["a"])
    metres = geopandas.read_file(degrees).to_crs(32632).assign(id="b")
    metres.to_csv(tmp_path / "b.csv", index=False)
    with pytest.raises(sh.ShapehashError, match=r"b.csv has none.*--crs"):
        sh.read(tmp_path)
    assert list(sh.polygons.pairs(sh.read(tmp_path, crs=32632))) == [(0, 1, pytest.approx(1))]
    for use in len, sh.PolygonIndex().add:
        with pytest.raises(
            sh.ShapehashError, match=r"repeated: 'a' \(see .*feature 0\).*--row-ids"
        ):
            use(sh.read([degrees, degrees]))
    assert sh.read([degrees, degrees], row_ids=True).ids == [0, 1]
