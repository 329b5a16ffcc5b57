"""What is said of how files were read, of those that were not, and of an empty result."""

import gzip
import json
import shutil
import zipfile
from pathlib import Path

import geopandas
import pandas
import pytest
import shapely

import shapehash as sh

BOX, FAR = shapely.box(0, 0, 10, 10), shapely.box(50, 50, 60, 60)
DEGREES = geopandas.GeoSeries([shapely.box(10, 50, 10.001, 50.001)], crs=4326)
POINTS = "id,lon,lat\n{0},8.0,47.0\n{0},8.1,47.1\n"


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(gzip.compress(text.encode()) if ".gz" in name else text.encode())


def wkt(*shapes, **columns):
    rows = zip(*columns.values(), (f'"{shape.wkt}"' if shape else "" for shape in shapes))  # noqa: B905
    return "".join(",".join(map(str, row)) + "\n" for row in [[*columns, "wkt"], *rows])


def geojson(*shapes):
    features = [{"type": "Feature", "geometry": s.__geo_interface__} for s in shapes]
    return json.dumps({"type": "FeatureCollection", "features": features})


def gpx(north, waypoints=0):
    points = "".join(f'<trkpt lon="8.{n}" lat="{north}"/>' for n in range(3))
    marks = '<wpt lon="1" lat="1"/>' * waypoints
    return f"<gpx>{marks}<trk><trkseg>{points}</trkseg></trk></gpx>"


def tcx(north):
    position = "<LatitudeDegrees>{}</LatitudeDegrees><LongitudeDegrees>8.{}</LongitudeDegrees>"
    points = "".join(
        f"<Trackpoint><Position>{position.format(north, n)}</Position></Trackpoint>"
        for n in range(3)
    )
    activity = f"<Activities><Activity><Lap><Track>{points}</Track></Lap></Activity></Activities>"
    return f"<TrainingCenterDatabase>{activity}</TrainingCenterDatabase>"


def layer(path, shapes, name="layer", crs=32632, **columns):
    geopandas.GeoDataFrame(columns, geometry=list(shapes), crs=crs).to_file(path, layer=name)


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (POINTS.format(1), {}, ["trajectories", "'lon'", "OGC:CRS84", "distances in metres"]),
        ("id,x,y\n1,900,0\n1,0,900\n", {}, ["trajectories", "'x'", "no CRS", "own unit"]),
        ("id,x,y\n1,900,0\n1,0,900\n", {"crs": "EPSG:2263"}, ["EPSG:2263", "US survey foot"]),
        (wkt(BOX, id="a"), {"crs": "EPSG:32632"}, ["polygons", "'wkt'", "EPSG:32632, in metres"]),
        (wkt(BOX, id="a"), {"crs": "+proj=laea +lat_0=3 +units=km"}, ["kilometre"]),
        ("id,word,count\na,cat,1\n", {}, ["histograms", "'word'", "'count'"]),
        ("id,cat,dog\na,1,2\n", {}, ["histograms", "'id'", "'cat'"]),
    ],
)
def test_one_line_says_how_a_table_was_read(run, text, options, words):
    write({"a.csv": text})
    note = sh.read("a.csv", **options).notes[-1]
    assert [word for word in words if word not in note] == []
    assert len(note) < 250
    assert ("CRS" in note) == ("histograms" not in words)
    lines = run("dedupe", "a.csv", *(f"--{n}={v}" for n, v in options.items())).err.splitlines()
    assert [line for line in lines if line.startswith("Read a.csv as")] == [f"R{note[1:]}."]
    assert lines[-1].startswith("0 pairs")


@pytest.mark.parametrize(
    ("name", "text", "said"),
    [
        ("csv", POINTS.format, "Read in/0.csv and 39 more files as trajectories"),
        ("gpx", lambda n: gpx(47, 1), "in/0.gpx and 39 more files: "),
        ("gpx", lambda n: gpx(47, n + 1), "likewise in/1.gpx and 38 more files"),
        ("csv", lambda n: wkt(BOX, None, id=[f"a{n}", f"b{n}"]), "39 more files: skipped for null"),
    ],
)
def test_many_like_files_get_one_line(run, name, text, said):
    write({f"in/{n}.{name}": text(n) for n in range(40)})
    err = run("dedupe", "in").err.replace("\\", "/")
    assert said in err
    assert len(err.splitlines()) <= 5


