"""A table in memory is read as the same table in a file is."""

import pickle

import duckdb
import geopandas
import numpy as np
import pandas
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import shapehash as sh

BOXES = [shapely.box(0, 0, 1, 1), shapely.box(5, 5, 6, 6), shapely.box(0, 0, 1, 1)]
POINTS = {
    "trip": list("aabbcc"),
    "lon": [8.0, 8.1, 8.0, 8.1, 8.1, 8.0],
    "lat": [47.0, 47.0, 47.3, 47.3, 47.0, 47.0],
    "time": [1, 2, 1, 2, 2, 1],
}
# In each, the first item and the third are the same.
TABLES = {
    "wide": ("histograms", {"id": [1000, 1001, 1002], "cat": [5, 0, 5], "dog": [0, 5, None]}),
    "long": ("histograms", {"id": [7, 8, 9, 7], "key": [1, 2, 1, 1], "weight": [1, 2, 3, 2]}),
    "points": ("trajectories", POINTS),
    "wkb": ("polygons", {"id": list("abc"), "shape": shapely.to_wkb(BOXES).tolist()}),
    "wkt": ("polygons", {"n": [1, 2, 3], "geometry": shapely.to_wkt(BOXES).tolist()}),
}
FORMS = {
    "pandas": pa.Table.to_pandas,
    "polars": polars.from_arrow,
    "lazy": lambda table: polars.from_arrow(table).lazy(),
    "arrow": lambda table: table,
    "batch": lambda table: table.to_batches()[0],
    "stream": lambda table: table.to_reader(2),
    "duckdb": duckdb.from_arrow,
}
INDEXES = {
    "histograms": sh.HistogramIndex,
    "trajectories": sh.TrajectoryIndex,
    "polygons": sh.PolygonIndex,
}


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_read_as_its_file_is(tmp_path, name, form):
    kind, columns = TABLES[name]
    pq.write_table(pa.table(columns), tmp_path / "a.parquet")
    file, functions = sh.read(tmp_path / "a.parquet"), getattr(sh, kind)

    def table():
        return FORMS[form](pa.table(columns))

    for data in sh.read(table()), pickle.loads(pickle.dumps(sh.read(table()))):
        assert (data.kind, data.crs, data.ids) == (kind, file.crs, file.ids)
        assert list(data.items) == list(file.items)
    layout = file.notes[-1].replace(str(file), "the table")
    matches = functions.pairs(table())
    assert [match[:2] for match in matches] == [(0, 2)]
    assert layout in matches.reports[0].notes
    assert functions.groups(table()) == [[0, 2]]
    assert functions.dedupe(table()).kept.tolist() == [0, 1]
    with INDEXES[kind]() as index:
        assert layout in index.add(table()).notes
        assert list(index) == file.ids
        assert index.search(table(), k=1).right.tolist() == [*file.ids[:2], file.ids[0]]


@pytest.mark.parametrize("rows", [0, 1, 256, 257, 17000])
def test_every_row_is_read(rows):
    table = pa.table({"id": np.arange(rows) + 5, "a": np.arange(rows) + 1, "b": np.zeros(rows)})
    data = sh.read(table, kind="histograms")
    assert dict(zip(data.ids, data.items, strict=True)) == {
        n + 5: {"a": n + 1} for n in range(rows)
    }


def test_options_go_to_read():
    table = pandas.DataFrame({"bus": [1, 1], "e": [5e5, 6e5], "n": [5e6, 5e6]})
    with pytest.raises(sh.InputError, match=r"the table: .*read\(table"):
        sh.trajectories.pairs(table)
    data = sh.read(table, id="bus", x="e", y="n", crs=32632)
    assert (data.ids, data.crs, data.items[0].length) == ([1], "EPSG:32632", 1e5)


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow", "parquet"])
def test_arrow_geometries_keep_their_crs(tmp_path, encoding):
    frame = geopandas.GeoDataFrame({"n": [1, 2, 3]}, geometry=BOXES, crs=32632)
    frame.to_parquet(tmp_path / "a.parquet")
    is_file = encoding == "parquet"
    table = (
        pq.read_table(tmp_path / "a.parquet")
        if is_file
        else frame.to_arrow(geometry_encoding=encoding)
    )
    data = sh.read(table)
    assert data.crs == "EPSG:32632"
    assert shapely.equals(data.items, BOXES).all()
    assert data.properties == [{"n": 1}, {"n": 2}, {"n": 3}]


def test_a_frame_of_points_holds_tracks():
    points = geopandas.points_from_xy(POINTS["lon"], POINTS["lat"], crs=4326)
    frame = geopandas.GeoDataFrame({n: POINTS[n] for n in ("trip", "time")}, geometry=points)
    with sh.TrajectoryIndex() as index:
        index.add(frame)
        assert list(index.pairs(radius=50, metric="frechet")) == [("a", "c", 0)]


