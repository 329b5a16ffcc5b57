"""What `dedupe` drops, and what it says about that."""

import json
import os
from pathlib import Path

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


@pytest.fixture
def coco(run):
    """Four masks in one place. The second is in another image, and the third of another class."""
    masks = [(1, 1, 10), (2, 1, 10), (1, 2, 10), (1, 1, 11)]
    annotations = [
        {
            "id": n,
            "image_id": image,
            "category_id": kind,
            "segmentation": [[x, 0, 30, 0, 30, 9, x, 9]],
        }
        for n, (image, kind, x) in enumerate(masks, 1)
    ]
    images = [{"id": n, "file_name": f"{n}.jpg"} for n in (1, 2)]
    Path("coco.json").write_text(json.dumps({"images": images, "annotations": annotations}))
    return "coco.json"


@pytest.mark.parametrize(
    ("flags", "pairs", "noted"),
    [
        ("", "13 14 34", True),
        ("--within category_id", "14", True),
        ("--within image_id --within category_id", "14", False),
        ("--within none", "12 13 14 23 24 34", False),
        ("--within none --within category_id", "12 14 24", False),
        ("--match translation", "12 13 14 23 24 34", False),
    ],
)
def test_coco_in_place_is_compared_within_each_image(run, coco, flags, pairs, noted):
    result = run("dedupe", coco, *flags.split())
    assert sorted(map("".join, result.pairs)) == pairs.split()
    assert ("within each image" in result.err) == noted


def test_coco_images_keep_apart_in_python_and_between_files(run, coco):
    masks = sh.read(coco)
    assert sh.polygons.dedupe(masks).kept.tolist() == [0, 1]
    assert sh.polygons.groups(masks, within=[7, 7, 8, 7.0]) == [[0, 3]]
    assert ["within each image" in note for note in masks.notes] == [True]
    assert sh.polygons.dedupe(masks, within="none").kept.tolist() == [0]
    assert masks.notes == []
    assert "within each image" in sh.polygons.pairs(masks, masks).reports[0].notes[0]
    assert len(run("match", coco, coco).rows) == 10
    assert len(sh.polygons.pairs(masks, masks.items[:1])) == 4  # the other side has no images


def test_an_index_of_coco_says_that_it_does_not_keep_images_apart(run, coco):
    assert "--within image_id" in run("add", "index", coco).err
    assert len(run("dedupe", "index", "--within", "image_id").rows) == 3
    assert len(run("dedupe", "index", "--within", "none").rows) == 6


def test_other_files_beside_coco_never_join_its_images_silently(run, coco):
    Path("empty.json").write_text('{"images": [], "annotations": []}')
    assert len(run("dedupe", coco, "empty.json").rows) == 3
    mask = {"id": 9, "image_id": 1, "segmentation": [[10, 0, 30, 0, 30, 9, 10, 9]]}
    for name, pairs in (
        ("1.jpg", 6),
        ("another.jpg", 3),
    ):  # its own image 1 may be another photograph
        Path("more.json").write_text(
            json.dumps({"images": [{"id": 1, "file_name": name}], "annotations": [mask]})
        )
        assert len(run("dedupe", coco, "more.json").rows) == pairs
    write_geojson("plain.geojson", [box(10, 0, 30, 9)], ["p"], crs=None)
    for command in "dedupe", "match":
        assert "compared across images" in run(command, coco, "plain.geojson").err
