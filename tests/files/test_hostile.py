"""Broken files give data or a ShapehashError, and no file reaches beyond itself."""

import gzip
import io
import json
import pickle
import struct
import zipfile

import geopandas
import numpy as np
import pytest
import scipy.sparse
from support.shapes import FRAME

import shapehash as sh
from shapehash._io.formats import json_stream

FEATURE = {
    "type": "Feature",
    "id": 1,
    "properties": {"a": "é"},
    "geometry": FRAME.__geo_interface__,
}
LINE = {"type": "MultiLineString", "coordinates": [[[0, 1], [2, 3, 4]], [[5, 6]]]}
RING = "<LinearRing><coordinates>0,0,1 4,0,1 4,4,1 0,0,1</coordinates></LinearRing>"


def saved(save, value):
    file = io.BytesIO()
    save(file, value)
    return file.getvalue()


SAMPLES = {
    "geojson": json.dumps({"crs": "EPSG:3035", "features": [FEATURE, FEATURE | {"id": 2}]}),
    "lines": "\n".join([json.dumps(LINE)] * 2),
    "coco": '{"annotations": [{"id": 1, "segmentation": [[0,0,4,0,4,4], [5,5,6,5,6,6]]}]}',
    "records": '{"id": "a", "weights": {"x": 1.5, "7": 2}}\n{"id": "b", "weights": {"y": 1}}',
    "keyed": '{"keys": ["a", 1], "weights": [1, 2]}\n{"keys": ["b"], "weights": [3]}',
    "rows": '{"id": 1, "t": 2, "x": 1.5, "y": 2}\n{"id": 1, "t": 1, "x": 3, "y": 4}',
    "wkt": f'id,geom\n1,"SRID=3035;{FRAME.wkt}"\n2,{FRAME.wkb_hex}\n',
    "long": "id;key;weight\na;x;1,5\nb;y;1.200,25\na;y;3\n",
    "wide": "id,a,b,c\nx,1,2e3,\ny,0,.5,4\n",
    "points": "id,time,lon,lat\na,13/02/2020 1:00 PM,1,2\na,2020-01-01T00:00Z,3,4\nb,1 Feb "
    "2020,5,6\n",
    "gpx": "<gpx><trk><name>a</name><trkseg>"
    '<trkpt lat="1" lon="2"/><trkpt lat="3" lon="4"/></trkseg></trk></gpx>',
    "kml": f'<kml><Placemark id="a"><Polygon><outerBoundaryIs>{RING}'
    "</outerBoundaryIs></Polygon></Placemark></kml>",
    "gzip": gzip.compress(json.dumps(FEATURE).encode(), mtime=0),
    "npy": saved(np.save, np.eye(3)),
    "npz": saved(scipy.sparse.save_npz, scipy.sparse.csr_array(np.eye(3))),
    "parquet": saved(
        lambda file, frame: frame.to_parquet(file), geopandas.GeoDataFrame(geometry=[FRAME])
    ),
}
INSERTED = [
    b'"',
    b"[",
    b"]",
    b"{}",
    b",",
    b";",
    b"\n",
    b"null",
    b"-",
    b"1e999",
    b"\xff",
    b"\0",
    b"<",
    b"true",
]


def mutated(data, rng):
    start = int(rng.integers(len(data)))
    stop = start + int(rng.integers(1, 9))
    return [
        data[:start],
        data[:start] + data[stop:],
        data[:start] + INSERTED[rng.integers(len(INSERTED))] + data[start + int(rng.integers(3)) :],
        data[:start] + bytes([data[start] ^ 1 << rng.integers(8)]) + data[start + 1 :],
    ][rng.integers(4)]


@pytest.mark.parametrize("name", SAMPLES)
def test_truncated_and_mutated_files_give_data_or_a_clear_error(name, tmp_path):
    sample, rng, outcomes = SAMPLES[name], np.random.default_rng(0), set()
    sample, path = sample if isinstance(sample, bytes) else sample.encode(), tmp_path / "file"
    for data in [sample, *(mutated(sample, rng) for _ in range(250))]:
        path.write_bytes(data)
        try:
            dataset = sh.read(path)
            assert len(dataset.items) == len(dataset.ids) == len(dataset.properties)
            if dataset.kind == "trajectories":
                sh.trajectories.sketch(dataset, [(0, 0)])
            else:
                getattr(sh, dataset.kind).pairs(dataset, method="exact")
            outcomes.add("data")
        except sh.ShapehashError:
            outcomes.add("error")
    assert outcomes == {"data", "error"}