def test_files_that_are_read_otherwise_get_their_own_line(run):
    write({"in/a.csv": POINTS.format(1), "in/b.csv": POINTS.format(2).replace("lon", "lng")})
    assert ["'lng'" in note for note in sh.read("in").notes] == [False, True]


GTFS = {
    "shapes.txt": "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\ns,47,8,1\ns,47,9,2\n",
    "stops.txt": "stop_id,stop_lat,stop_lon\np,47,8\nq,47,9\n",
    "trips.txt": "route_id,service_id,trip_id\n1,2,3\n",
}
SHAPES = {"a.geojson": geojson(BOX)}
# The files, the options, the number of items, and the files that must be named as not read.
FOLDERS = {
    "unknown": (SHAPES | {"b.dxf": "0", "sub/c": "0"}, {}, 1, ["b.dxf", "sub/c"]),
    "many": (SHAPES | {f"{n}.jpg": "" for n in range(99)}, {}, 1, ["99 files", "94 more"]),
    "hidden": (SHAPES | {".b.geojson": geojson(BOX)}, {}, 1, [".b.geojson"]),
    "litter": (SHAPES | {".DS_Store": "", "._a.geojson": "", "_SUCCESS": ""}, {}, 1, []),
    "prose": (SHAPES | {"README.txt": "a,b\n1,2", "how.txt": "Ask.\n"}, {}, 1, ["README", "how"]),
    "metadata": (SHAPES | {"about.xml": "<metadata/>"}, {}, 1, ["about.xml"]),
    "text of another kind": (SHAPES | {"b.txt": "a,b\n1,2\n"}, {}, 1, ["b.txt"]),
    "text": ({"1.txt": POINTS.format(1), "2.txt.gz": POINTS.format(2)}, {}, 2, []),
    "feed": (GTFS, {}, 1, ["stops.txt", "trips.txt"]),
    "summary": ({"a.gpx": gpx(47), "b.csv": "n,km\nx,1\n"}, {"kind": "trajectories"}, 1, ["b.csv"]),
    "tracks": (SHAPES | {"b.gpx": gpx(47)}, {"kind": "polygons"}, 1, ["b.gpx"]),
    "lines": (SHAPES | {"b.json": geojson(BOX.boundary)}, {"kind": "polygons"}, 1, ["b.json"]),
    "points": (SHAPES | {"b.json": geojson(BOX.centroid)}, {"kind": "polygons"}, 1, ["b.json"]),
    "table": (SHAPES | {"b.csv": POINTS.format(1)}, {"kind": "polygons"}, 1, ["b.csv"]),
    "shapes": (SHAPES | {"b.csv": "a,b\n1,2\n"}, {"kind": "histograms"}, 1, ["a.geojson"]),
    "tables of places": (
        {"a.csv": "a,b\n1,2\n", "b.csv": POINTS.format(1), "c.csv": wkt(BOX, a=[1], b=[2])},
        {"kind": "histograms"},
        1,
        ["b.csv", "c.csv"],
    ),
    "named columns": (
        {"a.csv": "id,e,n\n1,0,0\n1,900,900\n", "b.csv": "a,b\n1,2\n"},
        {"kind": "trajectories", "x": "e", "y": "n"},
        1,
        ["b.csv"],
    ),
}


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("case", FOLDERS)
def test_files_that_were_not_read_are_named(run, case, packed):
    files, options, count, unread = FOLDERS[case]
    write({f"in/{name}": text for name, text in files.items()})
    data = sh.read(shutil.make_archive("in", "zip", "in") if packed else "in", **options)
    said = " ".join(note for note in data.notes if "not read" in note)
    assert len(data) == count
    assert bool(said) == bool(unread)
    assert [name for name in unread if name not in said] == []


def test_text_beside_points_does_not_refuse_a_summary(run):
    write({"in/a.csv": "x,y\n1,2\n3,4\n", "in/how.txt": "Ask.\n"})
    err = run("summarize", "in", "-o", "s.npz").err
    assert "how.txt" in err
    assert "Summarised 2 points" in err


