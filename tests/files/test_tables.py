"""Histograms and tracks from tables, as people save them."""

import json
import re

import geopandas
import numpy as np
import pandas
import pytest
import scipy.sparse
import shapely

import shapehash as sh

LONG = "id,key,weight\n01001,NA,1.5\n02,null,1200\n01001,é,2\n01001,NA,1\n02,none,0.25\n"
HISTOGRAMS = [{"NA": 2.5, "é": 2}, {"null": 1200, "none": 0.25}]
POINTS = [("b", 3, 9.5, 45.25), ("a", 2, 1, 2), ("b", 1, 9, 45), ("b", 2, 9.25, 45), ("a", 1, 0, 0)]
TRACKS = [[[9, 45], [9.25, 45], [9.5, 45.25]], [[0, 0], [1, 2]]]

SAVED = {
    "clean": lambda text: text,
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 with tabs": lambda text: text.replace(",", "\t").encode("utf-16"),
    "code page": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: (
        text.replace(",", ";").replace(".", ",").replace("1200", "1.200")
    ),
    "thousands": lambda text: text.replace("1200", '"1,200"'),
    "loose header": lambda text: (
        text.partition("\n")[0].upper().replace(",", " ,", 1) + "\n" + text.partition("\n")[2]
    ),
    "padded": lambda text: text.replace(",", ", "),
    "title": lambda text: "Export, March\n,,\nsep=,\n" + text,
    "empty rows": lambda text: text.replace("\n", "\n,,\n\n"),
    "trailing delimiters": lambda text: text.replace("\n", ",,\n"),
    "old Mac": lambda text: text.replace("\n", "\r"),
    "Windows": lambda text: text.replace("\n", "\r\n"),
    "totals": lambda text: text + "Total,,1205\n",
    "header again": lambda text: text + text.partition("\n")[0],
}


