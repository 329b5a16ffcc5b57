import json
import os

import numpy as np
import pytest
import shapely
from support.files import sql
from support.shapes import FRAME, crowd

import shapehash as sh
from shapehash._store.tables import Store

SHAPES = crowd(300)


@pytest.fixture
def path(tmp_path):
    with sh.PolygonIndex(tmp_path / "index", crs="EPSG:3035", threshold=0.7, seed=5) as index:
        index.add(SHAPES, properties=[{"n": n} for n in range(300)])
    return tmp_path / "index"


def test_the_file_owns_its_settings(path):
    for index in sh.open(path), sh.PolygonIndex(path), sh.PolygonIndex(path, crs=3035, seed=5):
        with index:
            assert isinstance(index, sh.PolygonIndex)
            assert index.info().items() >= {"crs": "EPSG:3035", "seed": 5, "items": 300}.items()
            assert 0.7 <= index.pairs().score.min() < 0.8


@pytest.mark.parametrize(
    "setting", [{"seed": 0}, {"threshold": 0.8}, {"crs": 4326}, {"hashes": 64}]
)
def test_a_setting_that_differs_is_an_error(path, setting):
    with pytest.raises(sh.ShapehashError, match=f"was made with {next(iter(setting))}="):
        sh.PolygonIndex(path, **setting)


def test_a_bad_setting_or_a_missing_index_makes_no_file(tmp_path):
    with pytest.raises(sh.ShapehashError, match="recall must be"):
        sh.PolygonIndex(tmp_path / "new", recall=1)
    with pytest.raises(sh.ShapehashError, match="no such index file"):
        sh.open(tmp_path / "new")
    assert os.listdir(tmp_path) == []


def test_any_sqlite_tool_can_read_the_items(path):
    ((id_, data, properties),) = sql(path, "SELECT id, data, properties FROM items WHERE id = 7")
    assert (id_, shapely.from_wkb(data), json.loads(properties)) == (7, SHAPES[7], {"n": 7})
    assert os.listdir(path.parent) == ["index"]


def test_a_reader_sees_another_writer(path):
    with sh.open(path, readonly=True) as reader, sh.open(path) as writer:
        assert list(reader.search(FRAME, threshold=1)) == []
        writer.add(FRAME, ids="new")
        assert list(reader.search(FRAME, threshold=1)) == [(0, "new", 1)]
        writer.remove(range(100))
        writer.compact()
        assert list(reader.pairs()) == list(writer.pairs())
        with pytest.raises(sh.ShapehashError, match="read-only"):
            reader.add(FRAME)
    with pytest.raises(sh.ShapehashError, match="closed"):
        len(reader)


def test_compact_shrinks_the_file_and_keeps_the_answers(path):
    with sh.open(path) as index:
        index.remove(range(250))
        before = path.stat().st_size, list(index.pairs())
        index.compact()
        assert path.stat().st_size < before[0] / 2
        assert list(index.pairs()) == before[1]
        index.check()


@pytest.mark.parametrize(
    "damage",
    [
        "UPDATE blocks SET data = zeroblob(length(data)) WHERE name = 'signatures'",
        "UPDATE blocks SET data = substr(data, 9) WHERE name = 'postings'",
        "DELETE FROM blocks WHERE name = 'outlines'",
        "UPDATE segments SET row_count = 400",
        "DELETE FROM segments",
        "DELETE FROM runs",
        "UPDATE runs SET row_count = 299",
        # Blocks that pass their checksums, but are not those of the items.
        "UPDATE blocks SET (checksum, data) = (SELECT checksum, data FROM blocks "
        "WHERE name = 'postings' AND number = 1) WHERE name = 'postings' AND number = 0",
        "INSERT INTO removed VALUES (5)",
    ],
)
def test_damage_to_derived_data_is_found_and_mended(path, damage):
    with sh.open(path) as index:
        expected = list(index.pairs(method="lsh"))
    sql(path, damage)
    with sh.open(path) as index:
        with pytest.raises(sh.ShapehashError, match="compact rebuilds"):
            index.check()
        index.compact()
        index.check()
        assert list(index.pairs(method="lsh")) == expected


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        ("UPDATE items SET data = x'00' WHERE id = 3", "item 3 is damaged"),
        ("UPDATE items SET properties = '{}' WHERE id = 3", "properties of 3 are damaged"),
        ("PRAGMA user_version = 99", "format version 99.*upgrade"),
        ("PRAGMA application_id = 1", "not a shapehash index"),
        ("UPDATE settings SET value = '999' WHERE name = 'bands'", "settings are damaged"),
        ("DELETE FROM levels WHERE level = 0", "levels are damaged"),
    ],
)
def test_other_damage_is_named(path, damage, cause):
    sql(path, damage)
    with pytest.raises(sh.ShapehashError, match=cause), sh.open(path) as index:
        index.check()