def test_links_that_are_not_followed_are_named(run):
    write({"in/a.geojson": geojson(BOX), "other/b.geojson": geojson(BOX)})
    Path("in/more").symlink_to("../other")
    Path("in/gone.geojson").symlink_to("nowhere")
    data = sh.read("in")
    assert len(data) == 1
    assert "'more'" in str(data.notes)
    assert "gone.geojson" in str(data.notes)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(("name", "driver"), [("a.shp", None), ("a.gdb", "OpenFileGDB")])
def test_the_parts_of_a_file_are_not_named(run, name, driver, packed):
    Path("in").mkdir()
    geopandas.GeoDataFrame(geometry=[BOX, FAR], crs=32632).to_file(f"in/{name}", driver=driver)
    data = sh.read(shutil.make_archive("in", "zip", "in") if packed else "in", id="file")
    assert (data.ids, data.notes) == ([name, f"{name}#1"], [])


@pytest.mark.parametrize(
    ("files", "options", "cause"),
    [
        (SHAPES | {"b.geojson": geojson(BOX)[:-9]}, {"kind": "polygons"}, "b.geojson"),
        ({"a.gpx": gpx(1), "b.gpx": gpx(1)[:-9]}, {"kind": "trajectories"}, "b.gpx"),
        (
            {"a.csv": wkt(BOX), "b.csv": wkt(BOX).replace("wkt", "geom")},
            {"kind": "polygons", "geometry": "wkt"},
            "b.csv: there is no column 'wkt'",
        ),
        (SHAPES | {"b.gpx": gpx(47)}, {}, "choose with --kind"),
        ({"a.gpx": gpx(1), "b.gpx": gpx(1)}, {"kind": "polygons"}, "holds trajectories"),
        ({"a.dxf": ""}, {}, "a.dxf"),
    ],
)
def test_a_file_at_fault_is_not_passed_over(run, files, options, cause):
    write({f"in/{name}": text for name, text in files.items()})
    with pytest.raises(sh.InputError, match=cause):
        len(sh.read("in", **options))


@pytest.mark.parametrize("packed", [False, True])
def test_the_export_of_a_fitness_service(run, packed):
    tracks = {"1.gpx": gpx(47), "2.gpx.gz": gpx(48), "3.tcx.gz": tcx(47), "4.tcx": tcx(48)}
    write({f"export/activities/{name}": text for name, text in tracks.items()})
    write({"export/activities.csv": "Activity ID,Name,Distance\n1,Ride,1.8\n2,Ride,3.6\n"})
    path = shutil.make_archive("export", "zip", "export") if packed else "export"
    result = run("dedupe", path, "--radius", 50, "--id", "file", "--kind", "trajectories")
    assert result.pairs == [("1.gpx", "3.tcx.gz"), ("2.gpx.gz", "4.tcx")]
    assert "1 file was not read" in result.err
    assert "activities.csv" in result.err


def test_gzip_within_an_archive_shares_its_limit(run, monkeypatch):
    monkeypatch.setattr("shapehash._io.unpacking._ALWAYS_UNPACKED", 10**6)
    with zipfile.ZipFile("a.zip", "w") as archive:
        for n in range(3):
            archive.writestr(f"{n}.csv.gz", gzip.compress(b"0" * 400_000))
    assert "unpacks to over 1,000,000 bytes" in run("dedupe", "a.zip", fails=True).err


