"""add, search, remove, info, check and compact."""

import os
from pathlib import Path

import pytest
from shapely import box
from support.shapes import write_geojson

import shapehash as sh


def strips(name, widths, ids=None):
    return write_geojson(name, [box(0, 0, width, 1) for width in widths], ids)


@pytest.fixture
def index(run):
    result = run("add", "index", strips("a.geojson", [10, 9, 5], ["ten", 9, "05"]))
    assert "Added 3 to index, which holds 3" in result.err
    return "index"


def test_search_with_a_file(run, index):
    queries = strips("q.geojson", [10], ["q"])
    result = run("search", index, queries)
    assert result.header[:3] == ["left", "right", "iou"]
    assert result.pairs == [("q", "ten"), ("q", "9"), ("q", "05")]
    assert result.scores == pytest.approx([1, 0.9, 0.5])
    assert len(run("search", index, queries, "-k", 1).rows) == 1
    assert len(run("search", index, queries, "--threshold", 0.6).rows) == 2


def test_search_like_leaves_the_item_itself_out(run, index):
    assert run("search", index, "--like", 9, "-k", 1).pairs == [("9", "ten")]
    assert run("search", index, "--like", "05", "-t", 0.55).pairs == [("05", "9")]
    assert "no item with the id 5" in run("search", index, "--like", 5, fails=True).err
    assert "either a FILE" in run("search", index, fails=True).err


def test_files_without_ids_are_numbered_on(run):
    run("add", "index", strips("a.geojson", [1, 2]), strips("b.geojson", [3]))
    run("add", "index", "b.geojson")
    assert run("dedupe", "index", "-t", 1).pairs == [("2", "3")]


def test_a_failed_add_changes_nothing(run, index):
    good, before = strips("good.geojson", [3], ["new"]), Path(index).read_bytes()
    error = run("add", index, good, "a.geojson", fails=True).err
    assert "already in the index: 'ten', 9, '05' (see a.geojson, feature 0)" in error
    assert "was made with seed=0" in run("add", index, good, "--seed", 1, fails=True).err
    assert Path(index).read_bytes() == before
    run("add", "other", good, good, fails=True)
    assert not os.path.exists("other")


def test_replace_remove_info_check_and_compact(run, index):
    run("add", index, strips("b.geojson", [20], ["ten"]), "--replace")
    assert "Removed 2 from index, which holds 1" in run("remove", index, 9, "05").err
    assert "index is sound: 1 item checked" in run("check", index).err
    run("compact", index)
    info = dict(line.split(maxsplit=1) for line in run("info", index).out.splitlines())
    assert info.items() >= {"kind:": "polygons", "items:": "1", "removed:": "0"}.items()
    with sh.open(index) as opened:
        assert opened.get("ten") == box(0, 0, 20, 1)


@pytest.mark.parametrize("command", ["info", "check", "compact"])
def test_what_is_no_index_is_refused(run, index, command):
    assert "no such index file" in run(command, "absent", fails=True).err
    assert "not a shapehash index" in run(command, "a.geojson", fails=True).err


def test_swapped_arguments_damage_nothing(run, index):
    before = Path("a.geojson").read_bytes()
    assert "not a shapehash index" in run("add", "a.geojson", index, fails=True).err
    assert "a file of items belongs here" in run("add", "new", index, fails=True).err
    assert Path("a.geojson").read_bytes() == before
