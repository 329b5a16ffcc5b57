"""COCO's run-length masks, boxes and results, judged by pycocotools, and LabelMe."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import shapely
from pycocotools import mask as coco
from shapely import box
from support import real

import shapehash as sh


def save(path, value):
    Path(path).parent.mkdir(exist_ok=True)
    Path(path).write_text(json.dumps(value))
    return path


def compressed(pixels):
    mask = coco.encode(np.asfortranarray(pixels, np.uint8))
    return mask | {"counts": mask["counts"].decode()}


def plain(pixels):
    switches = np.flatnonzero(np.diff(pixels.ravel("F"), prepend=False))
    counts = np.diff([0, *switches, pixels.size]).tolist()
    return {"size": list(pixels.shape), "counts": counts}


def scores(path, count, **options):
    found, table = sh.polygons.pairs(sh.read(path, **options), threshold=0), np.zeros((count,) * 2)
    assert found.reports[0].repaired == 0
    table[found.left, found.right] = found.score
    return table


@pytest.mark.parametrize("spelled", [compressed, plain])
@pytest.mark.parametrize("shape", [(1, 9), (9, 1), (7, 11), (40, 33)])
def test_run_length_masks_score_as_in_pycocotools(tmp_path, spelled, shape):
    rng, (y, x) = np.random.default_rng(0), np.indices(shape)
    masks = [rng.random(shape) < share for share in (0, 0.1, 0.3, 0.5, 0.5, 0.7, 0.9, 1)]
    masks += [(x + y) % 2 == 0, x > 2, np.maximum(abs(x - 5), abs(y - 4)) % 2 == 0]
    masks += [(abs(x - 5) + abs(y - 3)) % 3 == 0]
    results = [{"image_id": 1, "segmentation": spelled(pixels)} for pixels in masks]
    path, judged = save(tmp_path / "a.json", results), list(map(compressed, masks))
    expected = np.triu(coco.iou(judged, judged, [0] * len(masks)), 1)
    assert scores(path, len(masks)) == pytest.approx(expected, abs=1e-9)
    for outline, pixels in zip(sh.read(path).items, masks, strict=True):
        assert (shapely.contains_xy(outline, x + 0.5, y + 0.5) == pixels).all()


def test_runs_of_no_length_and_huge_masks(tmp_path):
    side = 2**26
    masks = [([3.0, 2], [1.0, 1, 0, 1, 0, 0, 3]), ([side, side], [side, side * (side - 1)])]
    results = [{"segmentation": {"size": size, "counts": counts}} for size, counts in masks]
    small, huge = sh.read(save(tmp_path / "a.json", results)).items
    assert (small.equals(box(0, 1, 1, 3)), huge.equals(box(1, 0, side, side))) == (True, True)


@pytest.mark.parametrize(
    ("annotation", "cause"),
    [
        ({"segmentation": {"size": [2, 2], "counts": [1, 2]}}, "cover 3 pixels, not 2 by 2"),
        ({"segmentation": {"size": [2, 2], "counts": [5, -1]}}, "whole numbers"),
        ({"segmentation": {"size": [2, 2], "counts": [[4], 1]}}, "broken"),
        ({"segmentation": {"size": [2, 2], "counts": [2**70]}}, "whole numbers"),
        ({"segmentation": {"size": [2, 2], "counts": "1P"}}, "damaged"),
        ({"segmentation": {"size": [2, 2], "counts": "é"}}, "damaged"),
        ({"segmentation": {"size": [2, 2], "counts": ""}}, "cover 0 pixels"),
        ({"segmentation": {"counts": [4]}}, "its size"),
        ({"bbox": [1, 2, 3]}, "bbox of annotation 0"),
        ({"segments_info": []}, "panoptic"),
    ],
)
def test_broken_annotations_are_named(tmp_path, annotation, cause):
    with pytest.raises(sh.InputError, match=cause):
        len(sh.read(save(tmp_path / "a.json", {"annotations": [annotation]})))


@pytest.mark.parametrize(("name", "member"), [("segm", "segmentation"), ("bbox", "bbox")])
def test_public_result_lists_score_as_in_pycocotools(name, member):
    path = real.path(f"formats/coco/instances_val2014_fake{name}100_results.json")
    results = json.loads(path.read_text())
    judged, images = [r[member] for r in results], np.array([r["image_id"] for r in results])
    expected = np.zeros((len(results),) * 2)
    for rows in (np.flatnonzero(images == image) for image in set(images)):
        own = [judged[row] for row in rows]
        expected[np.ix_(rows, rows)] = np.triu(coco.iou(own, own, [0] * len(own)), 1)
    assert (expected > 0).sum() > 100
    assert np.abs(scores(path, len(results)) - expected).max() < 1e-9


def test_boxes_stand_in_for_missing_masks_or_for_all(run):
    annotations = [
        {"id": 1, "image_id": 1, "bbox": [0, 0, 4, 4], "segmentation": [[0, 0, 4, 0, 4, 4]]},
        {"id": 2, "image_id": 1, "bbox": [0, 0, 4, 4], "segmentation": []},
        {"id": 3, "image_id": 1, "bbox": [4, 4, -4, -4]},
    ]
    outcome = run("dedupe", save("a.json", {"annotations": annotations}), "-t", 0.1)
    assert (outcome.scores, "read as their boxes" in outcome.err) == ([0.5], True)
    assert "skipped for zero area: 3" in outcome.err
    assert run("dedupe", "a.json", "--geometry", "bbox").scores == [1]


def labelme(*shapes, image="1.jpg"):
    listed = [{"label": "cup", "points": points, "shape_type": type_} for type_, points in shapes]
    return {"version": "5.4.1", "shapes": listed, "imagePath": image, "imageData": "QUJD"}


SQUARE = "polygon", [[0, 0], [4, 0], [4, 4], [0, 4]]


def test_labelme_shapes_and_what_is_kept(run):
    others = ("circle", [[9, 9], [9, 12]]), ("line", [[0, 0], [1, 1]]), ("mask", [[0, 0], [4, 4]])
    document = labelme(SQUARE, ("rectangle", [[4, 0], [0, 4]]), *others, ("point", [[1, 1]]))
    outcome = run("dedupe", save("a.json", document), "--keep", "k.json")
    assert (outcome.pairs, "6 read, 3 used" in outcome.err) == ([("0", "1")], True)
    assert "skipped for bitmap mask: 4" in outcome.err
    assert sh.read("a.json").items[2].area == pytest.approx(9 * math.pi, rel=1e-4)
    del document["shapes"][1]
    assert json.loads(Path("k.json").read_text()) == document
    assert "bitmap mask of 1 record" in run("dedupe", "a.json", "--keep", "k.gpkg").err
    assert "shape 0" in run("dedupe", save("b.json", labelme(("circle", []))), fails=True).err


def test_labelme_files_are_compared_by_image(run):
    save("a/1.json", labelme(SQUARE, SQUARE))
    save("a/2.json", labelme(SQUARE, image="2.jpg"))
    save("a/3.json", labelme(image="3.jpg"))
    save("b/1.json", labelme(SQUARE, image="..\\photos\\1.jpg"))
    assert len(run("dedupe", "a", "b").pairs) == 1
    assert len(run("match", "a", "b").pairs) == 2
    assert len(run("dedupe", "a", "--within", "none").pairs) == 3
    assert "is a conversion" in run("dedupe", "a", "--keep", "k.json").err
