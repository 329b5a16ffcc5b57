"""What `dedupe` drops, and what it says about that."""

import os

import geopandas
import pandas
import pytest
from shapely import box
from support.shapes import write_geojson

import shapehash as sh


@pytest.fixture
def chain(run):
    """At a threshold of 0.5, each is like the next one only."""
    shapes, rows = [box(x, 0, x + 10, 10) for x in range(0, 15, 3)], [5, 6, 9, 7, 8]
    path = write_geojson("a.geojson", shapes, list("ABCDE"), [{"score": n} for n in rows], crs=None)
    run("add", "index", path)
    return path


@pytest.mark.parametrize("source", ["a.geojson", "index"])
@pytest.mark.parametrize(
    ("flags", "kept", "dropped"),
    [
        ([], "ACE", ["BA", "DC"]),
        (["--groups"], "ACE", ["BA", "DC"]),
        (["--prefer", "max:score"], "ACE", ["BC", "DC"]),
        (["--prefer", "min:score"], "AD", ["BA", "CD", "ED"]),
        (["--chain"], "A", ["BA", "CA", "DA", "EA"]),
        (["--chain", "--prefer", "max:score"], "C", ["AC", "BC", "DC", "EC"]),
    ],
)
def test_what_stays_and_what_goes(run, chain, source, flags, kept, dropped):
    result = run("dedupe", source, "-t", 0.5, *flags, "--keep", "k.geojson", "--dropped", "d.csv")
    assert sh.read("k.geojson").ids == list(kept)
    table = pandas.read_csv("d.csv")
    assert (list(table)[:3], list(table["left"] + table["right"])) == (
        ["left", "right", "iou"],
        dropped,
    )
    assert f"Dropped {len(dropped)} records" in result.err
    assert len(result.rows) == (5 if "--groups" in flags else 4)  # the listing is as without --keep
    if "--chain" in flags:
        assert f"{(table['iou'] < 0.5).sum()} of the 4 dropped records match none" in result.err


def test_dropped_alone_as_a_map_with_columns(run, chain):
    result = run("dedupe", chain, "-t", 0.5, "--dropped", "d.gpkg", "--columns", "score")
    assert result.err.endswith("; 3 kept.\n")
    features = geopandas.read_file("d.gpkg")
    assert features[["left", "left_score", "right_score"]].values.tolist()[::2] == [
        ["B", 6, 5],
        ["D", 7, 9],
    ]


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--dropped a.geojson", "already an input"),
        ("--dropped x.csv --keep x.csv", "already an input or an output"),
        ("--dropped x.txt", "must end with"),
        ("--chain", "give --keep or --dropped"),
        ("--keep k.csv --prefer score", "max:COLUMN"),
        ("--keep k.csv --columns nothing", "no column 'nothing'"),
        ("--dropped d.csv --scheduler local -o out", "decided in turn on one machine"),
    ],
)
def test_mistakes_write_nothing(run, chain, flags, cause):
    assert cause in run("dedupe", chain, *flags.split(), fails=True).err
    assert sorted(os.listdir()) == [chain, "index"]


@pytest.mark.parametrize(
    ("step", "count", "noted"), [(3, 5, True), (3, 80, True), (3, 4, False), (0.01, 80, False)]
)
def test_groups_of_mostly_unlike_members_get_a_note(run, step, count, noted):
    shapes = [box(step * n, 0, step * n + 10, 10) for n in range(count)] + [box(0, 50, 1, 51)] * 6
    result = run("dedupe", write_geojson("a.geojson", shapes, crs=None), "-t", 0.5, "--groups")
    assert len(result.rows) == count + 6
    assert ("in 1 group, most members are unlike" in result.err) == noted
    assert (f"group 0, of {count}" in result.err) == noted
