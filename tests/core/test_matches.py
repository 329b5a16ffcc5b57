"""Properties in results, sparse arrays of scores, and pickling."""

import copy
import gc
import json
import pickle
import weakref
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pyarrow.parquet
import pytest
from sklearn.cluster import DBSCAN
from support.judges import CASES, COUNT
from support.shapes import FRAME, crowd, write_geojson

import shapehash as sh

BIG = 2**60 + 1
ROWS = [{"name": "=a", "n": BIG, "covered": 1}, {"name": "b", "n": None}, {"name": None, "n": 3}]


@pytest.fixture
def town(run):
    return write_geojson("a.geojson", [FRAME] * 3, list("xyz"), ROWS)


def cells(table, names):
    return [table[name].to_pylist() for name in names.split()]


def test_properties_of_both_sides_follow_the_other_columns(town):
    matches = sh.polygons.pairs(sh.read(town))
    table = matches.to_arrow(columns=["name", "N", "covered"])
    assert table.column_names == [
        *matches.to_arrow().column_names,
        *["left_name", "right_name", "left_N", "right_N", "left_covered_", "right_covered_"],
    ]
    assert cells(table, "left_name right_name left_N left_covered") == [
        ["=a", "=a", "b"], ["b", None, None], [BIG, BIG, None], [1, 1, 1],
    ]  # fmt: skip
    assert matches.to_pandas(columns="n")["left_n"].tolist() == [BIG, BIG, pandas.NA]
    with pytest.raises(sh.ShapehashError, match="no column 'nmae'; the columns are: 'name'"):
        matches.to_pandas(columns=["nmae"])


def test_a_frame_that_is_changed_afterwards_still_gives_the_right_properties():
    shapes = crowd(40)
    frame = geopandas.GeoDataFrame({"n": range(40)}, geometry=shapes, index=range(99, 59, -1))
    matches = sh.polygons.pairs(shapes, frame, threshold=0.3)
    frame["n"] = -1
    table = matches.to_pandas(columns=["n", "geometry"])
    assert list(table)[5:] == ["right_n", "right_geometry"]  # the left side has neither
    assert table["right_n"].tolist() == matches.right.tolist()
    assert table["right_geometry"].tolist() == list(shapes[matches.right])
    assert matches.to_arrow(columns="geometry")["right_geometry"][0].as_py() == shapes[0].wkt


def test_stored_properties_are_read_by_id_even_after_closing(town, monkeypatch):
    with sh.PolygonIndex("index") as index, sh.PolygonIndex() as in_memory:
        for one in index, in_memory:
            one.add(sh.read(town))
        matches, lost = (
            one.search(FRAME, where={"name": ["b", None]}) for one in (index, in_memory)
        )
        index.remove("x")
        index.compact()  # which renumbers the rows
    monkeypatch.chdir("..")
    assert cells(matches.to_arrow(columns="n"), "right right_n") == [["y", "z"], [None, 3]]
    with pytest.raises(sh.ShapehashError, match="closed"):
        lost.to_pandas(columns="n")


@pytest.mark.parametrize("source", ["a.geojson", "index"])
def test_the_flag_in_each_output(run, town, source):
    run("add", "index", town)
    result = run("dedupe", source, "--columns", "name,n")
    assert result.header[5:] == ["left_name", "right_name", "left_n", "right_n"]
    assert result.rows[0][5:] == ["'=a", "b", str(BIG), ""]
    groups = run("dedupe", source, "--columns", "name", "--columns", "n", "--groups")
    assert (groups.header, groups.rows[2]) == (["group", "id", "name", "n"], ["0", "z", "", "3"])
    for name in "out.jsonl", "out.parquet", "out.gpkg":
        run("dedupe", source, "--columns", "n", "-o", name)
    assert json.loads(Path("out.jsonl").read_text().splitlines()[0])["left_n"] == BIG
    assert pandas.read_parquet("out.parquet")["right_n"].fillna(0).tolist() == [0, 3, 3]
    assert geopandas.read_file("out.gpkg")["right_n"].fillna(0).tolist() == [0, 0, 3, 3, 3, 3]
    assert (
        "no column 'm'" in run("dedupe", source, "--columns", "m", "-o", "new.csv", fails=True).err
    )
    assert not Path("new.csv").exists()