def test_an_open_index_refuses_a_file_that_a_later_release_has_migrated(path):
    with sh.open(path) as index:
        sql(path, "PRAGMA user_version = 99")
        for use in [index.compact, index.pairs, index.pairs, lambda: index.remove(0)]:
            with pytest.raises(sh.StoreError, match="format version 99"):
                use()


def test_other_files_are_left_alone(tmp_path):
    (tmp_path / "text").write_text("some notes\n" * 50)
    sql(tmp_path / "other", "CREATE TABLE things (x)")
    for path in tmp_path.iterdir():
        before = path.read_bytes()
        with pytest.raises(sh.ShapehashError, match="not a shapehash index"):
            sh.PolygonIndex(path)
        assert path.read_bytes() == before


@pytest.mark.parametrize("slice_bits", [0, 1, 10])
def test_postings_merge_into_few_runs_that_find_the_same(tmp_path, monkeypatch, slice_bits):
    monkeypatch.setattr("shapehash._store.postings._SLICE_BITS", slice_bits)
    monkeypatch.setattr("shapehash._store.segments._MOST_ROWS", 300)
    shapes, path = crowd(3000, side=200), tmp_path / "index"
    with sh.PolygonIndex(path) as index:
        for batch in np.split(shapes, [1, 200, 201, *range(400, 3000, 200)]):
            index.add(batch)
            assert len(index.search(batch[:1], threshold=0.8, method="lsh")) >= 1
        index.check()
        assert len(sql(path, "SELECT * FROM runs")) <= 4 < index.info()["segments"]
        owners = "SELECT DISTINCT owner FROM blocks WHERE name = 'postings' ORDER BY owner"
        assert sql(path, owners) == sql(path, "SELECT run FROM runs")
        expected = list(sh.polygons.pairs(shapes, method="lsh"))
        assert len(expected) > 100
        assert list(index.pairs(method="lsh")) == expected


def test_a_search_by_bands_reads_few_blocks_however_many_segments(tmp_path, monkeypatch):
    monkeypatch.setattr("shapehash._store.segments._MOST_ROWS", 500)
    shapes, asked = crowd(16_000, side=2000), []
    with sh.PolygonIndex(tmp_path / "index") as index:
        for batch in np.split(shapes, 32):
            index.add(batch)
    monkeypatch.setattr(
        Store, "blocks", lambda *given, read=Store.blocks: asked.append(given[2:]) or read(*given)
    )
    with sh.open(tmp_path / "index") as index:
        assert len(index.search(shapes[0], threshold=0.8, method="lsh")) >= 1
        read = sum(len(numbers) for name, numbers in asked if name == "postings")
        assert 0 < read <= index.info()["bands"]


def test_an_item_costs_at_most_650_bytes_beyond_its_geometry(tmp_path):
    shapes = crowd(5000, side=500)
    with sh.PolygonIndex(tmp_path / "index") as index:
        index.add(shapes)
    geometry = sum(map(len, shapely.to_wkb(shapes)))
    assert ((tmp_path / "index").stat().st_size - geometry) / len(shapes) <= 650
