"""Parquet is kept with its types, metadata and partition columns."""

import datetime
import decimal
import json
from pathlib import Path

import geopandas
import pandas
import pyarrow as pa
import pyarrow.parquet as pq
import pyproj
import pytest
import shapely

import shapehash as sh

BOXES = [shapely.box(x, 0, x + 1, 1) for x in (0, 0, 5, 9)]
WKB = pa.array(shapely.to_wkb(BOXES))
TYPED = pa.table(
    {
        "view": pa.array(list("abcd"), pa.string_view()),
        "views": pa.array([["a"], None, [], ["b"]], pa.list_(pa.string_view())),
        "category": pa.array(list("abcd")).dictionary_encode(),
        "decimal": [decimal.Decimal("1.10")] * 4,
        "nanos": pa.array([1700000000123456789] * 4, pa.timestamp("ns", "Europe/Paris")),
        "clock": [datetime.time(1, 2)] * 4,
        "span": pa.array([5] * 4, pa.duration("s")),
        "struct": [{"a": 1.5, "b": "x"}] * 4,
        "map": pa.array([[("k", "v")]] * 4, pa.map_(pa.string(), pa.string())),
        "huge": pa.array([2**64 - 1] * 4, pa.uint64()),
        "small": pa.array([1, None, None, 2], pa.int8()),
        "bytes": [b"\0\xff"] * 4,
        "nothing": pa.nulls(4),
        "geometry": WKB.cast(pa.binary_view()),
    },
    metadata={"by": "us"},
)


def without_second(table):
    return pa.concat_tables([table[:1], table[2:]])


@pytest.mark.parametrize("source", ["a.parquet", "parts"])
def test_types_and_metadata(run, source):
    Path("parts").mkdir()
    pq.write_table(TYPED, "a.parquet", compression="gzip")
    pq.write_table(TYPED[:3], "parts/0.parquet", compression="gzip")
    pq.write_table(TYPED[3:], "parts/1.parquet")
    assert "Note" not in run("dedupe", source, "--keep", "k.parquet").err
    before, after = pq.read_table("a.parquet"), pq.read_table("k.parquet")
    assert after.schema.equals(before.schema, check_metadata=True)
    assert after.to_pylist() == without_second(before).to_pylist()
    assert pq.read_metadata("k.parquet").row_group(0).column(0).compression == "GZIP"


@pytest.mark.parametrize("encoding", ["WKB", "geoarrow"])
@pytest.mark.parametrize(
    "index",
    [pandas.RangeIndex(10, 18, 2), pandas.RangeIndex(4, name="n"), pandas.Index(list("wxyz"))],
)
def test_geopandas_reads_the_same_frame(run, encoding, index):
    frame = geopandas.GeoDataFrame({"v": pandas.array([1, 2, None, 4])}, geometry=BOXES, crs=32632)
    frame = frame.assign(centre=frame.centroid).set_axis(index)
    frame.to_parquet("a.parquet", geometry_encoding=encoding, write_covering_bbox=True)
    run("dedupe", "a.parquet", "--keep", "k.parquet")
    kept = geopandas.read_parquet("k.parquet")
    pandas.testing.assert_frame_equal(kept, frame.iloc[[0, 2, 3]])
    assert kept.crs == frame.crs
    assert pq.read_metadata("k.parquet").schema.equals(pq.read_metadata("a.parquet").schema) == (
        index[0] == "w"
    )


def test_a_plain_range_index_counts_the_rows_that_are_left(run):
    geopandas.GeoDataFrame(geometry=BOXES).to_parquet("a.parquet")
    run("dedupe", "a.parquet", "--keep", "k.parquet")
    schema = pq.read_schema("k.parquet")
    assert (schema.names, schema.pandas_metadata["index_columns"][0]["stop"]) == (["geometry"], 3)


def test_partition_columns(run):
    table = pa.table({"geometry": WKB, "city": ["a/b", "a/b", "c", "c"], "year": [1, 1, 2, None]})
    pq.write_to_dataset(table, "top=1/hive", partition_cols=["city", "year"])
    run("dedupe", "top=1/hive", "--keep", "k.parquet")
    assert pq.read_table("k.parquet").to_pylist() == without_second(table).to_pylist()
    assert "partition" not in run("dedupe", "top=1/hive", "--keep", "k.csv").err
    assert [row["city"] for row in sh.read("k.csv").properties] == ["a/b", "c", "c"]


