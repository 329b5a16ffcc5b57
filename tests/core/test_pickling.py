"""Indexes and files go to worker processes by their paths."""

import copy
import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor

import pytest
from support.shapes import FRAME, write_geojson

import shapehash as sh


@pytest.fixture
def town(run):
    return write_geojson("a.geojson", [FRAME] * 3, list("xyz"))


def test_an_index_and_a_dataset_go_to_worker_processes(town, monkeypatch):
    dataset = sh.read(town, row_ids=True)
    with sh.PolygonIndex("index") as index:
        index.add(sh.read(town))
        monkeypatch.chdir("..")
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            found = pool.submit(index.search, dataset).result()
            assert list(found) == [(n, id_, 1) for n in range(3) for id_ in "xyz"]
            assert pool.submit(getattr, dataset, "ids").result() == [0, 1, 2]


@pytest.mark.parametrize("index_class", [sh.PolygonIndex, sh.HistogramIndex, sh.TrajectoryIndex])
def test_a_pickled_index_keeps_its_mode_and_never_creates_a_file(index_class, tmp_path):
    index_class(tmp_path / "index").close()
    with sh.open(tmp_path / "index", readonly=True) as index:
        pickled = pickle.dumps(index)
    with pickle.loads(pickled) as loaded, pytest.raises(sh.ShapehashError, match="read-only"):
        loaded.compact()
    assert type(loaded) is index_class
    (tmp_path / "index").unlink()
    with pytest.raises(sh.ShapehashError, match="no such index file"):
        pickle.loads(pickled)


def test_what_lives_in_this_process_alone_says_why_it_cannot_be_pickled(monkeypatch, town):
    with sh.PolygonIndex() as index, pytest.raises(TypeError, match=r"in memory.*give it a path"):
        pickle.dumps(index)
    with open(town) as stream:
        monkeypatch.setattr("sys.stdin", stream)
        with pytest.raises(TypeError, match="can be read only once"):
            pickle.dumps(sh.read("-"))


class Labelled(sh.PolygonIndex):
    label = None


def test_a_copy_shares_what_is_open_and_a_subclass_keeps_its_own(town):
    dataset = sh.read(town)
    assert len(dataset) == 3
    os.remove(town)
    assert len(copy.copy(dataset)) == len(copy.deepcopy(dataset)) == 3
    with sh.PolygonIndex() as in_memory, Labelled("index") as labelled:
        copy.copy(in_memory).add(dataset.items)
        labelled.label = "town"
        with copy.deepcopy(labelled) as reopened:
            assert (len(in_memory), type(reopened), reopened.label) == (3, Labelled, "town")