@pytest.mark.parametrize(
    ("left", "right", "flags", "words"),
    [
        (wkt(BOX), wkt(FAR), [], ["extents do not meet", "(0, 0) to (10, 10)", "different places"]),
        (wkt(shapely.box(8, 47, 9, 48)), wkt(shapely.box(47, 8, 48, 9)), [], ["swapped"]),
        (wkt(*DEGREES), wkt(*DEGREES.to_crs(32632)), ["--crs=EPSG:32632"], ["left may be in degr"]),
        (POINTS.format(1), POINTS.format(2).replace("47", "12"), [], ["extents do not meet"]),
        (wkt(BOX, c=["Roof"]), wkt(BOX, c=["roof"]), ["--within=c"], ["no value of 'c'", "'Roof'"]),
        (wkt(BOX, BOX, c="ab"), None, ["--within=c"], ["no two items agree in 'c'"]),
        (wkt(BOX, BOX, c="ab"), None, ["--within=c", "--groups"], ["no two items agree in 'c'"]),
        (wkt(BOX), wkt(None, id="a"), [], ["every item on the right was skipped, for null"]),
        ("id,a,b\nx,0,0\n", None, [], ["every item was skipped"]),
        (wkt(BOX), wkt(shapely.box(9, 9, 20, 20)), [], []),
        (
            wkt(BOX),
            wkt(FAR.centroid.buffer(1).union(FAR.boundary.buffer(1))),
            ["--match=shape"],
            [],
        ),
        (wkt(BOX, FAR, c="aa"), None, ["--within=c"], []),
        (wkt(shapely.box(179, 0, 181, 1)), wkt(shapely.box(-180, 0, -170, 1)), ["--crs=4326"], []),
    ],
)
def test_an_empty_result_says_why(run, left, right, flags, words):
    write({"a.csv": left, "b.csv": right or ""})
    command = ["match", "a.csv", "b.csv"] if right else ["dedupe", "a.csv"]
    *notes, summary = run(*command, *flags).err.splitlines()
    said = "".join(note for note in notes if "nothing matches" in note)
    assert summary.startswith("0 ")
    assert bool(said) == bool(words)
    assert [word for word in words if word not in said] == []


def test_python_says_why_a_result_is_empty():
    with sh.PolygonIndex() as index:
        assert "no item on the right" in index.search(BOX).reports[0].notes[0]
        index.add([BOX, BOX])
        for matches, cause in [
            (index.search(FAR), "extents do not meet"),
            (index.pairs(within=[1, 2]), "no two items agree"),
            (sh.polygons.pairs([BOX], [FAR]), "extents do not meet"),
            (sh.polygons.pairs([BOX], [BOX], within=([1], [2])), "share no value"),
            (sh.polygons.dedupe([None]).dropped, "every item was skipped"),
            (sh.trajectories.pairs([BOX.exterior], [FAR.exterior], radius=1), "extents"),
        ]:
            assert len(matches) == 0
            assert cause in matches.reports[0].notes[-1]
        index.add(shapely.box(55, 55, 99, 99))
        assert index.search(FAR, threshold=0.9).reports[0].notes == []


def test_each_side_has_its_layer(run):
    layer("two.gpkg", [BOX], "old", name_=["o"])
    layer("two.gpkg", [FAR, BOX], "new", name_=["far", "n"])
    layer("one.gpkg", [BOX], name_=["only"])
    both = ["match", "two.gpkg", "two.gpkg", "--id", "name_", "--layer", "old", "--layer", "new"]
    assert run(*both).pairs == [("o", "n")]
    result = run("match", "two.gpkg", "one.gpkg", "--layer", "old", "--id", "name_")
    assert result.pairs == [("o", "only")]
    assert "one.gpkg: it has no layer 'old'" in result.err
    for refused in (
        "match two.gpkg one.gpkg --layer typo",
        "match two.gpkg one.gpkg --layer old --layer new",
        "dedupe one.gpkg --layer old",
    ):
        assert "--layer" in run(*refused.split(), fails=True).err
    assert "once, or once for each side" in run(*both, "--layer", "old", fails=True).err


def test_a_workbook_of_one_sheet_needs_no_layer(run):
    for name, sheets in ("a", ["old", "new"]), ("b", ["only"]):
        with pandas.ExcelWriter(f"{name}.xlsx") as book:
            for sheet in sheets:
                rows = pandas.DataFrame({"id": [sheet], "cat": [1], "dog": [2]})
                rows.to_excel(book, sheet_name=sheet, index=False)
    assert run("match", "a.xlsx", "b.xlsx", "--layer", "new").pairs == [("new", "only")]


def test_a_column_to_ignore_must_be_in_some_file(run):
    write({"a.csv": "cat,dog,year\n1,2,2020\n", "b.csv": "cat,dog\n1,2\n"})
    assert run("match", "a.csv", "b.csv", "--ignore", "year").scores == [1]
    assert "'yaer'" in run("match", "a.csv", "b.csv", "--ignore", "yaer", fails=True).err


