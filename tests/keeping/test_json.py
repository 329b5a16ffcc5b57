"""GeoJSON, COCO and other JSON records are kept as they were."""

import gzip
import json
from pathlib import Path

import geopandas
import pytest
from pycocotools.coco import COCO


def square(x):
    return [[x, 0], [x + 1, 0], [x + 1, 1], [x, 1], [x, 0]]


def feature(id_, x, **more):
    geometry = {"type": "Polygon", "coordinates": [square(x)]}
    return {"type": "Feature", "id": id_, "properties": {"n": [x]}, "geometry": geometry, **more}


def annotation(id_, x, image=1):
    mask = [[value for point in square(x) for value in point]]
    return {"id": id_, "image_id": image, "category_id": 1, "segmentation": mask}


def lines_of(name):
    return [json.loads(line.strip("\x1e")) for line in Path(name).read_text().split("\n")[:-1]]


def loaded(name):
    return json.loads(Path(name).read_text("utf-8"))


def save(name, value):
    Path(name).write_text(json.dumps(value, indent=1))


FEATURES = [feature("a", 0, links=["x"]), feature("b", 0), feature("c", 5)]
UTM = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::32632"}}
CROWD = {**annotation(3, 0), "segmentation": {"size": [9, 9], "counts": [5, 3, 73]}, "iscrowd": 1}
DATASET = {
    "info": {"year": 2020},
    "annotations": [annotation(1, 0), annotation(2, 0), CROWD],
    "images": [{"id": 1, "file_name": "1.jpg", "width": 9, "height": 9}],
    "categories": [{"id": 1, "name": "cup"}],
}


def test_geojson_keeps_members_on_both_sides_of_its_features(run):
    whole = {
        "type": "FeatureCollection",
        "name": "n",
        "features": FEATURES,
        "links": [],
        "crs": UTM,
    }
    save("a.geojson", whole | {"bbox": [0, 0, 6, 1]})
    assert "Note" not in run("dedupe", "a.geojson", "--keep", "k.geojson").err
    assert loaded("k.geojson") == whole | {"features": FEATURES[::2]}
    result = run("dedupe", "a.geojson", "--keep", "k.geojsonl")
    assert "leaves out the top-level members 'name', 'links'" in result.err
    assert lines_of("k.geojsonl") == [one | {"crs": UTM} for one in FEATURES[::2]]
    run("dedupe", "k.geojsonl", "--keep", "back.geojson")
    assert geopandas.read_file("back.geojson").crs == "EPSG:32632"


def test_numbers_and_text_keep_their_spelling(run):
    text = json.dumps(feature("a", 0)).replace(
        "[0]}", '[1.10, 1e999, 0.12345678901234567890, "é"]}'
    )
    Path("a.geojsonl").write_text(f"{text}\n", "utf-8")
    for name in "k.geojsonl", "k.geojson":
        run("dedupe", "a.geojsonl", "--keep", name)
        assert text in Path(name).read_text("utf-8")


@pytest.mark.parametrize("extension", ["geojsonl", "geojsons", "jsonl", "ndjson"])
def test_lines_of_features(run, extension):
    Path("a").write_text("".join(f"\x1e{json.dumps(one)}\n" for one in FEATURES))
    run("dedupe", "a", "--keep", f"k.{extension}")
    assert lines_of(f"k.{extension}") == FEATURES[::2]


def test_a_list_of_features_stays_a_list(run):
    save("a.json", FEATURES)
    run("dedupe", "a.json", "--keep", "k.json")
    run("dedupe", "a.json", "--keep", "k.geojson")
    assert loaded("k.json") == loaded("k.geojson")["features"] == FEATURES[::2]


def test_several_collections_in_files_or_end_to_end(run):
    parts = [
        {"type": "FeatureCollection", "name": name, "by": "us", "features": features}
        for name, features in [("x", FEATURES[:1]), ("y", FEATURES[1:])]
    ]
    save("a.geojson", parts[0])
    Path("b.geojson.gz").write_bytes(gzip.compress(json.dumps(parts[1]).encode()))
    result = run("dedupe", "a.geojson", "b.geojson.gz", "--keep", "k.geojson")
    assert "leaves out the top-level member 'name'." in result.err
    assert loaded("k.geojson") == {
        "type": "FeatureCollection",
        "by": "us",
        "features": FEATURES[::2],
    }
    Path("both.json").write_text("\n".join(map(json.dumps, parts)))
    assert "leaves out" in run("dedupe", "both.json", "--keep", "k.json").err
    assert loaded("k.json")["features"] == FEATURES[::2]