@pytest.mark.parametrize("form", ["pandas", "polars", "arrow"])
@pytest.mark.parametrize(
    ("names", "north", "apart"),
    [(("lon", "lat"), 0, 110_574), (("x", "y"), 0, 1), (("lon", "lat"), 5e6, 1)],
)
def test_frames_of_longitude_and_latitude_are_in_degrees(form, names, north, apart):
    a, b = (FORMS[form](pa.table([[0, 1e-3], [y, y]], names)) for y in (north, north + 1))
    matches = sh.trajectories.pairs([a, b], radius=1e6, metric="frechet")
    assert matches.score.tolist() == [pytest.approx(apart, rel=1e-3)]
    assert ("in degrees" in matches.reports[0].notes[0]) == (apart > 1)
    with sh.TrajectoryIndex() as index:
        index.add(a)
        assert index.search(b, metric="frechet").score.tolist() == matches.score.tolist()


@pytest.mark.parametrize(
    "names",
    [["7", "8"], [7, 8], [7, "b"], ["x", "y"], ["only"], ["id", *"abcdefghijklmnopqrstuvwxyz"]],
)
def test_plain_weights_keep_their_keys_and_positions(names):
    rows = pandas.Index([5, 9], name="id" if "id" not in names else None)
    frame = pandas.DataFrame([range(1, len(names) + 1)] * 2, rows, names)
    with sh.HistogramIndex() as index:
        index.add(frame)
        assert index.get(1) == {name: n for n, name in enumerate(names, 1)}
        index.add(frame, ids=frame.index)
        assert list(index) == [0, 1, 5, 9]


def test_an_index_of_planar_tracks_stays_planar():
    frame = pandas.DataFrame({"lon": [8.0, 8.1], "lat": [47.0, 47.0]})
    with sh.TrajectoryIndex() as index:
        index.add(frame.to_numpy())
        assert index.search(frame.assign(lat=48.0), metric="frechet").score.tolist() == [1]


@pytest.mark.parametrize("type_", [polars.Categorical, polars.Enum(["a", "u", "v"])])
def test_categories_of_polars(type_):
    table = {"id": ["a", "a"], "key": ["u", "v"], "count": [2, 3]}
    data = sh.read(polars.DataFrame(table, schema_overrides={"id": type_, "key": type_}))
    assert (data.ids, data.items) == (["a"], [{"u": 2, "v": 3}])


def test_a_named_index_is_a_column():
    long = pandas.DataFrame(TABLES["long"][1]).set_index("id")
    assert list(sh.histograms.pairs(long)) == [(0, 2, 1)]
    assert sh.read(pandas.DataFrame(TABLES["wide"][1]).set_index("id")).ids == [1000, 1001, 1002]


def test_a_column_that_where_names_is_no_key_of_a_query():
    frame = pandas.DataFrame({"year": [2020, 2021], "cat": [1, 1], "dog": [2, 2]})
    with sh.HistogramIndex() as index:
        index.add(sh.read(frame, ignore="year"))
        assert list(index.search(frame[:1], where={"year": 2021})) == [(0, 1, 1)]


def test_the_keys_of_a_transposed_table_are_not_its_columns():
    table = pandas.DataFrame({"gene": [7, 8], "7": [1, 2], "9": [3, 4]})
    assert sh.read(table, transpose=True).items == [{7: 1, 8: 2}, {7: 3, 8: 4}]


def test_repeated_ids_matter_only_where_they_are_used():
    frame = pandas.DataFrame({"id": [900, 900], "cat": [1, 0], "dog": [0, 1]})
    assert len(sh.histograms.pairs(frame, threshold=0)) == 0
    with sh.HistogramIndex() as index:
        with pytest.raises(sh.InputError, match="ids must be unique"):
            index.add(frame)
        assert index.add(frame, ids=["a", "b"]).added == 2


def test_ordered_categories_are_preferred_by_rank():
    grades = pandas.Categorical(["low", "high"], ["low", "high"], ordered=True)
    frame = pandas.DataFrame({"grade": grades, "cat": 1, "dog": 2})
    assert sh.histograms.dedupe(frame, prefer="max:grade").kept.tolist() == [1]


def test_a_column_vector_is_one_histogram():
    rows = np.arange(1, 13, dtype=np.float32).reshape(3, 4)
    with sh.HistogramIndex() as index:
        index.add([row.reshape(-1, 1) for row in rows])
        assert list(index.search(rows[2].reshape(-1, 1), k=1)) == [(0, 2, 1)]
    assert sh.histograms.jaccard(rows[0].reshape(-1, 1), rows[1]) == pytest.approx(10 / 26)
