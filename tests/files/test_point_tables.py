"""Tables of points: their coordinates, order, ids and bad rows."""

import csv
import time

import pandas
import pyproj
import pytest
import shapely
from support import real

import shapehash as sh

WALK = [[3.0, 45.0], [3.01, 45.002], [3.02, 45.01]]
SHUFFLED = (2, 0, 1)


@pytest.fixture
def read(tmp_path):
    def read(text, **options):
        (tmp_path / "table.csv").write_text(text, "utf-8")
        data = sh.read(tmp_path / "table.csv", **options)
        len(data)
        return data

    return read


def points(data):
    return [shapely.get_coordinates(track).tolist() for track in data.items]


def walk(header, cells=None):
    """The walk under a header of id, x and y. With further `cells`, its rows are shuffled."""
    rows = [f"a,{x},{y}" for x, y in WALK]
    return "\n".join([header, *([f"{rows[n]},{cells[n]}" for n in SHUFFLED] if cells else rows)])


def noted(data, text):
    return any(text in note for note in data.notes)


@pytest.mark.parametrize(
    "names",
    [
        "shape_pt_lon,shape_pt_lat",
        "location-long,location-lat",
        "decimalLongitude,decimalLatitude",
        "GPSLng,GPSLat",
        "Longitude (deg E),Latitude (deg N)",
        "LON_WGS84,LAT_WGS84",
    ],
)
def test_names_of_degrees(read, names):
    x, y = names.split(",")
    for options in {}, {"x": x, "y": y}, {"x": x}:
        data = read(walk(f"id,{names}"), **options)
        assert (points(data), data.crs) == ([WALK], "OGC:CRS84")
        assert noted(data, f"ids from 'id'; points from {x!r} and {y!r}, in the order of the rows")


def test_words_within_words_are_not_degrees(read):
    assert read(walk("id,colon,plate"), x="colon", y="plate").crs is None


def test_a_wide_table_may_count_the_words_lat_and_long(read):
    words = ["lat", "long", *(f"word{n}" for n in range(30))]
    assert read(",".join(["id", *words]) + "\na" + ",2" * 32).kind == "histograms"
    shares = "\na,0.25,0" + ",0.5" * 30 + "\nb,0,0.25" + ",0.5" * 30
    assert read(",".join(["id", *words]) + shares).kind == "histograms"
    assert read(",".join(["id", *words]) + "\na,45.5" + ",2" * 31).kind == "trajectories"


def test_several_pairs_need_a_choice(read):
    text = walk("id,raw_lon,raw_lat,fit_lon,fit_lat", ["1,2"] * 3)
    with pytest.raises(sh.InputError, match="--x 'raw_lon' --y 'raw_lat', or --x 'fit_lon'"):
        read(text)
    assert points(read(text, y="fit_lat")) == [[[1, 2]] * 3]


def test_swapped_options_are_refused(read):
    with pytest.raises(sh.InputError, match="x must be the longitude"):
        read(walk("id,lon,lat"), x="lat", y="lon")


@pytest.mark.parametrize(
    ("extra", "crs", "expected"),
    [("", None, True), ("\na,3,91", None, False), ("", "none", False), ("", 4326, False)],
)
def test_bare_x_and_y_that_fit_the_globe_get_a_note(read, extra, crs, expected):
    assert noted(read(walk("id,X,Y") + extra, crs=crs), "give --crs EPSG:4326") == expected


CLOCKS = ["2021-03-04 09:59:00", "2021-03-04 10:00:00", "2021-03-04 10:01:00"]


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        *((name, [9, 10, 11]) for name in ("sequence", "shape_pt_sequence", "Seq", "point_order")),
        *((name, [9, 10, 11]) for name in ("vertex_index", "pointNo", "frame", "ts", "epoch_ms")),
        *((name, CLOCKS) for name in ("gps_time", "Timestamp (UTC)", "recorded_at", "timeStamp")),
        ("time,seq", ["5,8", "5,9", "6,0"]),
        ("UTC date,UTC time", ["2021-03-04,23:00", "2021-03-05,01:00", "2021-03-05,02:00"]),
    ],
)
def test_usual_names_of_order(read, names, cells):
    data = read(walk(f"id,lon,lat,{names}", cells))
    assert points(data) == [WALK]
    assert noted(data, f"in order of {names.split(',')[0]!r}")


@pytest.mark.parametrize(
    ("name", "cells", "is_noted"),
    [
        ("seen", CLOCKS, True),
        ("travel_time", [1, 2, 3], True),
        ("order_no", [1, 2, 3], True),
        ("gps_time", ["early", "later", "last"], True),
        ("speed", [1, 2, 3], False),
    ],
)
def test_a_column_that_may_be_the_order_is_named(read, name, cells, is_noted):
    data = read(text := walk(f"id,lon,lat,{name}", cells))
    assert points(data) == [[WALK[n] for n in SHUFFLED]]
    assert noted(data, f"if {name!r} gives their order") == is_noted
    assert not noted(read(text, time="none"), "gives their order")


