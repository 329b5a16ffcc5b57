"""One small file of each kind that users bring, with the command's whole answer."""

import json
from pathlib import Path

import pytest

import shapehash as sh


def ring(x, y=0, width=20, height=20):
    return [[x, y], [x, y + height], [x + width, y + height], [x + width, y], [x, y]]


def polygon(*sides):
    return {"type": "Polygon", "coordinates": [ring(*sides)]}


def quoted(value):
    return '"{}"'.format(json.dumps(value).replace('"', '""'))


def features(*geometries, **columns):
    rows = [{name: values[n] for name, values in columns.items()} for n in range(len(geometries))]
    listed = [{"geometry": g, "properties": row} for g, row in zip(geometries, rows, strict=True)]
    return {"type": "FeatureCollection", "features": listed}


def detections(*boxes):
    return [{"image_id": image, "bbox": box, "score": 0.9} for image, *box in boxes]


SURFACE = '"MULTISURFACE (((0 0, 9 0, 9 9, 0 0)))"'
MASKS = [[[1, 0, 3, 0, 3, 4, 1, 4]], {"size": [4, 4], "counts": [4, 8, 4]}, [[0, 0, 1, 0, 1, 1]]]
SHIFTED = [("0", "1", 19 / 21)]

# The file's name and contents, the options, and the pairs.
CASES = {
    "curves": (
        "a.csv",
        f'id,wkt\n1,{SURFACE}\n2,{SURFACE}\n3,"CURVEPOLYGON (CIRCULARSTRING (20 0, 30 0, 20 0))"\n',
        [],
        [("1", "2", 1)],
    ),
    "run-length mask": (
        "a.json",
        {"annotations": [{"id": n + 1, "segmentation": mask} for n, mask in enumerate(MASKS)]},
        [],
        [("1", "2", 1)],
    ),
    "boxes apart": ("a.json", detections((1, 500, 400, 9, 9), (1, 530, 420, 9, 9)), [], []),
    "boxes together": (
        "a.json",
        detections((1, 0, 0, 20, 20), (1, 1, 0, 20, 20), (2, 0, 0, 20, 20)),
        [],
        SHIFTED,
    ),
    "wide boxes": (
        "a.geojson",
        features(polygon(-179.9, -60, 359.8, 140), polygon(-180, -60, 360, 140)),
        ["-t", 0.001],
        [("0", "1", 359.8 / 360)],
    ),
    "GeoJSON in cells": (
        "a.csv",
        f"system:index,crop,.geo\n0,rye,{quoted(polygon(0))}\n1,rye,{quoted(polygon(1))}\n",
        ["--geometry", ".geo"],
        SHIFTED,
    ),
    "LabelMe": (
        "a.json",
        {"shapes": [{"points": ring(x)[:4]} for x in (0, 1)], "imagePath": "1.jpg"},
        [],
        SHIFTED,
    ),
    "Esri JSON": (
        "a.json",
        {"features": [{"geometry": {"rings": [ring(x)]}} for x in (0, 1)]},
        [],
        SHIFTED,
    ),
    "scenes": (
        "a.geojson",
        features(polygon(0), polygon(0), updated=["2024-01-02T00:00:00Z", "2024-03-01T00:00:00Z"]),
        ["--prefer", "max:updated"],
        [("0", "1", 1)],
    ),
}


@pytest.mark.parametrize(("name", "contents", "options", "pairs"), CASES.values(), ids=CASES)
def test_the_pairs_and_what_is_kept(run, name, contents, options, pairs):
    Path(name).write_text(contents if isinstance(contents, str) else json.dumps(contents))
    outcome = run("dedupe", name, *options, "--keep", f"kept-{name}")
    assert outcome.pairs == [pair[:2] for pair in pairs]
    assert outcome.scores == pytest.approx([pair[2] for pair in pairs])
    assert " 0 skipped" in outcome.err
    assert len(sh.read(f"kept-{name}")) == len(sh.read(name)) - len(pairs)
    assert run("dedupe", f"kept-{name}").pairs == []
    if "--prefer" in options:
        assert sh.read(f"kept-{name}").properties == sh.read(name).properties[1:]
