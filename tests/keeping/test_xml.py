"""GPX and KML are kept as they were."""

import zipfile
from pathlib import Path
from xml.etree import ElementTree

import gpxpy
import pytest

import shapehash as sh


def track(name, lat, tag="trk"):
    point = "trkpt" if tag == "trk" else "rtept"
    points = "".join(
        f'<{point} lat="{lat}" lon="{lon}"><ele>7.50</ele><time>2020-01-01T00:00:0{lon}Z</time>'
        f"<extensions><x:hr>9{lon}</x:hr></extensions></{point}>"
        for lon in (1, 2)
    )
    body = f"<trkseg>{points}</trkseg>" if tag == "trk" else points
    return f"<{tag}><name><![CDATA[{name}]]></name>{body}</{tag}>\r\n  "


def gpx(*parts, encoding="UTF-8", prefix="urn:a", version="1.1"):
    return (
        f'<?xml version="1.0" encoding="{encoding}"?>\n<!-- é -->\n<gpx version="{version}" '
        f'xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="{prefix}"><metadata><name>é</name>'
        '<bounds minlat="1" minlon="1" maxlat="5" maxlon="2"/></metadata><wpt lat="1" lon="2"/>'
        f"{''.join(parts)}</gpx>\n"
    ).encode(encoding)


def placemark(name, x):
    return (
        f"<Placemark><name>{name}</name><styleUrl>#s</styleUrl><Polygon><outerBoundaryIs>"
        f"<LinearRing><coordinates>{x},0,3 {x},1,3 {x + 1},0,3 {x},0,3</coordinates></LinearRing>"
        "</outerBoundaryIs></Polygon></Placemark>"
    )


def kml(*parts, width=2):
    return (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Document><Style id="s"><LineStyle><width>'
        f"{width}</width></LineStyle></Style><Folder>{''.join(parts)}</Folder></Document></kml>"
    ).encode()


TRACKS = [track("a", 1), track("é", 1), "<trk/>", track("c", 5)]
PLACES = [placemark("a", 0), placemark("b", 0), "<Placemark/>", placemark("c", 5)]
FRECHET = "--metric", "frechet"


def without_second(parts):
    return [parts[0], *parts[2:]]


@pytest.mark.parametrize("encoding", ["UTF-8", "UTF-16", "ISO-8859-1"])
def test_gpx_loses_only_the_dropped_track(run, encoding):
    Path("a.gpx").write_bytes(gpx(*TRACKS, encoding=encoding))
    run("dedupe", "a.gpx", *FRECHET, "--keep", "k.gpx")
    assert Path("k.gpx").read_bytes() == gpx(*without_second(TRACKS), encoding=encoding)


def test_a_folder_of_gpx_files(run):
    Path("in").mkdir()
    Path("in/a.gpx").write_bytes(gpx(TRACKS[0]))
    second = gpx(track("r", 9, "rte"), *TRACKS[1::2], encoding="UTF-16", prefix="urn:b")
    Path("in/b.gpx").write_bytes(second)
    said = run("dedupe", "in", *FRECHET, "--keep", "k.gpx").err
    assert "leaves out the metadata of all files but in" in said
    kept = gpxpy.parse(Path("k.gpx").read_text("utf-8"))
    assert (kept.name, kept.bounds, [one.name for one in kept.tracks]) == ("é", None, ["a", "c"])
    lasts = [one.segments[0].points[-1] for one in kept.tracks]
    assert [(p.elevation, p.time.second, p.extensions[0].tag) for p in lasts] == [
        (7.5, 2, "{urn:a}hr"),
        (7.5, 2, "{urn:b}hr"),
    ]
    order = [child.tag.partition("}")[2] for child in ElementTree.parse("k.gpx").getroot()]
    assert order == ["metadata", "wpt", "wpt", "rte", "trk", "trk"]

    Path("in/c.gpx").write_bytes(gpx(version="1.0"))
    assert "versions of GPX" in run("dedupe", "in", "--keep", "k.gpx", fails=True).err


def test_conversions_name_what_they_leave_out(run):
    Path("a.gpx").write_bytes(gpx(*TRACKS))
    Path("a.kml").write_bytes(kml(*PLACES))
    said = run("dedupe", "a.gpx", "--keep", "k.geojson").err
    assert "k.geojson leaves out metadata; waypoints; heights; times; extensions." in said
    assert "k.gpkg leaves out folders; styles." in run("dedupe", "a.kml", "--keep", "k.gpkg").err
    assert "can be written as" in run("dedupe", "a.kml", "--keep", "k.gpx", fails=True).err


def test_kml_and_kmz(run):
    Path("a.kml").write_bytes(kml(*PLACES))
    with zipfile.ZipFile("a.kmz", "w") as archive:
        archive.write("a.kml", "main.kml")
        archive.writestr("files/icon.png", b"icon")
    expected = kml(*without_second(PLACES))
    for source, members in [
        ("a.kml", {"doc.kml": expected}),
        ("a.kmz", {"main.kml": expected, "files/icon.png": b"icon"}),
    ]:
        assert "Note" not in run("dedupe", source, "--keep", "k.kmz").err
        with zipfile.ZipFile("k.kmz") as kept:
            assert {name: kept.read(name) for name in kept.namelist()} == members
        said = run("dedupe", source, "--keep", "k.kml").err
        assert Path("k.kml").read_bytes() == expected
        assert ("packed file 'files/icon.png'" in said) == (source == "a.kmz")


def test_several_kml_files_if_their_styles_agree(run):
    Path("a.kml").write_bytes(kml(PLACES[0]))
    Path("b.kml").write_bytes(kml(*PLACES[1::2]))
    Path("c.kml").write_text(placemark("d", 9))
    run("dedupe", "a.kml", "b.kml", "c.kml", "--keep", "k.kml")
    assert sh.read("k.kml", id="name").ids == ["a", "c", "d"]
    assert len(ElementTree.parse("k.kml").findall(".//{*}Folder/{*}Placemark/{*}styleUrl")) == 2
    Path("b.kml").write_bytes(kml(*PLACES[1::2], width=9))
    assert "the id 's'" in run("dedupe", "a.kml", "b.kml", "--keep", "k.kml", fails=True).err