@pytest.fixture
def read(tmp_path):
    def read(text, name="table.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return sh.read(tmp_path / name, **options)

    return read


def points_csv(spell_time=lambda n: f"2020-06-30T00:00:0{n}"):
    return "id,time,lon,lat\n" + "".join(
        f"{id_},{spell_time(n)},{x},{y}\n" for id_, n, x, y in POINTS
    )


def coordinates(data):
    return [shapely.get_coordinates(track).tolist() for track in data.items]


@pytest.mark.parametrize("name", SAVED)
def test_a_file_as_really_saved_equals_a_clean_one(read, name):
    histograms = read(SAVED[name](LONG))
    assert (histograms.ids, histograms.items) == (["01001", "02"], HISTOGRAMS)
    tracks = read(SAVED[name](points_csv()))
    assert (tracks.ids, coordinates(tracks), tracks.crs) == (["b", "a"], TRACKS, "OGC:CRS84")


def test_another_code_page_is_noted_and_can_be_named(read):
    data = LONG.replace("é", "ж").encode("cp1251")
    assert "--encoding" in read(data).notes[0]
    assert "ж" in read(data, encoding="cp1251").items[0]


@pytest.mark.parametrize(
    ("cells", "decimal", "weights"),
    [
        (["300", "3.000"], ",", [300, 3000]),
        (["300", "3.000"], ".", [300, 3]),
        (["1.000.000", "3.000"], None, [1e6, 3000]),
        (["0.125", "3.000", "7"], None, [0.125, 3, 7]),
        (["10.250", "3.000"], None, [10.25, 3]),
    ],
)
def test_points_between_semicolons(read, cells, decimal, weights):
    text = "id;key;weight\n" + "".join(f"a;k{n};{cell}\n" for n, cell in enumerate(cells))
    assert list(read(text, decimal=decimal).items[0].values()) == weights


@pytest.mark.parametrize("twin", ["é a ", "é\xa0a", "e\u0301 a"])
def test_ids_and_keys_that_only_look_alike_stay_apart_with_a_note(read, twin):
    for header, row, noun, count in [
        ("id,key,weight", "{},k,1", "ids", 2),
        ("id,key,weight", "a,{},1", "keys", 1),
        ("id,x,y", "{},0,0", "ids", 2),
    ]:
        data = read("\n".join([header, row.format("é a"), row.format(twin)]))
        assert len(data) == count
        assert data.notes[0].endswith(f"{twin!a} look alike, but are different {noun}")


def test_a_table_without_numbers_has_no_histograms(read):
    with pytest.raises(sh.ShapehashError, match="no column holds numbers"):
        read("id,wkt\na,POINT (0 0)\n", kind="histograms")


def test_histograms_are_the_same_in_every_layout(read, tmp_path):
    rows = np.array([[1, 0, 2.5], [0, 3, 0]])
    wide = pandas.DataFrame(rows, columns=["0", "1", "2"])
    long = pandas.DataFrame({"doc": [0, 1, 0], "bucket": [0, 1, 2], "n": [1, 3, 2.5]})
    names = {"id": "doc", "key": "bucket", "weight": "n"}
    np.save(tmp_path / "a.npy", rows)
    np.savez(tmp_path / "b.npz", rows)
    scipy.sparse.save_npz(tmp_path / "c.npz", scipy.sparse.coo_array(rows))
    lines = [{"0": 1, "2": 2.5}, {"1": 3}]
    datasets = [
        *(sh.read(tmp_path / name) for name in ("a.npy", "b.npz", "c.npz")),
        read(wide.to_csv(), "d.csv"),
        read(wide.replace(0, np.nan).to_csv(index=False), "e.csv"),
        read(wide.to_csv(index=False, header=False), "f.csv"),
        read(wide.to_parquet(), "g.parquet"),
        read(long.to_csv(index=False), "h.csv", **names),
        read(long.astype({"bucket": "category"}).to_parquet(), "i.parquet", **names),
        read(long.to_json(orient="records", lines=True), "j.jsonl", **names),
        read("\n".join(map(json.dumps, lines)), "k.jsonl"),
        read("\n".join(json.dumps({"id": n, "words": w}) for n, w in enumerate(lines)), "l.jsonl"),
        read("\n".join(map(json.dumps, rows.tolist())), "m.jsonl"),
    ]
    for data in datasets:
        assert (data.kind, data.ids, data.items) == (
            "histograms",
            [0, 1],
            [{0: 1, 2: 2.5}, {1: 3}],
        ), data


@pytest.mark.parametrize(
    "spell",
    [
        lambda n: n * 9,
        lambda n: f"2020-06-30 0{9 - n}:00:00+0{9 - 2 * n}:00",
        lambda n: f"{n + 12}.06.2020 9:00",
        lambda n: f"6/{n + 12}/20 9:00 AM",
        lambda n: f"1/2/2020 {['11:00 AM', '12:00 PM', '1:00 PM'][n - 1]}",
        lambda n: f"{['9 Feb', '10 Feb', '1 Apr'][n - 1]} 2020",
        lambda n: f"2020/6/{n + 8}",
    ],
)
def test_other_spellings_of_times(read, spell):
    assert coordinates(read(points_csv(spell))) == TRACKS


def test_day_or_month_first_is_asked_only_if_it_changes_the_order(read):
    text = points_csv(lambda n: ["05/01/2020", "01/02/2020", "01/03/2020"][n - 1])
    with pytest.raises(sh.ShapehashError, match="--date-order"):
        len(read(text))
    assert coordinates(read(text, date_order="dmy")) == TRACKS
    assert coordinates(read(text, time="none"))[1] == TRACKS[1][::-1]


def test_tracks_from_parquet_point_features_and_named_columns(read, tmp_path):
    frame = pandas.DataFrame(POINTS, columns=["ship", "when", "east", "north"])
    timed = frame.assign(when=pandas.to_datetime(frame["when"], utc=True))
    names = {"id": "ship", "time": "when"}
    data = read(timed.to_parquet(), "a.parquet", x="east", y="north", **names)
    assert (coordinates(data), data.crs) == (TRACKS, None)
    places = geopandas.points_from_xy(frame["east"], frame["north"], crs=4326)
    geopandas.GeoDataFrame(frame[["ship", "when"]], geometry=places).to_file(tmp_path / "a.shp")
    assert coordinates(sh.read(tmp_path / "a.shp", **names)) == TRACKS


def test_parts_heights_and_separate_dates(read):
    text = "date,time,x,y,h,leg\n2020-01-02,01:00,2,0,7,b\n"
    text += "2020-01-01,23:00,1,0,6,a\n2020-01-01,9:00,0,0,5,a\n"
    data = read(text, id="file", z="h", part="leg")
    assert data.ids == ["table.csv"]
    assert (
        data.items[0].wkt == "GEOMETRYCOLLECTION Z (LINESTRING Z (0 0 5, 1 0 6), POINT Z (2 0 7))"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (LONG + "02,k,-1\n", r"item '02' \(.*table.csv, line 3\) has the weight -1 at key 'k'"),
        (LONG + "02,k,NaN\n", "has the weight nan at key 'k'"),
        (LONG + "02,k,many\n", "line 7 has 'many', not a number, in the column 'weight'"),
        (LONG + ",k,1\n", "line 7 has no id"),
        (LONG + "02,k,1,2\n", "line 7 has 4 cells but the header has 3"),
        (LONG + '02,"k,1\n', "broken at line 7"),
        ('id,key,weight\na,k,"1,200"\n', "--decimal"),
        ("id;key;weight\na;k;300\na;l;1.200\n", "point in '1.200' .* --decimal"),
        ("id,key,weight\na,k\0,1\n", "NUL byte"),
        ("doc,name,n\n1,a,2\n", "not clear what the table holds.*--key"),
        ("id,a,a\nx,1,2\n", "both named 'a'"),
        ("lon,lat\n1,2\n", "which track.*--id"),
        ("id,lon,lat\na,1,nan\n", r"unusable, at 1 of 1 points \(line 2\): no position"),
        ("id,lon,lat\na,37,-122\n", "columns may be swapped"),
        ("id,time,x,y\na,soon,1,2\n", "line 2 has the time 'soon'.*--time"),
        ("id,wkt\na,POLYGON ((0 0\n", "geometry at line 2 is broken"),
    ],
)
def test_mistakes_name_their_place_and_leave_no_index(run, tmp_path, text, cause):
    (tmp_path / "table.csv").write_text(text, "utf-8")
    assert re.search(cause, run("add", "index", "table.csv", fails=True).err)
    assert not (tmp_path / "index").exists()


def test_a_row_of_weights_may_start_with_null(tmp_path):
    (tmp_path / "a.jsonl").write_text("[null, 2]\n[1, 2]\n")
    assert sh.read(tmp_path / "a.jsonl").items == [{1: 2}, {0: 1, 1: 2}]