def test_a_column_that_one_side_lacks(run, town):
    run("add", "index", town)
    write_geojson("q.geojson", [FRAME], properties=[{"by": "me"}])
    for command in ["search", "index", "q.geojson"], ["match", "q.geojson", town]:
        result = run(*command, "--columns", "by,name")
        assert (result.header[5:], result.rows[1][5:]) == (["left_by", "right_name"], ["me", "b"])
    some = run("dedupe", town, "q.geojson", "--columns", "name", fails=True)
    assert "q.geojson: there is no column 'name'" in some.err


def test_a_streamed_column_has_one_type_though_it_starts_with_nulls(run):
    rows = [{"n": None if n < 1500 else n} for n in range(2000)]
    write_geojson("a.geojson", crowd(2000, side=300), properties=rows, crs=None)
    run("dedupe", "a.geojson", "--columns", "n", "-o", "out.parquet")
    late = pandas.read_parquet("out.parquet").query("left >= 1500")
    assert late["left_n"].tolist() == late["left"].tolist() != []


@pytest.mark.parametrize("name", ["boxes", "dense", "frechet"])
def test_a_sparse_array_holds_the_scores_by_position(name):
    case = CASES[name]
    expected = np.where(case.matching(), case.scores(), 0)
    off_diagonal = expected * (1 - np.eye(COUNT))
    assert case.call("pairs", case.items).to_sparse().toarray() == pytest.approx(off_diagonal)
    two_sides = case.call("pairs", case.items[:9], case.items).to_sparse()
    assert two_sides.toarray() == pytest.approx(expected[:9])
    with case.index_class(**case.settings) as index:
        index.add(case.items, ids=[f"n{n}" for n in range(COUNT)])
        index.remove(["n0", "n100"])
        left = [int(id_[1:]) for id_ in index]
        pairs, found = index.pairs(**case.options), index.search(case.items[:9], **case.options)
    assert pairs.to_sparse().toarray() == pytest.approx(off_diagonal[left][:, left])
    assert found.to_sparse().toarray() == pytest.approx(expected[:9, left])


def test_dbscan_gets_the_same_clusters_as_from_all_the_distances():
    case, twice = CASES["frechet"], [*range(COUNT), *range(30)]  # the copies are at distance 0
    sparse = sh.trajectories.pairs(case.items[twice], radius=1.5, metric="frechet").to_sparse()
    clustering = DBSCAN(eps=1.5, min_samples=2, metric="precomputed")
    expected = clustering.fit_predict(case.scores()[twice][:, twice])
    assert clustering.fit_predict(sparse).tolist() == expected.tolist()
    assert (expected.min(), expected.max() > 5) == (-1, True)


def test_matches_pickle_without_their_inputs(town):
    matches = sh.polygons.pairs(sh.read(town))
    loaded = pickle.loads(pickle.dumps(matches))
    assert (list(loaded), loaded.to_sparse().nnz) == (list(matches), 6)
    with pytest.raises(sh.ShapehashError, match="before pickling"):
        loaded.to_pandas(columns="name")


@pytest.mark.parametrize(
    "flags", [[], ["--within", "n"], ["--groups"], ["-t", 1, "--within", "id"]]
)
def test_ids_of_an_index_have_one_type_whichever_match(run, flags):
    rows = [{"n": 1, "id": n} for n in range(3)]
    run(
        "add", "index", write_geojson("a.geojson", [FRAME, FRAME, crowd(1)[0]], [1, 2, "far"], rows)
    )
    run("dedupe", "index", *flags, "-o", "out.parquet", "--columns", "n")
    types = {field.name: str(field.type) for field in pyarrow.parquet.read_schema("out.parquet")}
    assert {types[name] for name in ("left", "right", "id") if name in types} == {"string"}
    assert types.get("left_n", types.get("n")) == "int64"


def test_copies_keep_their_properties_and_no_file_open(town):
    index = sh.PolygonIndex("index")
    index.add(sh.read(town))
    matches, store = index.search(FRAME, k=1), weakref.ref(index._store)
    del index
    gc.collect()
    assert store() is None
    for same in matches, copy.copy(matches), copy.deepcopy(matches):
        assert same.to_pandas(columns=iter(["name"]))["right_name"].tolist() == ["=a"]
    assert matches.to_arrow(columns=None) == matches.to_arrow()
