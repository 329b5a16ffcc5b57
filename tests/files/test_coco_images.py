"""Options can name the columns of a COCO file's images."""

import json
from pathlib import Path

import pytest

import shapehash as sh

MASK = [[0, 0, 4, 0, 4, 4, 0, 4]]
IMAGES = [{"id": n, "file_name": f"{n}.jpg", "area": 99} for n in (1, 2, 3)]
ANNOTATIONS = [{"image_id": n, "area": 16, "segmentation": MASK} for n in (1, 2, 3)]


@pytest.mark.parametrize("order", [1, -1])
def test_columns_of_images_before_or_after_the_annotations(run, order):
    members = [("images", IMAGES), ("annotations", ANNOTATIONS)]
    Path("a.json").write_text(json.dumps(dict(members[::order])))
    result = run("dedupe", "a.json", "--within", "none", "--columns", "file_name,area")
    assert [row[:2] + row[-4:] for row in result.rows[:1]] == [
        ["0", "1", "1.jpg", "2.jpg", "16", "16"]
    ]
    assert run("match", "a.json", "a.json", "--within", "file_name").pairs == [
        (n, n) for n in "012"
    ]
    assert sh.read("a.json", id="file_name").ids == ["1.jpg", "2.jpg", "3.jpg"]
    assert sh.read("a.json").properties[0] == {"image_id": 1, "area": 16}


@pytest.mark.parametrize("images", [None, 3, [None, {"id": []}, {}]])
def test_malformed_images_are_ignored(run, images):
    annotations = [{"image_id": [], "segmentation": MASK}, {"segmentation": MASK}]
    Path("a.json").write_text(json.dumps({"images": images, "annotations": annotations}))
    assert "no column" in run("dedupe", "a.json", "--within", "file_name", fails=True).err
