"""A real cluster of worker processes gives the results of one machine."""

import os
import signal
import threading
import time

import dask.dataframe as dd
import geopandas
import numpy as np
import pandas
import pytest
import shapely
from support.results import by_pair, scored
from support.shapes import BOW_TIE, FRAME, SLIVER, crowd
from support.weights import families

import shapehash as sh
from shapehash import distributed

SHAPES = np.array([SLIVER, *crowd(600, side=30), None, BOW_TIE, *[FRAME] * 60, SLIVER.reverse()])
ROWS = families(300)


def partitioned(folder, shapes, count, crs=None):
    folder.mkdir()
    for number, some in enumerate(np.array_split(shapes, count)):
        geopandas.GeoDataFrame(geometry=some, crs=crs).to_parquet(folder / f"part.{number}.parquet")
    return folder


def written(folder):
    table = pandas.read_parquet(folder)
    return by_pair(table["left"], table["right"], table.iloc[:, 2])


@pytest.mark.parametrize(("partitions", "small_cells"), [(1, False), (11, True)])
@pytest.mark.parametrize(("method", "route"), [("exact", "boxes"), ("lsh", "lsh")])
def test_polygon_pairs_for_any_partitioning(
    client, tmp_path, monkeypatch, method, route, partitions, small_cells
):
    if small_cells:  # so that the copies' tile and buckets are divided
        monkeypatch.setattr("shapehash.distributed._tiles.ITEMS_IN_TILE", 40)
        monkeypatch.setattr("shapehash.distributed._bands.ITEMS_IN_CELL", 16)
    source = partitioned(tmp_path / "in", SHAPES, partitions)
    result = distributed.pairs(source, output=tmp_path / "out", threshold=0.5, method=method)
    expected = scored(sh.polygons.pairs(SHAPES, threshold=0.5, method=method))
    assert written(tmp_path / "out") == expected
    assert result == (len(expected), route, len(SHAPES) - 1, 1, 1)


@pytest.mark.parametrize("options", [{}, {"method": "lsh"}, {"match": "shape", "method": "exact"}])
def test_two_inputs_on_the_globe(client, tmp_path, options):
    a, b = SHAPES[1:200:2], SHAPES[2:200:2]
    inputs = partitioned(tmp_path / "a", a, 2, 4326), partitioned(tmp_path / "b", b, 3, 4326)
    distributed.pairs(*inputs, output=tmp_path / "out", **options)
    assert written(tmp_path / "out") == scored(
        sh.polygons.pairs(a, b, crs=4326, **{"method": "exact"} | options)
    )


@pytest.mark.parametrize(
    ("layout", "method"), [("long", "lsh"), ("long", "exact"), ("wide", "lsh")]
)
def test_histograms_from_a_dask_frame(client, tmp_path, layout, method):
    items, keys = ROWS.nonzero()
    long = pandas.DataFrame({"id": items, "key": keys, "weight": ROWS[items, keys]})
    frame = dd.from_pandas(long if layout == "long" else pandas.DataFrame(ROWS), npartitions=3)
    distributed.pairs(frame, output=tmp_path / "out", method=method, normalize=True)
    expected = scored(sh.histograms.pairs(ROWS, method=method, normalize=True))
    assert written(tmp_path / "out") == expected
    assert len(expected) > 100


@pytest.mark.parametrize("sides", [1, 2])
def test_unsigned_items_get_their_pairs_by_lsh(client, tmp_path, sides):
    """Specks far from the origin fall between the points of every lattice."""
    specks = [shapely.box(1e9 + n * 1e-5, 1e9, 1e9 + 1e-3, 1e9 + 1e-3) for n in range(6)]
    assert not sh.polygons.signatures(specks).any()
    # This one is just large enough to be signed, and it matches those that are not.
    edge = [shapely.box(2e9, 2e9, 2e9 + side, 2e9 + side) for side in (0.0288, 0.0294, 0.0289)]
    assert sh.polygons.signatures(edge).any(axis=1).tolist() == [False, True, False]
    shapes = np.array([*specks[:3], edge[0], *[FRAME] * 9, *edge[1:], *specks[3:]])
    inputs = [partitioned(tmp_path / str(n), shapes, 3) for n in range(sides)]
    assert distributed.pairs(*inputs, output=tmp_path / "out", method="lsh").route == "lsh"
    expected = scored(sh.polygons.pairs(*[shapes] * sides, method="exact"))
    assert written(tmp_path / "out") == expected
    assert {(0, 17), (3, 13), (13, 14)} <= expected.keys()