def test_a_sequence_that_starts_again_does_not_shuffle_laps(read):
    data = read("id,x,y,seq\na,0,0,1\na,1,0,2\na,2,0,1\na,3,0,2\nb,1,0,2\nb,0,0,1")
    assert [[x for x, _ in track] for track in points(data)] == [[0, 1, 2, 3], [0, 1]]
    assert noted(data, "tracks in which 'seq' repeats")


ZONED = [
    ["2022-11-06 01:30 PDT", "2022-11-06 01:10 PST", "2022-11-06 09:20 UTC"],
    ["30.10.2022 02:30 MESZ", "30.10.2022 02:10 MEZ", "30.10.2022 02:20 MEZ"],
    ["11/6/2022 1:30 AM EDT", "11/6/2022 1:10 AM EST", "11/6/2022 1:20 AM EST"],
    [f"Sun Oct 30 01:{m}:00 {zone} 2022" for m, zone in [(30, "BST"), (10, "GMT"), (20, "GMT")]],
    [
        "Sun Oct 30 2022 02:30:00 GMT+0200 (Central European Summer Time)",
        "Sun Oct 30 2022 02:10:00 GMT+0100 (Central European Standard Time)",
        "Sun Oct 30 2022 01:20:00 GMT+0000 (Coordinated Universal Time)",
    ],
    ["2022-05-01 12:00 UTC+5:30", "2022-05-01 07:00Z", "2022-05-01 05:00 UTC-3"],
    ["2022-11-06 01:30:00 -0500 CDT", "2022-11-06 01:10:00 -0600 CST", "2022-11-06 08:00 +00"],
    ["2022-07-01 12:00 Asia/Tokyo", "2022-07-01 06:00 Europe/Paris", "2022-07-01 04:30 UTC"],
    ["2022-07-01 09:00 IST", "2022-07-01 10:00 IST", "2022-07-01 11:00 IST"],
]


@pytest.fixture(params=["UTC0", "EST5EDT", "PST-8"])
def machine_zone(request):
    if not hasattr(time, "tzset"):
        pytest.skip("the time zone cannot be changed here")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TZ", request.param)
        time.tzset()
        yield
    time.tzset()


@pytest.mark.usefixtures("machine_zone")
@pytest.mark.parametrize("cells", ZONED)
def test_time_zones(read, cells):
    assert points(
        read(walk("id,lon,lat,time", cells), date_order="mdy" if "/" in cells[0][:3] else None)
    ) == [WALK]


def test_an_unknown_zone_among_others_is_refused(read):
    cells = ["2022-10-30 01:30 IST", "2022-10-30 01:10 GMT", "2022-10-30 01:20 GMT"]
    with pytest.raises(sh.InputError, match=r"line 3 has the time .*IST', whose zone is unknown"):
        read(walk("id,lon,lat,time", cells))


@pytest.mark.parametrize(
    ("name", "cells", "advice"),
    [
        ("vehicle", "aabb", "--id vehicle"),
        ("Unit name", "abab", "--id 'Unit name'"),
        ("speed", ["1.5", "1.5", "2.5", "2.5"], "--id file"),
    ],
)
def test_ids_that_leave_single_points_get_advice(read, name, cells, advice):
    rows = [f"{n},{cell},{CLOCKS[n % 2]},{n},50" for n, cell in enumerate(cells)]
    data = read("\n".join([f"id,{name},time,lon,lat", *rows]))
    assert noted(data, f"every track is one point; to join them, try {advice}")
    assert not noted(read(walk("id,lon,lat") + "\nb,1,2"), "one point")


def with_row(row, header="id,lon,lat"):
    first, second, *rest = walk(header).splitlines()
    return "\n".join([first, second, row, *rest])


@pytest.mark.parametrize(
    ("header", "row", "reason"),
    [
        *(("id,lon,lat", row, "no position") for row in ("a,,", "a,3,", "a", "a,NA,null")),
        *(("id,x,y", row, "no position") for row in ("a, , ", "a,nan,NaN", "a,inf,1")),
        ("id,lon,lat", "a,181,91", "position not available (91 or 181)"),
        ("id,lon,lat", "a,3,91.0", "position not available (91 or 181)"),
        ("MMSI,LON,LAT", "a,181,45", "position not available (91 or 181)"),
        ("id,lon,lat", "a,-999,-999", "position off the globe"),
    ],
)
def test_a_bad_position_is_skipped(read, header, row, reason):
    data = read(with_row(row, header))
    assert points(data) == [WALK]
    assert noted(data, f"1 of 4 points skipped (line 3): {reason}")
    for _ in range(2):
        sh.TrajectoryIndex().add(data)
        assert [record[1:] for record in data.skipped] == [(3, "a", reason)]


