"""TCX, FIT, PLT, GTFS, and tables with a whole track in a cell."""

import gzip
import json
import struct
import zipfile
from xml.etree import ElementTree

import gpxpy
import numpy as np
import pandas
import polyline
import pytest
import shapely
from fitdecode.utils import compute_crc
from support import real

import shapehash as sh

WALK = [[-3.0, 45.0], [-3.01, 45.002], [-3.02, 45.01]]
OTHER = [[-3.5, 45.5], [-3.6, 45.4]]


def gpx(track):
    marks = "\n".join(f'<trkpt lat="{y}" lon="{x}"/>' for x, y in track)
    return f'<gpx version="1.1"><trk><trkseg>\n{marks}</trkseg></trk></gpx>'.encode()


def tcx(*tracks, record="Activity"):
    """Each point has a lap of its own, which starts with a reading that has no position."""
    lap = (
        "<Lap><Track><Trackpoint><Cadence>80</Cadence></Trackpoint><Trackpoint><Position>"
        "<LatitudeDegrees>{1}</LatitudeDegrees><LongitudeDegrees>{0}</LongitudeDegrees>"
        "</Position></Trackpoint></Track></Lap>\n"
    )
    records = "".join(
        f'<{record} Sport="Running">{"".join(lap.format(*xy) for xy in track)}</{record}>'
        for track in tracks
    )
    group = {"Activity": "Activities", "Course": "Courses"}[record]
    return (
        '  <?xml version="1.0"?>\n<TrainingCenterDatabase xmlns="urn:tcx">'
        f"<{group}>{records}</{group}></TrainingCenterDatabase>"
    ).encode()


def fit(track):
    """Define the message `record` with a time and a position. The first has no position."""
    body = struct.pack("<BBBHB9B", 0x40, 0, 0, 20, 3, 253, 4, 0x86, 0, 4, 0x85, 1, 4, 0x85)
    semicircles = [[2**31 - 1] * 2, *np.round(np.multiply(track, 2**31 / 180)).astype(int)]
    for n, (x, y) in enumerate(semicircles):
        body += struct.pack("<BIii", 0, 10**9 + n, y, x)
    data = struct.pack("<BBHI4s", 12, 16, 2000, len(body), b".FIT") + body
    return data + struct.pack("<H", compute_crc(data))


def plt(track, title="Geolife trajectory"):
    header = [title, "WGS 84", "Altitude is in Feet", "Reserved 3", "0,2,255,A,0,0,2,1", "0"]
    rows = [f"{y},{x},0,10,40000.5,2009-07-06,12:00:00" for x, y in track]
    return "\r\n".join([*header, *rows, ""]).encode()


def shapes(track):
    rows = [f"s,{y},{x},{9 + n}" for n, (x, y) in enumerate(track)]
    return "\n".join(["shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence", *rows[::-1]]).encode()


def cells(spell, name):
    return lambda track: f'TRIP_ID,metres,seconds,{name}\n1,50,9,"{spell(track)}"\n'.encode()


def encoded(track, precision=5):
    return polyline.encode(track, precision, geojson=True)


WRITERS = {
    "a.tcx": tcx,
    "course.tcx": lambda track: tcx(track, record="Course"),
    "a.fit": fit,
    "a.plt": plt,
    "ozi.plt": lambda track: plt(track, "OziExplorer Track Point File Version 2.1"),
    "shapes.txt": shapes,
    "strava.csv": cells(encoded, "summary_polyline"),
    "osrm.csv": cells(encoded, "geometry"),
    "unnamed.csv": cells(encoded, "p"),
    "valhalla.csv": cells(lambda track: encoded(track, 6), "shape"),
    "porto.csv": cells(json.dumps, "POLYLINE"),
    "tuples.csv": cells(lambda track: [(y, x) for x, y in track], "latlng"),
    "heights.csv": cells(lambda track: [[*xy, 9] for xy in track], "geometry"),
    "lists.parquet": lambda track: pandas.DataFrame({"id": [1], "xy": [track]}).to_parquet(),
    "lists.jsonl": lambda track: json.dumps({"id": 1, "coordinates": track}).encode(),
    "encoded.jsonl": lambda track: json.dumps({"id": 1, "polyline": encoded(track)}).encode(),
}


