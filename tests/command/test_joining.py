"""dedupe and match."""

import json
import os

import geopandas
import pandas
import pytest
from shapely import box
from support.shapes import BOW_TIE, write_geojson

CHAIN = [box(0, 0, 10, 10), box(50, 0, 60, 10), box(1, 0, 11, 10), None, box(2, 0, 12, 10)]


@pytest.fixture
def chain(run):
    """a is like c and c is like e, but a is not like e."""
    properties = [{"height": n, "tags": [n]} for n in range(5)]
    return write_geojson("chain.geojson", CHAIN, list("abcde"), properties)


def test_dedupe_gives_csv_and_a_summary(run, chain):
    result = run("dedupe", chain)
    assert result.header == ["left", "right", "iou", "left_covered", "right_covered"]
    assert result.pairs == [("a", "c"), ("c", "e")]
    assert result.scores == pytest.approx([9 / 11, 9 / 11])
    assert "skipped for null geometry: 'd'" in result.err
    assert "2 pairs by route boxes; 5 read, 4 used, 0 repaired, 1 skipped." in result.err
    assert len(run("dedupe", chain, "--threshold", 0.6, "--method", "lsh").rows) == 3
    assert run("dedupe", chain, "--threshold", 0.9).out.count("\n") == 1


def test_groups(run, chain):
    assert run("dedupe", chain, "--groups").out == "group,id\n0,a\n0,c\n0,e\n"
    assert run("dedupe", chain, "--groups", "-t", 1).out == "group,id\n"


@pytest.mark.parametrize("flags", [[], ["--groups"]])
def test_keep_copies_all_but_those_that_match_a_kept_one(run, chain, flags):
    run("dedupe", chain, "--keep", "kept.geojson", *flags)
    with open(chain) as before, open("kept.geojson") as after:
        features = json.load(before)["features"]
        assert json.load(after)["features"] == [features[n] for n in (0, 1, 3, 4)]


def test_keep_between_formats_and_from_an_index(run, chain):
    run("dedupe", chain, "--keep", "kept.parquet")
    kept = geopandas.read_parquet("kept.parquet")
    assert (list(kept["id"]), list(kept["height"])) == (list("abde"), [0, 1, 3, 4])
    assert list(kept.geometry) == [CHAIN[0], CHAIN[1], None, CHAIN[4]]

    run("add", "index", chain)
    run("remove", "index", "a")
    assert run("dedupe", "index", "--keep", "stored.geojson").pairs == [("c", "e")]
    stored = geopandas.read_file("stored.geojson")
    assert (list(stored["id"]), list(stored["height"])) == (["b", "c"], [1, 2])


def test_one_to_one_takes_the_best_first(run):
    a = write_geojson("a.geojson", [box(0, 0, 10, 1), box(0, 0, 9, 1)])
    b = write_geojson("b.geojson", [box(0, 0, 9, 1), box(0, 0, 8, 1)])
    assert run("match", a, b).pairs == [("0", "0"), ("0", "1"), ("1", "0"), ("1", "1")]
    assert run("match", a, b, "--one-to-one").pairs == [("0", "1"), ("1", "0")]


def test_files_in_different_systems_are_reprojected(run):
    a = write_geojson("a.geojson", [box(9, 45, 9.001, 45.001)])
    geopandas.read_file(a).to_crs(32632).to_parquet("b.parquet")
    assert run("match", a, "b.parquet").scores == pytest.approx([1], abs=1e-6)

    geopandas.read_parquet("b.parquet").set_crs(None, allow_override=True).to_parquet("c.parquet")
    assert "--crs" in run("match", a, "c.parquet", fails=True).err


def test_metres_in_a_file_that_claims_degrees(run):
    path = write_geojson("metres.geojson", [box(5e5, 4e6, 5e5 + 9, 4e6 + 9)] * 2)
    assert "--crs" in run("dedupe", path, fails=True).err
    assert run("dedupe", path, "--crs", "EPSG:32632").scores == [1]
    assert run("dedupe", path, "--crs", "none").scores == [1]


@pytest.mark.parametrize("threshold", [0.8, 1])
@pytest.mark.parametrize("name", ["out.csv", "out.jsonl", "out.parquet"])
def test_output_files(run, chain, name, threshold):
    assert run("dedupe", chain, "-o", name, "-t", threshold).out == ""
    read = {"csv": pandas.read_csv, "parquet": pandas.read_parquet}.get(name[4:])
    table = read(name) if read else pandas.read_json(name, lines=True)
    assert list(table.get("right", [])) == (["c", "e"] if threshold < 1 else [])


def test_skipped_records_can_be_traced(run, chain):
    run("dedupe", chain, "--skipped", "skipped.csv")
    assert pandas.read_csv("skipped.csv").values.tolist() == [[chain, 3, "d", "null geometry"]]


def test_ids_stay_text(run):
    ids = ["=1+1", "-5", "007", 'a,"b"\r\nc', "@x", 2**64 + 1]
    path = write_geojson("ids.geojson", [BOW_TIE] * len(ids), ids)
    result = run("dedupe", path, "--groups")
    assert [id_ for _, id_ in result.rows] == ["'=1+1", *ids[1:4], "'@x", str(ids[5])]
    assert "6 repaired" in result.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["absent.geojson"], "absent.geojson: No such file"),
        (["chain.geojson", "-t", "80"], "threshold must be"),
        (["chain.geojson", "--id", "name"], "no column 'name'; the columns are: 'height', 'tags'"),
        (["chain.geojson", "--crs", "Mars"], "'Mars' is not a known CRS"),
        (["chain.geojson", "--keep", "chain.geojson"], "already an input"),
        (["chain.geojson", "-o", "out.xyz"], "must end with"),
        (["chain.geojson", "-o", "absent/out.csv"], "no folder"),
    ],
)
def test_mistakes_get_one_plain_message(run, chain, arguments, cause):
    result = run("dedupe", *arguments, fails=True)
    assert cause in result.err
    assert (result.out, result.err.count("\n"), os.listdir()) == ("", 1, [chain])