@pytest.mark.parametrize("block", [1, 7, 64])
def test_json_is_the_same_wherever_its_blocks_end(monkeypatch, block):
    monkeypatch.setattr(json_stream, "_BLOCK", block)
    document = {"n": 12345.5e3, "features": [FEATURE, '\\"😀', None, -1e-7, [True] * 9], "last": 10}
    stream = json_stream.JsonStream(io.StringIO(json.dumps(document, indent=1)))
    assert [record for record, _ in stream] == json.loads(json.dumps(document["features"]))
    assert stream.members == {"n": 12345.5e3, "last": 10}
    with pytest.raises(sh.ShapehashError, match="line 3, column 4"):
        list(json_stream.JsonStream(io.StringIO('{"features": [\n1,\n 2,]}')))


def bomb():
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("a.csv", "id")
    size = struct.pack("<I", 2)
    return file.getvalue().replace(size * 2, size + struct.pack("<I", 2**31))


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (
            '<!DOCTYPE gpx [<!ENTITY e SYSTEM "other.txt">]><gpx><trk><name>&e;</name></trk></gpx>',
            "entity",
        ),
        ('<!DOCTYPE kml [<!ENTITY a "aa"><!ENTITY b "&a;&a;">]><kml>&b;</kml>', "entity"),
        (
            "<OGRVRTDataSource><SrcDataSource>other.txt</SrcDataSource></OGRVRTDataSource>",
            "neither GPX nor KML",
        ),
        (
            '{"crs": {"type": "link", "properties": {"href": "other.txt"}}, "features": []}',
            "not followed",
        ),
        ('{"crs": "+init=other.txt:1", "features": []}', "refers to another file"),
        ("<kml>" + "<Folder>" * 200, "nested over 100 deep"),
        ("[" * 10**6, "nested too deeply"),
        ("wkt\n" + "GEOMETRYCOLLECTION (" * 10**5, "nested over 100 deep"),
        ("wkb\n" + "010700000001000000" * 10**5, "nested over 100 deep"),
        (bomb(), "unpacks to over"),
        (saved(np.save, np.array([{"a": 1}], object)), "not one array of numbers"),
        (pickle.dumps({"a": 1}), "not in a format"),
    ],
    ids=range(12),
)
def test_files_that_reach_too_far_are_refused(tmp_path, data, cause):
    (tmp_path / "file").write_bytes(data if isinstance(data, bytes) else data.encode())
    with pytest.raises(sh.ShapehashError, match=cause):
        len(sh.read(tmp_path / "file"))


@pytest.mark.parametrize(
    "text", ['{"features": ["' + "a" * 5000, "id\n" + "a" * 5000, "<kml><Placemark>" + "a" * 5000]
)
def test_a_record_past_the_limit_is_refused(tmp_path, monkeypatch, text):
    for module in "json_stream", "text", "xml":
        monkeypatch.setattr(f"shapehash._io.formats.{module}.LARGEST_RECORD", 1000)
    (tmp_path / "file").write_text(text)
    with pytest.raises(sh.ShapehashError, match="passes the limit of 1,000"):
        len(sh.read(tmp_path / "file"))


def test_gzip_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr("shapehash._io.unpacking._ALWAYS_UNPACKED", 1000)
    (tmp_path / "file").write_bytes(gzip.compress(b" " * 10**6))
    with pytest.raises(sh.ShapehashError, match="unpacks to over"):
        sh.read(tmp_path / "file")


@pytest.mark.parametrize("name", ["a.shp", "a.dbf", "a.shx", "b.gpkg", "c.fgb"])
def test_a_file_for_gdal_that_is_cut_short_is_refused(tmp_path, name):
    main = tmp_path / name.replace("dbf", "shp").replace("shx", "shp")
    geopandas.GeoDataFrame({"n": range(500)}, geometry=[FRAME] * 500, crs=4326).to_file(main)
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: len(data) * 2 // 3])
    with pytest.raises(sh.ShapehashError, match=main.name):
        len(sh.read(main))
