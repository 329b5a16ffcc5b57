"""Results in SQLite, against the same results as JSON Lines."""

import datetime
import decimal
import json
import sqlite3
from contextlib import closing
from pathlib import Path

import numpy as np
import pyarrow
import pytest
from shapely import box
from support.shapes import FRAME, crowd, write_geojson

from shapehash import InputError
from shapehash._io.registry import save_table

ODD = 'a"]; DROP TABLE results; -- {é}'


def sql(path, statement):
    with closing(sqlite3.connect(path)) as connection, connection:
        return connection.execute(statement).fetchall()


def types(path):
    return {row[1]: row[2] for row in sql(path, "PRAGMA table_info(results)")}


def rows(path):
    return [dict(zip(types(path), row, strict=True)) for row in sql(path, "SELECT * FROM results")]


@pytest.fixture
def shapes(run):
    features = [
        {
            "type": "Feature",
            "id": f"0{number}",
            "geometry": shape and shape.__geo_interface__,
            "properties": {"n": number, ODD: f"={number}", "rowid": number / 2 or None},
        }
        for number, shape in enumerate([*crowd(40, side=2), FRAME, FRAME, None])
    ]
    Path("a.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    run("add", "index.db", "a.geojson")


@pytest.mark.parametrize(
    ("command", "name"),
    [
        ("dedupe a.geojson -o", "out.db"),
        ("dedupe a.geojson --groups -o", "out.sqlite"),
        ("dedupe a.geojson --dropped", "out.SQLITE3"),
        ("dedupe a.geojson --skipped", "out.db"),
        ("dedupe index.db -o", "out.db"),
        ("match a.geojson a.geojson -o", "out.db"),
        ("search index.db a.geojson -o", "out.db"),
    ],
)
def test_the_rows_are_those_of_json_lines(run, shapes, command, name):
    for output in name, name, "out.jsonl":  # the second replaces the first
        run(*command.split(), output, "--columns", f"n,rowid,{ODD}")
    expected = list(map(json.loads, Path("out.jsonl").read_text().splitlines()))
    assert expected
    assert repr(rows(name)) == repr(expected)
    assert set(types(name).values()) <= {"INTEGER", "REAL", "TEXT"}


def test_no_results_give_an_empty_table_with_its_types(run):
    write_geojson(Path("a.geojson"), [FRAME, box(50, 50, 51, 51)], [1, 2])
    run("dedupe", "a.geojson", "-o", "out.db")
    assert list(types("out.db").items())[:3] == [
        ("left", "INTEGER"),
        ("right", "INTEGER"),
        ("iou", "REAL"),
    ]
    assert rows("out.db") == []


@pytest.mark.parametrize(
    ("chunks", "dtype", "expected"),
    [
        ([[2**63 - 1], [-(2**63)]], np.int64, [2**63 - 1, -(2**63)]),
        ([[2**63 - 1], [2**64 - 1]], np.uint64, [2**63 - 1, str(2**64 - 1)]),
        ([["7", "007", "1e3"], [7, 10**30]], object, ["7", "007", "1e3", 7, str(10**30)]),
        ([[], [7], ["a\0b", "\udce9"]], object, [7, "a\0b", "\\udce9"]),
    ],
)
def test_ids_stay_intact_whichever_chunk_they_come_in(tmp_path, chunks, dtype, expected):
    tables = [{ODD: np.array(ids, dtype), "rowid": np.zeros(len(ids))} for ids in chunks]
    save_table(tables, tmp_path / "out.db")
    assert [row[ODD] for row in rows(tmp_path / "out.db")] == expected


def test_properties_get_the_types_that_sqlite_has(tmp_path):
    given = [True, 1.5, b"\xff", datetime.date(2020, 1, 2), decimal.Decimal("0.10"), [1, 2]]
    table = {str(n): pyarrow.array([value, None]) for n, value in enumerate(given)}
    save_table([table], path := tmp_path / "out.db")
    assert sql(path, "SELECT * FROM results") == [
        (1, 1.5, b"\xff", "2020-01-02", "0.10", "[1,2]"),
        (None,) * 6,
    ]
    assert " ".join(types(path).values()) == "INTEGER REAL BLOB TEXT TEXT TEXT"


@pytest.mark.parametrize("error", [KeyboardInterrupt, InputError])
def test_an_interruption_leaves_the_earlier_file(tmp_path, error):
    def chunks():
        yield {"n": np.arange(300_000)}
        raise error

    save_table([{"n": np.arange(1)}], path := tmp_path / "out.db")
    with pytest.raises(error):
        save_table(chunks(), path)
    assert (list(tmp_path.iterdir()), rows(path)) == ([path], [{"n": 0}])


def test_no_index_or_other_database_is_replaced(run, shapes):
    sql("theirs.db", "CREATE TABLE results (n)")
    for name in "extended.db", "open.db":
        run("dedupe", "a.geojson", "-o", name)
    sql("extended.db", "CREATE TABLE notes (n)")
    Path("link.db").symlink_to("index.db")
    Path("index.csv").write_bytes(Path("index.db").read_bytes())
    with closing(sqlite3.connect("open.db")) as connection:
        connection.executescript("PRAGMA journal_mode = WAL; DELETE FROM results")
        for source, name, cause in [
            ("index.db", "index.db", "already an input"),
            ("a.geojson", "index.db", "is an index"),
            ("a.geojson", "link.db", "is an index"),
            ("a.geojson", "index.csv", "is an index"),
            ("a.geojson", "theirs.db", "more than earlier results"),
            ("a.geojson", "extended.db", "more than earlier results"),
            ("a.geojson", "open.db", "in use"),
        ]:
            before = Path(name).read_bytes()
            assert cause in run("dedupe", source, "-o", name, fails=True).err
            assert Path(name).read_bytes() == before