def test_files_in_different_systems_are_converted(run):
    save("a.geojson", {"features": FEATURES[:1]})
    save("b.geojson", {"features": FEATURES[1:], "crs": UTM})
    said = run("dedupe", "a.geojson", "b.geojson", "--keep", "k.geojson").err
    assert "differ in their CRS, so k.geojson is a conversion" in said
    assert "original coordinates of the file 'b.geojson'" in said


def test_coco_stays_coco(run):
    save("a.json", DATASET)
    run("dedupe", "a.json", "--within", "file_name", "--keep", "k.json")
    assert list(loaded("k.json").items()) == list(
        (DATASET | {"annotations": [annotation(1, 0), CROWD]}).items()
    )
    kept = COCO("k.json")
    assert kept.annToMask(kept.anns[3]).sum() == 3


def test_coco_results_stay_a_list(run):
    save("a.json", DATASET["annotations"])
    run("dedupe", "a.json", "--keep", "k.json")
    assert loaded("k.json") == [annotation(1, 0), CROWD]


def test_coco_as_geojson_says_what_it_lacks(run):
    save("a.json", DATASET)
    said = run("dedupe", "a.json", "--keep", "k.geojson").err
    assert "members 'info', 'images', 'categories'; the form of the run-length masks" in said
    assert loaded("k.geojson")["features"][0]["properties"] == {
        "id": 1,
        "image_id": 1,
        "category_id": 1,
    }


def test_coco_files_are_joined_if_their_ids_agree(run):
    image = {"id": 2, "file_name": "2.jpg"}
    save("a.json", DATASET)
    save("b.json", DATASET | {"images": [image], "annotations": [annotation(4, 5, 2)]})
    run("dedupe", "a.json", "b.json", "--keep", "k.json")
    kept = COCO("k.json")
    assert (list(kept.anns), list(kept.imgs), list(kept.cats)) == ([1, 3, 4], [1, 2], [1])
    save("b.json", DATASET | {"images": [image | {"id": 1}], "annotations": [annotation(4, 5)]})
    said = run("dedupe", "a.json", "b.json", "--keep", "k.json").err
    assert "different images with the id 1" in said


@pytest.mark.parametrize(
    "records",
    [
        [{"id": n, "weights": {key: 2}, "tag": None} for n, key in enumerate("xxy")],
        [[1, 0], [1, 0], [0, 1]],
        [{"wkt": f"POLYGON((0 0,{x} 0,0 1,0 0))", f"only{x}": x} for x in (1, 1, 9)],
    ],
)
def test_other_records(run, records):
    Path("a.jsonl").write_text("\n".join(map(json.dumps, records)))
    run("dedupe", "a.jsonl", "--keep", "k.jsonl")
    assert lines_of("k.jsonl") == records[::2]
    save("a.json", records)
    run("dedupe", "a.json", "--keep", "k.json")
    assert loaded("k.json") == records[::2]


def test_point_features_stay_points(run):
    points = [
        {
            "type": "Feature",
            "properties": {"trip": trip, "speed": x},
            "geometry": {"type": "Point", "coordinates": [x, y]},
        }
        for x in (0, 1)
        for trip, y in [("a", 0), ("b", 0), ("c", 5)]
    ]
    save("a.geojson", {"type": "FeatureCollection", "features": points})
    for name in "k.geojson", "k.gpkg":
        run("dedupe", "a.geojson", "--id", "trip", "--keep", name)
        kept = geopandas.read_file(name)
        assert (list(kept["trip"]), list(kept.geometry.x)) == (list("acac"), [0, 0, 1, 1])
        assert list(kept) == ["trip", "speed", "geometry"]


def test_coco_files_that_repeat_an_annotations_id_are_not_joined(run):
    save("a.json", DATASET)
    save("b.json", DATASET | {"annotations": [annotation(1, 5)]})
    said = run("dedupe", "a.json", "b.json", "--row-ids", "--keep", "k.json").err
    assert "both have an annotation with the id 1, so k.json is a conversion" in said