@pytest.mark.parametrize(
    ("header", "row", "options"),
    [
        ("id,lon,lat", "a,181,45", {}),
        ("id,x,y", "a,181,91", {}),
        ("id,lon,lat", "a,500000,5000000", {"crs": 32631}),
        ("id,lon,lat", "a,181,91", {"crs": "none"}),
    ],
)
def test_positions_that_only_look_bad(read, header, row, options):
    assert len(points(read(with_row(row, header), **options))[0]) == 4


@pytest.mark.parametrize(
    ("row", "cause"), [("a,,", "no position"), ("a,500000,5000000", "off the globe.*--crs")]
)
def test_mostly_bad_positions_are_an_error(read, row, cause):
    assert len(read(with_row("\n".join([row] * 3)))) == 1
    with pytest.raises(
        sh.InputError, match=rf"most .* 4 of 7 points \(lines 3, 4, 5, 6\).*{cause}"
    ):
        read(with_row("\n".join([row] * 4)))


def test_null_positions_in_parquet(tmp_path):
    frame = pandas.DataFrame([[None, None], *WALK], columns=["lon", "lat"]).assign(id=1)
    frame.to_parquet(tmp_path / "a.parquet")
    assert points(sh.read(tmp_path / "a.parquet")) == [WALK]


def test_skipped_rows_are_listed_and_stay_with_their_track(run, tmp_path):
    text = walk("id,lon,lat") + "\nb,3.0,45.0\nb,181,91\nb,3.01,45.002\nb,3.02,45.01\nc,,\n"
    (tmp_path / "a.csv").write_text(text)
    result = run("dedupe", "a.csv", "--radius", 1, "--keep", "k.csv", "--skipped", "s.csv")
    assert "3 read, 2 used, 0 repaired, 1 skipped; 2 points skipped" in result.err
    assert (tmp_path / "k.csv").read_text() == walk("id,lon,lat") + "\nc,,\n"
    with (tmp_path / "s.csv").open() as file:
        listed = [(row["row"], row["id"]) for row in csv.DictReader(file)]
    assert listed == [("6", "b"), ("9", "c"), ("9", "c")]
    run("dedupe", "a.csv", "--radius", 1, "--keep", "k.csv", "--prefer", "max:id")
    assert "\nb,181,91\n" in (tmp_path / "k.csv").read_text()


def test_a_radius_is_in_metres_for_worded_names(run, tmp_path):
    (tmp_path / "a.csv").write_text("id,pos_lon,pos_lat\na,3,45\na,3,46\nb,3.001,45\nb,3,46")
    options = "dedupe", "a.csv", "--metric", "frechet", "--radius"
    assert run(*options, 50).rows == []
    metres = pyproj.Geod(ellps="WGS84").inv(3, 45, 3.001, 45)[2]
    assert run(*options, 100).scores == [pytest.approx(metres, rel=0.005)]


@pytest.mark.parametrize(
    ("row", "options", "crs"),
    [
        ("7,{time},{x},{y}", {}, "OGC:CRS84"),
        ("7,{y},{x},{time}", {}, "OGC:CRS84"),
        ("7,{time},{x},{y}", {"no_header": True}, "OGC:CRS84"),
        ("{y},{x},{time},7", {"no_header": True, "id": "4", "x": "2", "y": "1"}, None),
    ],
)
def test_points_with_no_header(read, row, options, crs):
    expected = [[x + 100, y] for x, y in WALK]
    rows = [row.format(time=CLOCKS[n], x=expected[n][0], y=expected[n][1]) for n in SHUFFLED]
    data = read("\n".join(rows), **options)
    assert (points(data), data.ids, data.crs) == ([expected], [7], crs)


def test_a_live_bus_feed_gives_its_trips():
    path = real.path("trajectories/liverpool_route14.csv")
    trips = pandas.read_csv(path).sort_values("timestamp", kind="stable").groupby("trip_id")
    data = sh.read(path)
    assert len(data) == 16
    assert dict(zip(data.ids, points(data), strict=True)) == {
        trip: rows[["longitude", "latitude"]].to_numpy().tolist() for trip, rows in trips
    }
    reports = sh.read(path, id="id")
    assert len(reports) == 1533
    assert noted(reports, "--id trip_id")


def test_a_summary_of_points_leaves_out_blank_ones(run, tmp_path):
    (tmp_path / "a.csv").write_text(with_row("a,,", "id,gps_lon,gps_lat"))
    assert "1 of 4 points skipped (line 3)" in run("summarize", "a.csv", "-o", "a.npz").err