def test_each_side_has_its_ids_geometries_and_crs(run):
    metres = DEGREES.to_crs(32632)[0]
    write({"a.csv": wkt(*DEGREES, ref="r", other=[f'"{FAR}"'])})
    write({"b.csv": wkt(FAR, code="c", shape=[f'"{metres}"'])})
    sides = "match a.csv b.csv --geometry wkt --geometry shape --crs EPSG:4326 --crs EPSG:32632"
    result = run(*sides.split(), "--id", "ref", "--id", "code")
    assert result.pairs == [("r", "c")]
    assert result.scores == [pytest.approx(1, abs=1e-4)]
    assert run(*sides.split(), "--id", "", "--id", "code").pairs == [("0", "c")]
    layer("c.gpkg", [metres])
    result = run(
        *[
            "match",
            "a.csv",
            "c.gpkg",
            "--geometry",
            "wkt",
            "--crs",
            "EPSG:4326",
            "--crs",
            "EPSG:3857",
        ]
    )
    assert len(result.pairs) == 1
    assert "EPSG:32632, which overrules --crs" in result.err


def tiles(kind):
    """Write two files whose second and first items are the same."""
    shapes = [[FAR, BOX], [BOX, shapely.box(20, 20, 30, 30)]]
    names = {"folders": ["x/t.gpkg", "y/t.gpkg"], "mixed": ["a.shp", "b.gpkg"]}
    names = names.get(kind, [f"a.{kind}", f"b.{kind}"])
    for name, own in zip(names, shapes, strict=True):
        Path(name).parent.mkdir(exist_ok=True)
        if kind == "csv":
            write({name: wkt(*own, id=[1, 2])})
        elif kind == "geojson":
            write({name: geopandas.GeoSeries(own).to_json()})
        else:
            layer(name, own)
    return names


@pytest.mark.parametrize(
    ("kind", "numbers"),
    [("gpkg", "21"), ("folders", "21"), ("csv", "21"), ("geojson", "10"), ("mixed", "11")],
)
def test_row_numbers_that_collide_get_the_name_of_their_file(run, kind, numbers):
    names = tiles(kind)
    result = run("dedupe", *names, "--keep", f"k{Path(names[1]).suffix}")
    assert result.pairs == [tuple(map("#".join, zip(names, numbers, strict=True)))]
    assert "FILE#NUMBER" in result.err
    assert ("read it with --row-ids" in result.err) == (kind in ("csv", "geojson"))
    kept = sh.read(f"k{Path(names[1]).suffix}", row_ids=True).items
    assert shapely.bounds(kept)[:, 0].tolist() == [50, 0, 20]
    with sh.PolygonIndex() as index:
        index.add(sh.read(names))
        assert list(index) == sh.read(names).ids


def test_other_ids_stay_as_they_are(run):
    write({"a.csv": wkt(BOX, FAR, id=[1, 2]), "b.csv": wkt(BOX, FAR, id=[3, 4])})
    write({"c.csv": wkt(BOX, FAR, id=[9, 2])})
    assert sh.read(["a.csv", "b.csv"]).ids == [1, 2, 3, 4]
    for refused in sh.read(["a.csv", "c.csv"]), sh.read(tiles("csv"), id="id"):
        with pytest.raises(sh.InputError, match="ids must be unique"):
            len(refused)


@pytest.mark.parametrize(
    "flags", ["--within year", "--columns year", "--prefer max:year --dropped d.csv"]
)
def test_a_column_that_an_option_names_is_no_key(run, flags):
    write({"a.csv": "id,year,cat,dog\na,2021,5,0\nb,2021,0,5\nc,2021,0,5\n"})
    assert len(run("dedupe", "a.csv").pairs) == 3
    assert run("dedupe", "a.csv", *flags.split()).pairs == [("b", "c")]


def test_a_column_that_python_names_is_no_key(run):
    write({"a.csv": "id,year,cat,dog\na,2021,5,0\nb,2021,0,5\nc,2022,0,5\nd,2021,0,5\ne,0,0,0\n"})
    data = sh.read("a.csv")
    assert list(sh.histograms.pairs(data, within="year")) == [(1, 3, 1)]
    assert [record.id for record in data.skipped] == ["e"]
    assert sh.histograms.groups(data, within="year") == [[1, 3]]
    assert sh.histograms.dedupe(data, prefer="max:year").kept.tolist() == [0, 2, 4]
    assert data.items[0] == {"year": 2021, "cat": 5}