def test_groups_with_long_chains_and_many_copies(client, tmp_path):
    chain = [shapely.box(100 + x, 0, 120 + x, 1) for x in np.random.default_rng(0).permutation(300)]
    shapes = np.array([*SHAPES, *chain, *[FRAME] * 3000])
    distributed.groups(partitioned(tmp_path / "in", shapes, 4), output=tmp_path / "out")
    found = pandas.read_parquet(tmp_path / "out").groupby("group")["id"].agg(sorted)
    with sh.PolygonIndex() as index:
        index.add(shapes)
        assert found.to_dict() == {group[0]: group for group in index.groups()}


def test_a_large_bucket_is_shared_out_and_each_pair_meets_once():
    members = pandas.DataFrame({"row": range(500), "roles": np.int8(3)})
    cells = distributed._cells.in_cells(members, np.full(500, 5))
    assert cells.groupby("cell").size().max() < 500 / 2
    meetings = cells[cells["roles"] & 1 > 0].merge(cells[cells["roles"] & 2 > 0], on="cell")
    assert len(meetings) == len(meetings.drop_duplicates(["row_x", "row_y"])) == 500**2


def test_mistakes_leave_no_output(client, tmp_path):
    frame = pandas.DataFrame({"id": ["a", "b", "a"], "geometry": [FRAME.wkb] * 3})
    negative = pandas.DataFrame({"id": ["a"], "key": ["k"], "weight": [-1]})
    for source, cause in [
        (dd.from_pandas(frame.astype({"geometry": "binary[pyarrow]"}), 2), "'a' is repeated"),
        (dd.from_pandas(negative, 1), r"'a' \(the DataFrame, row 0\) has the weight -1 at key 'k'"),
        (tmp_path / "absent", "cannot be read as Parquet"),
    ]:
        with pytest.raises(sh.ShapehashError, match=cause):
            distributed.pairs(source, output=tmp_path / "out")
    assert os.listdir(tmp_path) == []


def test_the_command(client, run, tmp_path):
    partitioned(tmp_path / "in", SHAPES[:200], 2)
    expected = scored(sh.polygons.pairs(SHAPES[:200]))
    assert (
        f"{len(expected)} pairs by route boxes"
        in run("dedupe", "in", "--scheduler", "local", "-o", "out").err
    )
    assert written("out") == expected
    there = "--scheduler", client.scheduler.address
    run("match", "in", "in", *there, "-t", 1, "-o", "same")
    assert written("same") == {(n, n): 1 for n in range(200)}
    assert "name a new folder with -o" in run("dedupe", "in", *there, fails=True).err
    assert "must be a new folder" in run("dedupe", "in", *there, "-o", "out", fails=True).err
    assert (
        "--keep cannot"
        in run("dedupe", "in", *there, "-o", "new", "--keep", "k.csv", fails=True).err
    )


def test_a_worker_that_is_killed_midway_loses_nothing(client, tmp_path):
    shapes, killed = crowd(6000, side=200), []
    victim = next(iter(client.run(os.getpid).values()))

    def kill_during_a_shuffle():
        while not (tmp_path / "out").exists() and not killed:
            if client.run_on_scheduler(
                lambda dask_scheduler: len(dask_scheduler.plugins["shuffle"].active_shuffles)
            ):
                os.kill(victim, signal.SIGKILL)
                killed.append(victim)
            time.sleep(0.01)

    killer = threading.Thread(target=kill_during_a_shuffle, daemon=True)
    killer.start()
    with client.as_current():
        distributed.pairs(
            partitioned(tmp_path / "in", shapes, 6), output=tmp_path / "out", method="lsh"
        )
    killer.join()
    assert killed
    assert written(tmp_path / "out") == scored(sh.polygons.pairs(shapes, method="lsh"))