@pytest.fixture
def saved(tmp_path):
    def saved(name, data):
        (path := tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
        return path

    return saved


def points(data):
    return [shapely.get_coordinates(track).round(6).tolist() for track in data.items]


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_alone_and_packed(saved, tmp_path, name):
    data = WRITERS[name](WALK)
    with zipfile.ZipFile(tmp_path / "packed.zip", "w") as archive:
        archive.writestr(name, data)
    for path in (
        saved("unnamed", data),
        saved(f"in/{name}.gz", data).parent,
        tmp_path / "packed.zip",
    ):
        found = sh.read(path)
        assert (found.kind, points(found), found.crs) == ("trajectories", [WALK], "OGC:CRS84")


@pytest.mark.parametrize("name", WRITERS)
def test_each_format_is_kept_as_it_was_or_converted(run, saved, name):
    path = saved(name, WRITERS[name](WALK))
    own = path.with_name("kept" + path.suffix.replace(".txt", ".csv"))
    for kept in own, path.with_name("kept.geojson"):
        run("dedupe", path, "--radius", 1, "--keep", kept)
        assert points(sh.read(kept)) == [WALK]
    if path.suffix != ".parquet":
        assert own.read_bytes().strip() == path.read_bytes().strip()


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (tcx(WALK)[:-40], "XML is broken at line"),
        (tcx([["west", 45]]), "Activity at line 2 has a point that is not two numbers"),
        (b'<!DOCTYPE a [<!ENTITY e "x">]><TrainingCenterDatabase/>', "declares an XML entity"),
        (fit(WALK)[:-9], "FIT file is cut short"),
        (fit(WALK)[:-5] + b"\0" + fit(WALK)[-4:], "FIT file is damaged"),
        (plt(WALK)[:40], "cut short within its 6 lines of header"),
        (plt(WALK)[:-36], "line 9 is '45.01,-3.0', not a latitude"),
        (
            cells(encoded, "polyline")(WALK) + b"2,1,1,_p~iF~ps|",
            "line 3 .* not an encoded polyline",
        ),
        (cells(str, "path")(WALK) + b'2,1,1,"[[1.5,2],[3"', "line 3 .* not a list of points"),
        (cells(str, "path")(WALK) + b'2,1,1,"[[1.5,2],[3]]"', "line 3 .* not a list of points"),
    ],
)
def test_damage_is_named(saved, data, cause):
    with pytest.raises(sh.InputError, match=cause):
        len(sh.read(saved("damaged", data)))


def test_no_changed_byte_of_a_fit_file_goes_unnoticed(saved):
    whole = fit(WALK)
    for at in range(12, len(whole)):
        for flip in 1, 0x20, 0xFF:
            with pytest.raises(sh.InputError):
                len(
                    sh.read(
                        saved("a.fit", whole[:at] + bytes([whole[at] ^ flip]) + whole[at + 1 :])
                    )
                )


def test_an_export_of_activities(run, saved):
    saved("export/activities.csv", b"Activity ID,Name,Distance\n1,Run,1.5\n2,Run,20\n")
    files = {"1.gpx": gpx(WALK), "2.gpx.gz": gpx(OTHER), "3.tcx.gz": tcx(WALK), "4.tcx": tcx(OTHER)}
    for name, data in (files | {"5.fit.gz": fit(WALK), "6.fit": fit([])}).items():
        saved(f"export/activities/{name}", data)
    result = run("dedupe", "export", "--radius", 5, "--id", "file", "--kind", "trajectories")
    assert sorted(a[0] + b[0] for a, b in result.pairs) == ["13", "15", "24", "35"]
    assert "skipped for no usable position: '6.fit'" in result.err
    assert "readings with no position are ignored" in result.err
    assert "activities.csv" in result.err


def test_several_tcx_files_are_kept_in_one(run, saved, tmp_path):
    saved("in/a.tcx", tcx(WALK, WALK)), saved("in/b.tcx", tcx(OTHER, record="Course"))
    run("dedupe", "in", "--radius", 1, "--keep", "kept.tcx")
    root = ElementTree.parse(tmp_path / "kept.tcx").getroot()
    assert [len(root.findall(f"{{urn:tcx}}{name}/*")) for name in ("Activities", "Courses")] == [
        1,
        1,
    ]
    assert len(root.findall(".//{urn:tcx}Cadence")) == 5


def test_several_fit_files_cannot_be_kept_in_one(run, saved):
    saved("in/a.fit", fit(WALK)), saved("in/b.fit", fit(OTHER))
    assert (
        "holds one track" in run("dedupe", "in", "--radius", 1, "--keep", "k.fit", fails=True).err
    )
    assert "sensor readings" in run("dedupe", "in", "--radius", 1, "--keep", "k.geojson").err


def test_geolife_names_tracks_by_user_and_start(saved, tmp_path):
    for user in "000", "001":
        saved(f"Data/{user}/Trajectory/20090706.plt", plt(WALK))
    data = sh.read(tmp_path / "Data")
    assert (data.ids, data.properties[1]) == (["000/20090706", "001/20090706"], {"user": "001"})


def test_a_break_in_a_plt_file_starts_a_part(saved):
    data = sh.read(saved("a.plt", plt(WALK + OTHER).replace(b"-3.5,0", b"-3.5,1")))
    assert data.items[0] == shapely.MultiLineString([WALK, OTHER])