def test_histograms_with_rows_in_several_files(run):
    table = pa.table({"id": list("abcabc"), "key": list("xxxyyz"), "weight": [1] * 6})
    pq.write_to_dataset(table, "long", max_rows_per_file=4, row_group_size=4)
    for name in "k.parquet", "k.csv":
        run("dedupe", "long", "--keep", name)
        assert sh.read(name).items == [{"x": 1, "y": 1}, {"x": 1, "z": 1}]


class Wkb(pa.ExtensionType):
    def __init__(self, description):
        self.description = description
        super().__init__(pa.binary(), "geoarrow.wkb")

    def __arrow_ext_serialize__(self):
        return json.dumps(self.description).encode()

    @classmethod
    def __arrow_ext_deserialize__(cls, storage, text):
        return cls(json.loads(text))


@pytest.mark.skipif(int(pa.__version__.split(".")[0]) < 21, reason="needs the GEOMETRY type")
@pytest.mark.parametrize(
    "description",
    [{}, {"crs": "srid:5070"}, {"crs": pyproj.CRS(32632).to_json_dict()}, {"edges": "spherical"}],
)
def test_parquets_own_geometry_type(run, description):
    table = pa.table({"geometry": Wkb(description).wrap_array(WKB)})
    pq.write_table(table, "a.parquet", store_schema=False)
    run("dedupe", "a.parquet", "--keep", "k.parquet")
    before, after = (pq.read_metadata(f"{n}.parquet").schema.column(0).logical_type for n in "ak")
    assert str(before).startswith("Geo")
    assert after.to_json() == before.to_json()


def test_parts_whose_types_differ(run):
    for name, value, box in [("a", None, WKB[:1]), ("b", 1, WKB[2:3]), ("c", "x", WKB[3:])]:
        pq.write_table(pa.table({"v": [value], "geometry": box}), f"{name}.parquet")
    run("dedupe", "a.parquet", "b.parquet", "--keep", "k.parquet")
    assert pq.read_table("k.parquet", columns=["v"]).to_pydict() == {"v": [None, 1]}
    said = run("dedupe", "b.parquet", "c.parquet", "--keep", "k.parquet").err
    assert "is a conversion" in said
    assert "text for values of mixed types in the column 'v'" in said


def test_a_long_table_over_many_batches(run):
    rows = range(70_000)
    table = pa.table(
        {
            "id": [n % 3 for n in rows],
            "key": [n % 3 // 2 for n in rows],
            "weight": [1] * len(rows),
            "note": pa.array(map(str, rows), pa.string_view()),
        }
    )
    pq.write_table(table, "a.parquet")
    run("dedupe", "a.parquet", "--keep", "k.parquet")
    assert pq.read_table("k.parquet")["note"].to_pylist() == [str(n) for n in rows if n % 3 != 1]


@pytest.mark.parametrize("extension", ["geojson", "gpkg", "shp", "csv"])
def test_every_type_converts_with_a_note(run, extension):
    pq.write_table(TYPED, "a.parquet")
    said = run("dedupe", "a.parquet", "--keep", f"k.{extension}").err
    assert "the metadata key 'by'" in said
    assert "'decimal'" in said
    assert ("'struct'" in said) == (extension != "geojson")
    assert "123456789" in Path(f"k.{extension}").read_text("latin-1") or "'nanos'" in said


@pytest.mark.parametrize("year", [2020, 9999])
def test_sparks_timestamps(run, year):
    table = pa.table({"until": [datetime.datetime(year, 12, 31)] * 4, "geometry": WKB})
    pq.write_table(table, "a.parquet", use_deprecated_int96_timestamps=True, store_schema=False)
    run("dedupe", "a.parquet", "--keep", "k.parquet")
    kept = pq.ParquetFile("k.parquet", coerce_int96_timestamp_unit="us")
    assert kept.schema.column(0).physical_type == "INT96"
    assert kept.read().to_pylist() == without_second(table).to_pylist()
