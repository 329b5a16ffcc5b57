"""The files of every format version open whole, and migrate."""

import shutil

import numpy as np
import pytest
import shapely
from support.files import sql
from support.make_format_samples import IDS, ITEMS, POLYGONS
from support.running import ROOT

import shapehash as sh
from shapehash._store.database import FORMAT_VERSION

SAMPLES = ROOT / "indexes"
INDEXES = sorted(SAMPLES.glob("format-*.shapehash"))
OLD_INDEXES = [path for path in INDEXES if not path.name.startswith(f"format-{FORMAT_VERSION}-")]


def each(paths):
    return pytest.mark.parametrize("sample", paths, ids=lambda path: path.stem)


def described(sample):
    """Its format version, its items, and the options of a search for equal ones."""
    _, version, name = sample.stem.split("-")
    same = {"radius": 0} if name == "trajectories" else {"threshold": 1, "method": "lsh"}
    return int(version), ITEMS[name][2], same


def answers(index, items, same):
    index.check()  # today's hashes are the stored ones
    stored = [(id_, repr(index.get(id_)), index.properties(id_)) for id_ in index]
    return stored, list(index.search(items, **same)), list(index.search(items, k=3))


@pytest.fixture
def path(sample, tmp_path):
    return shutil.copy(sample, tmp_path / "index")


def test_every_version_has_its_samples():
    versions = range(1, FORMAT_VERSION + 1)
    assert {p.stem for p in INDEXES} == {f"format-{v}-{n}" for v in versions for n in ITEMS}


@each(INDEXES)
def test_a_stored_index_opens_searches_and_grows(sample, path):
    version, items, same = described(sample)
    with sh.open(path) as index:
        index.check()
        assert index.info()["format"] == version
        assert (len(index), "gone" in index, index.properties(2**70)) == (7, False, {"n": 2})
        assert np.all(index.get(7) == items[1])
        assert IDS[1] in index.search(items[1], **same).right.tolist()
        index.add(items[3], ids="back")
        assert "back" in index.search(items[3], **same).right.tolist()
        index.check()


@each(INDEXES)
@pytest.mark.parametrize("readonly", [False, True])
def test_reading_changes_no_byte(sample, path, readonly):
    with sh.open(path, readonly=readonly) as index:
        answers(index, *described(sample)[1:])
    assert (path.read_bytes(), list(path.parent.iterdir())) == (sample.read_bytes(), [path])


@each(OLD_INDEXES[:1])
def test_reading_leaves_an_old_file_in_the_journal_mode_that_its_owner_chose(sample, path):
    sql(path, "PRAGMA journal_mode = WAL")
    before = path.read_bytes()
    with sh.open(path) as index:
        answers(index, *described(sample)[1:])
    assert (path.read_bytes(), list(path.parent.iterdir())) == (before, [path])


@each(OLD_INDEXES)
def test_the_first_write_migrates_says_so_and_signs_nothing(sample, path, caplog):
    blocks = "SELECT name, owner, number, data FROM blocks ORDER BY 1, 2, 3"
    before = sql(path, blocks)
    with sh.open(path) as index, sh.open(path, readonly=True) as reader:
        expected = answers(reader, *described(sample)[1:])
        with pytest.raises(sh.UnknownIdError):
            index.remove("gone")
        assert (reader.info()["format"], caplog.messages) == (described(sample)[0], [])
        index.remove([])
        index.remove([])
        assert reader.info()["format"] == FORMAT_VERSION
        assert answers(reader, *described(sample)[1:]) == expected
    (message,) = caplog.messages
    assert f"to format {FORMAT_VERSION}, which earlier releases of shapehash cannot" in message
    assert (sql(path, blocks), list(path.parent.iterdir())) == (before, [path])


@each(OLD_INDEXES[:1])
def test_a_migration_gives_the_columns_of_a_new_file_and_keeps_the_users_own(sample, path):
    sql(path, "CREATE VIEW named AS SELECT id FROM items")
    sql(path, "CREATE INDEX by_properties ON items (properties)")
    with sh.open(path) as index, sh.PolygonIndex(path.with_name("new")):
        index.remove(4)
    columns = (
        "SELECT t.name, c.name, c.pk FROM sqlite_master AS t, pragma_table_info(t.name) AS c "
        "WHERE t.type = 'table' ORDER BY t.name, c.cid"
    )
    assert sql(path, columns) == sql(path.with_name("new"), columns)
    assert sql(path, "SELECT count(*) FROM named") == [(6,)]
    assert sql(path, "SELECT count(*) FROM items INDEXED BY by_properties") == [(6,)]


@each(sorted(SAMPLES.glob("format-*-areas.npz")))
def test_stored_summaries_open_and_merge_with_new_ones(sample):
    areas = sh.polygons.AreaSummary.load(sample)
    union = areas.union_area()
    assert union.low <= shapely.union_all(POLYGONS).area <= union.high
    assert (
        areas.merge(sh.polygons.summarize(POLYGONS, samples=256)).union_area().value == union.value
    )
    points = sh.points.PointSummary.load(sample.with_name(sample.name.replace("areas", "points")))
    count = points.count(sh.points.Halfspace((1, 0), 9.5))
    assert count.low <= 200 <= count.high < 300
