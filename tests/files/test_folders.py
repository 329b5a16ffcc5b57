"""Folders as Spark, Hive, Delta and Dask write them."""

import json
import shutil
from pathlib import Path

import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely

import shapehash as sh

BOX = shapely.box(0, 0, 1, 1)
FEATURE = {"type": "Feature", "geometry": BOX.__geo_interface__, "properties": {"n": 1}}
WRITERS = {
    "polygons.parquet": lambda path: pq.write_table(pa.table({"geometry": [BOX.wkb]}), path),
    "polygons.csv": lambda path: path.write_text(f'n,wkt\n1,"{BOX.wkt}"\n'),
    "polygons.geojson": lambda path: path.write_text(json.dumps(FEATURE)),
    "wide.parquet": lambda path: pq.write_table(pa.table({"a": [1], "b": [2]}), path),
    "wide.csv": lambda path: path.write_text("a,b\n1,2\n"),
    "wide.jsonl": lambda path: path.write_text('{"a": 1, "b": 2}\n'),
    "long.parquet": lambda path: pq.write_table(pa.table({"key": ["a"], "count": [1]}), path),
    "long.jsonl": lambda path: path.write_text('{"key": "a", "count": 1}\n'),
    "points.csv": lambda path: path.write_text("x,y\n0,0\n1,1\n"),
}


def write(path, name=None):
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    WRITERS[name or Path(path).name](Path(path))


@pytest.mark.parametrize("name", WRITERS)
def test_partitions_are_columns(run, name):
    for site, year in ("7", 2020), ("007", 2020), ("a%2Fb", 2021):
        write(f"hive/year={year}/site={site}/{name}")
    result = run("dedupe", "hive", "--id", "site", "--within", "year", "--columns", "year")
    assert [(*row[:2], *row[-2:]) for row in result.rows] == [("007", "7", "2020", "2020")]
    assert sh.read("hive", id="site").ids == ["007", "7", "a/b"]


@pytest.mark.parametrize("name", ["wide.parquet", "wide.csv", "wide.jsonl"])
@pytest.mark.parametrize("folders", ["year=2020", "x=1/y=2", "key=k/count=3"])
def test_partitions_are_never_weights(tmp_path, name, folders):
    write(tmp_path / folders / name)
    assert sh.read(tmp_path).items == [{"a": 1, "b": 2}]


def test_a_partition_that_the_files_store_too_is_no_weight(tmp_path):
    write(tmp_path / "a=1" / "wide.parquet")
    assert sh.read(tmp_path, kind="histograms").items == [{"b": 2}]


def test_partitions_have_the_types_that_arrow_gives_them(tmp_path):
    table = pa.table({"geometry": [BOX.wkb] * 3, "n": [1, 20, None], "code": ["1", "2", "x"]})
    pq.write_to_dataset(table, tmp_path, partition_cols=["code", "n"])
    assert sh.read(tmp_path).properties == table.drop_columns("geometry").to_pylist()


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("polygons.parquet", "_temporary/0/polygons.parquet"),
        ("polygons.parquet", "year=1/_staging/polygons.parquet"),
        ("polygons.csv", "_temporary/0/polygons.csv"),
        ("polygons.parquet", "_delta_log/wide.jsonl"),
    ],
)
def test_bookkeeping_is_not_data(tmp_path, name, other, packed):
    folder = tmp_path / "_table"
    write(folder / "_n=1" / name)
    write(folder / other)
    data = sh.read(shutil.make_archive(folder, "zip", folder) if packed else folder)
    assert len(data) == 1
    assert repr(next(part for part in other.split("/") if part[0] == "_")) in data.notes[0]
    assert any("Delta log is not applied" in note for note in data.notes) == ("delta" in other)


def test_other_names_with_an_underscore_are_data(tmp_path):
    write(tmp_path / "_raw" / "_DSC1.geojson", "polygons.geojson")
    assert len(sh.read(tmp_path)) == 1


def test_files_are_in_the_order_of_their_numbers(tmp_path):
    names = [f"part.{number}.parquet" for number in range(12)]
    for name in names:
        write(tmp_path / name, "polygons.parquet")
    assert sh.read(tmp_path, id="file").ids == names


@pytest.mark.parametrize(
    "index", [pandas.RangeIndex(10, 610, 2), pandas.Index([5, *range(9, 308)])]
)
def test_a_pandas_index_is_a_column_and_never_a_weight(tmp_path, index):
    table = pandas.DataFrame({"a": 1, "b": 2}, index.rename("sample"))
    table.to_parquet(tmp_path / "a.parquet")
    assert sh.read(tmp_path).items == [{"a": 1, "b": 2}] * 300
    assert sh.read(tmp_path, id="sample").ids == index.tolist()
    table.rename_axis("id").to_parquet(tmp_path / "a.parquet")
    assert sh.read(tmp_path).ids == index.tolist()


LONG = pa.table(
    {"id": list("abacbcd"), "key": ["1", "1", "2", "1", "x", "1", "2"], "count": range(1, 8)}
)
SUMS = {"a": {"1": 1, "2": 3}, "b": {"1": 2, "x": 5}, "c": {"1": 10}, "d": {"2": 7}}


@pytest.mark.parametrize("rows", [1, 2, 3, 4])
def test_a_long_table_is_the_same_in_any_number_of_files(tmp_path, rows):
    for start in range(0, len(LONG), rows):
        pq.write_table(LONG.slice(start, rows), tmp_path / f"{start}.parquet")
    data = sh.read(tmp_path)
    assert list(zip(data.ids, data.items, strict=True)) == list(SUMS.items())
    assert "rows in several files, which add up" in data.notes[0]
    with sh.HistogramIndex() as index:
        index.add(sh.read(tmp_path))
        assert index.search(SUMS["c"], threshold=1).right.tolist() == ["c"]


def test_other_files_keep_their_items_apart(tmp_path):
    for name in "ab":
        pq.write_table(LONG, tmp_path / f"{name}.parquet")
        LONG.to_pandas().to_csv(tmp_path / f"{name}.csv", index=False)
    parts = sorted(tmp_path.glob("*.parquet"))
    assert sh.read(parts, row_ids=True).items == [*SUMS.values()] * 2
    assert sh.read(parts, id="file").items == [{"1": 13, "2": 10, "x": 5}] * 2
    with pytest.raises(sh.InputError, match="ids must be unique"):
        len(sh.read(tmp_path))


def test_nan_in_a_wide_parquet_table_is_a_blank(tmp_path):
    table = pa.table({"a": [1.0, None], "b": [float("nan"), 2.0]})
    pq.write_table(table, tmp_path / "a.parquet")
    assert sh.read(tmp_path).items == [{"a": 1}, {"b": 2}]
