"""Ids, properties, and all-or-nothing changes."""

import datetime
import sqlite3

import geopandas
import numpy as np
import pandas
import pytest
from shapely import Polygon, box
from support.shapes import BOW_TIE, FRAME, crowd

import shapehash as sh

SHAPES = crowd(40)
with np.errstate(invalid="ignore"):
    WITH_NAN = Polygon([(0, 0), (1, 0), (np.nan, 1)])


@pytest.fixture
def index(tmp_path):
    with sh.PolygonIndex(tmp_path / "a b?#%.shapehash") as index:
        yield index


def test_ids_come_back_as_given(index):
    ids = ["007", 7, "7", 2**53 + 1, 2**70, -1, "", "'); DROP TABLE items; --", "naïve\0😀"]
    index.add([box(3 * n, 0, 3 * n + 1, 1) for n in range(len(ids))], ids=ids)
    found = index.search([index.get(id_) for id_ in ids], k=1).right.tolist()
    assert [(type(id_), id_) for id_ in found] == [(type(id_), id_) for id_ in ids]
    assert np.int64(7) in index
    assert list(index) == ids
    assert not any(other in index for other in ("07", 2**53, 7.5, None))


def test_numbering_goes_on_and_never_reuses_an_id(index):
    index.add(SHAPES[:2])
    index.add(SHAPES[2], ids=np.array([10]))
    index.remove(10)
    index.add(SHAPES[3])
    assert [id_ for id_ in range(20) if id_ in index] == [0, 1, 11]


def test_get_returns_the_original_and_the_report_explains(index):
    report = index.add([BOW_TIE, None, FRAME], ids=list("abc"))
    assert (report.added, report.repaired, report.skipped) == (2, 1, {"b": "null geometry"})
    assert index.get("a") == BOW_TIE
    assert index.search(box(0, 0, 2, 2), k=1).score.tolist() == [0.5]
    with pytest.raises(KeyError, match="no item with the id 'b'"):
        index.get("b")


def test_properties_are_stored_as_strict_json(index):
    frame = pandas.DataFrame({"n": [2**60, 1], "x": [np.nan, 0.5]})
    index.add(SHAPES[:2], properties=frame)
    index.add(FRAME, ids="one", properties={"day": datetime.date(2020, 2, 1), "k": np.int32(3)})
    assert [index.properties(id_) for id_ in (0, 1, "one")] == [
        {"n": 2**60, "x": None},
        {"n": 1, "x": 0.5},
        {"day": "2020-02-01", "k": 3},
    ]


def test_replace_overwrites_but_a_skipped_item_loses_nothing(index):
    index.add(SHAPES[:2], ids=["a", "b"])
    index.add([FRAME, None], ids=["a", "b"], replace=True)
    assert (len(index), index.get("a"), index.get("b")) == (2, FRAME, SHAPES[1])
    assert list(index.search(SHAPES[0], threshold=1)) == []
    index.check()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda index: index.add([*crowd(900), WITH_NAN]), "item 940 has a coordinate"),
        (lambda index: index.add([FRAME, WITH_NAN], ids=[0, 1], replace=True), "item 1 has"),
        (lambda index: index.add([FRAME] * 2, ids=[99, 3]), "already in the index: 3"),
        (lambda index: index.add([FRAME] * 2, ids=["x", "x"]), "repeated: 'x'"),
        (lambda index: index.add([FRAME] * 2, ids=["x"]), "2 items but 1 ids"),
        (lambda index: index.add(FRAME, ids=[1.5]), "string or an integer, not 1.5"),
        (lambda index: index.add(FRAME, properties={"f": print}), "do not fit JSON"),
        (lambda index: index.remove([1, "absent"]), "no item with the id 'absent'"),
    ],
)
def test_after_an_error_nothing_has_changed(index, change, cause):
    index.add(SHAPES)
    before = index.info(), list(index.pairs())
    with pytest.raises(ValueError, match=cause) as raised:
        change(index)
    assert isinstance(raised.value, sh.ShapehashError)
    assert (index.info(), list(index.pairs())) == before
    index.add(FRAME)
    assert index.get(40) == FRAME
    index.check()


def test_more_ids_than_sqlite_has_variables(index):
    index._store._connection.setlimit(sqlite3.SQLITE_LIMIT_VARIABLE_NUMBER, 999)
    index.add([box(n, 0, n + 1, 1) for n in range(2500)])
    assert index.remove(range(0, 2500, 2)) == 1250
    assert len(index.search(box(0, 0, 2500, 1), threshold=0)) == 1250


def test_a_row_of_a_geodataframe_is_one_item(index):
    frame = geopandas.GeoDataFrame({"name": ["a", "b"]}, geometry=[FRAME, box(90, 0, 91, 1)])
    index.add(frame)
    assert list(index.search(frame.iloc[1])) == [(0, 1, 1)]


@pytest.mark.parametrize(
    ("items", "way_out"), [("town.geojson", r"sh.read\(path\)"), ({"a": FRAME}, "keys.. as ids")]
)
def test_usual_slips_are_told_the_way_out(index, items, way_out):
    with pytest.raises(sh.ShapehashError, match=way_out):
        index.add(items)