@pytest.mark.parametrize(("write", "line"), [(gpx, 3), (plt, 8)])
def test_a_blank_position_is_skipped(saved, write, line):
    data = sh.read(saved("track", write([WALK[0], ["", ""], *WALK[1:]])))
    sh.TrajectoryIndex().add(data)
    assert [(record.row, record.reason) for record in data.skipped] == [(line, "no position")]
    assert points(data) == [WALK]


def test_a_gtfs_feed_is_its_shapes(saved, tmp_path):
    tables = {
        "shapes.txt": shapes(WALK),
        "stops.txt": b"stop_id,stop_lat,stop_lon\n1,45,3\n",
        "trips.txt": b"route_id,trip_id,shape_id\n1,1,s\n",
        "routes.txt": b"route_id,route_type\n1,3\n",
    }
    with zipfile.ZipFile(tmp_path / "feed.zip", "w") as archive:
        for name, data in tables.items():
            archive.write(saved(f"feed/{name}", data), name)
    for name in "feed", "feed.zip":
        data = sh.read(tmp_path / name)
        assert (data.ids, points(data)) == (["s"], [WALK])


@pytest.mark.parametrize(
    ("name", "precision", "reach", "note"),
    [
        ("polyline", 5, 90, "taken to have 5 decimal places"),
        ("polyline", 6, 90, "taken to have 6 decimal places"),
        ("polyline6", 6, 5, "polylines of precision 6"),
    ],
)
def test_polylines_against_a_library(saved, name, precision, reach, note):
    rng = np.random.default_rng(0)
    tracks = [rng.uniform(-1, 1, (n, 2)) * [2 * reach, reach] for n in rng.integers(1, 20, 300)]
    texts = [encoded(track.tolist(), precision) for track in tracks]
    data = sh.read(saved("a.csv", "\n".join([f"n,{name}", *(f"0,{t}" for t in texts)]).encode()))
    assert points(data) == [list(map(list, polyline.decode(t, precision, True))) for t in texts]
    assert any(note in one for one in data.notes)


def test_lists_of_points_keep_their_ids_and_skip_empty_trips(run, saved):
    rows = f'2,0,0,[]\n3,0,0,\n4,0,0,"{WALK}"\n'.encode()
    result = run("dedupe", saved("a.csv", cells(str, "POLYLINE")(WALK) + rows), "--radius", 1)
    assert result.pairs == [("1", "4")]
    assert "taken for [longitude, latitude]" in result.err
    assert "4 read, 2 used" in result.err


@pytest.mark.parametrize(
    ("track", "options"),
    [([[500.5, 4000], [510, 4001]], {}), ([[1, 2], [3, 4]], {}), (WALK, {"crs": "none"})],
)
def test_planar_lists(saved, track, options):
    data = sh.read(saved("a.csv", cells(str, "points")(track)), **options)
    assert (points(data), data.crs) == ([track], None)


@pytest.mark.parametrize("label", ["AB", "someLongNameX", "a@b", "USA"])
def test_words_are_not_polylines(saved, label):
    assert sh.read(saved("a.csv", f"id,label,a,b\n1,{label},2,3\n".encode())).kind == "histograms"


@pytest.mark.parametrize(
    ("name", "count", "sport"),
    [
        ("garmin-edge-820-bike.fit", 15, "cycling"),
        ("garmin-fenix-5-run.fit", 21, "running"),
        ("sample-activity-indoor-trainer.fit", 0, "cycling"),
    ],
)
def test_recorded_fit_files(name, count, sport):
    data = sh.read(real.path(f"formats/activities/{name}"))
    assert (len(points(data)[0]), data.properties[0]["type"]) == (count, sport)


def test_a_recorded_tcx_file():
    path = real.path("formats/activities/testdata.tcx")
    positions = ElementTree.parse(path).findall(".//{*}Trackpoint/{*}Position")
    data = sh.read(path)
    assert len(positions) == 49
    assert data.items[0] == shapely.LineString(
        [(float(x.text), float(y.text)) for y, x in positions]
    )
    assert data.properties == [{"time": "2021-04-16T13:37:53.000Z", "type": "Running"}]


def test_a_recorded_gpx_file():
    path = real.path("formats/activities/testdata.gpx")
    marks = gpxpy.parse(path.read_text("utf-8")).walk(only_points=True)
    assert list(sh.read(path).items) == [
        shapely.LineString([(m.longitude, m.latitude) for m in marks])
    ]


@pytest.mark.parametrize(("ids", "expected"), [("abc", [OTHER] * 3), ("aaa", [WALK])])
def test_coordinates_beside_a_line(saved, ids, expected):
    rows = [f"{id_},{x},{y},{encoded(OTHER)}" for id_, (x, y) in zip(ids, WALK, strict=True)]
    text = "\n".join(["id,lon,lat,polyline", *rows])
    assert points(sh.read(saved("a.csv", text.encode()))) == expected
