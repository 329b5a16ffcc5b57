"""Calls and commands whose answers a release fixed.

`python tests/support/released.py` records the answers that are missing from the answers file. Run
it with the release on PYTHONPATH. It never changes one that is there.
"""

import io
import json
import os
import shutil
import sys
import tempfile
import zlib
from functools import partial
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1]))

import geopandas
import numpy as np
import pandas
import scipy.sparse
import shapely
from click.testing import CliRunner

import shapehash as sh
from shapehash.cli import main
from support.running import ROOT
from support.shapes import BOW_TIE, FRAME, SLIVER, comb, crowd, write_geojson
from support.tracks import walks
from support.weights import families

ANSWERS = ROOT / "tests/release/answers.jsonl"

SHAPES = np.array(
    [*crowd(240), None, BOW_TIE, FRAME, FRAME, SLIVER, SLIVER, comb(40), comb(40, 0.1)]
)
DENSE = np.vstack([families(200), np.zeros(60)])
SPARSE = scipy.sparse.csr_array(families(300, keys=3000, filled=0.01))
TRACKS = [*walks(150, points=6, side=12), [], [[(0, 0), (1, 1)], [(3, 3), (4, 3)]]]


def digest(table):
    """The columns in order, each as a checksum of its values, or as sums if those are floats."""
    columns = []
    for name, column in pandas.DataFrame(table).items():
        if column.dtype.kind == "f":
            values = column.to_numpy() % 360 if name == "angle" else column.to_numpy()
            ranks = np.arange(len(values)) / max(1, len(values))
            columns.append([name, float(np.abs(values).sum()), float(values @ ranks)])
        else:
            columns.append([name, zlib.crc32(repr(column.tolist()).encode())])
    return {"rows": len(table), "columns": columns}


def plain(value):
    if isinstance(value, sh.Matches):
        types = [column.dtype.kind for column in (value.left, value.right)]
        reports = [[r.added, r.repaired, list(r.skipped.items())] for r in value.reports]
        return digest(value.to_pandas()) | {"route": value.route, "ids": types, "of": reports}
    if isinstance(value, np.ndarray) and value.dtype == np.uint16:
        return [*value.shape, zlib.crc32(value.astype("<u2").tobytes())]
    if isinstance(value, list) and len(value) > 20:
        return [len(value), zlib.crc32(repr(value).encode())]
    return value.tolist() if isinstance(value, np.ndarray) else value


def on_index(index_class, items, settings, call, *arguments, **options):
    """An index of two segments with removed items, opened afresh."""
    count = items.shape[0] if hasattr(items, "shape") else len(items)
    with tempfile.TemporaryDirectory() as folder:
        with index_class(Path(folder, "index"), **settings) as index:
            index.add(items[: count - 20], ids=[f"n{n}" for n in range(count - 20)])
            index.add(items[count - 20 :])
            index.remove(["n3", "n50", 2])
        with sh.open(Path(folder, "index")) as index:
            answer = getattr(index, call)(*arguments, **options)
    if call == "info":
        return [[name, value] for name, value in answer.items() if name not in ("path", "bytes")]
    return answer


def calls():
    cases = {}

    def case(name, function, *arguments, **options):
        spelt = ", ".join(f"{key}={value}" for key, value in options.items())
        cases[f"{name} {spelt}".strip()] = partial(function, *arguments, **options)

    for method in "auto", "exact", "lsh":
        for match in "place", "translation", "shape":
            options = {"threshold": 0.7, "match": match, "method": method}
            case("polygon pairs", sh.polygons.pairs, SHAPES, **options)
        case("turned", sh.polygons.pairs, SHAPES[:12], match="rotation", method=method)
        case(
            "two sides", sh.polygons.pairs, SHAPES[:240:2], SHAPES[1:240:2], crs=4326, method=method
        )
        for name, rows in ("dense", DENSE), ("sparse", SPARSE):
            case(f"{name} pairs", sh.histograms.pairs, rows, method=method)
            case(
                f"{name} sides", sh.histograms.pairs, rows[:50], rows, normalize=True, method=method
            )
    case("grown", sh.polygons.pairs, SHAPES[:60], fuzz=0.05)
    case("sparse town", lambda: sh.polygons.pairs(crowd(9000, side=400), threshold=0.5))
    case("one heap", lambda: sh.polygons.pairs(crowd(3000, side=2), threshold=0.9))
    case("many words", lambda: sh.histograms.pairs(families(9000, keys=200)))
    case("iou", sh.polygons.iou, SHAPES[0], SHAPES[:4], match="shape")
    case("jaccard", sh.histograms.jaccard, DENSE[0], DENSE[:4])
    case("distance", sh.trajectories.distance, TRACKS[0], TRACKS[:3], [(0, 0), (5, 9)])
    case("landmarks", sh.trajectories.choose_landmarks, TRACKS, 3)
    case("union", lambda: list(sh.polygons.summarize(SHAPES[:50]).union_area()))
    for options in {}, {"hashes": 33, "seed": 7}:
        case("polygon signatures", sh.polygons.signatures, SHAPES, **options)
        case("histogram signatures", sh.histograms.signatures, DENSE, **options)

    many = crowd(600, side=14)
    for name, index_class, items, settings in [
        ("polygons", sh.PolygonIndex, many, {}),
        ("shapes", sh.PolygonIndex, many, {"match": "shape", "threshold": 0.9}),
        ("dense", sh.HistogramIndex, families(600), {"normalize": True}),
        ("sparse", sh.HistogramIndex, SPARSE, {"hashes": 64, "recall": 0.999}),
    ]:
        ask = partial(on_index, index_class, items, settings)
        for method in "auto", "exact", "lsh":
            for limits in {}, {"threshold": 0.8}, {"k": 2, "threshold": 0.3}:
                case(f"{name} search", ask, "search", items[:40], **limits, method=method)
            case(f"{name} stored pairs", ask, "pairs", method=method)
        case(f"{name} groups", ask, "groups")
        case(f"{name} info", ask, "info")
    for crs in None, 4326:
        ask, unit = partial(on_index, sh.TrajectoryIndex, TRACKS, {"crs": crs}), 1e5 if crs else 1
        for metric in "dq", "frechet":
            for limits in {}, {"radius": 3 * unit}, {"k": 2, "radius": 2 * unit}:
                case(f"tracks {crs} search", ask, "search", TRACKS[-30:], **limits, metric=metric)
            case(f"tracks {crs} pairs", ask, "pairs", radius=2 * unit, metric=metric)
            case(f"tracks {crs} groups", ask, "groups", radius=1.5 * unit, metric=metric)
        case(f"tracks {crs} info", ask, "info")
    return cases


# Each is run in a folder that `write_inputs` filled. Steps before a semicolon only prepare.
COMMANDS = """
dedupe town.geojson
dedupe town.geojson -t 0.5 --method lsh
dedupe town.geojson --groups
dedupe town.geojson --within class -t 0.5
dedupe town.geojson --within Block -t 0.5 --groups
dedupe town.geojson --match shape -t 0.95 --row-ids
dedupe town.geojson --fuzz 0.1 -o out.parquet
dedupe town.geojson -o out.jsonl --skipped out.csv
dedupe town.geojson -o out.geojson
dedupe town.geojson --groups -o out.gpkg
dedupe town.geojson -t 0.9 --keep out.parquet
dedupe examples/buildings.geojson --keep out.geojson
match town.geojson town.parquet --id name
match town.geojson town.parquet --id name -t 0.3 --one-to-one
match town.geojson town.parquet --id name -t 0.3 --within class
dedupe words.csv
dedupe words.csv --normalize -t 0.7 --groups
dedupe words.csv --within shelf -t 0.3
dedupe examples/recipes.csv --keep out.csv
match words.csv words.csv -t 0.5 --one-to-one
dedupe examples/rides.csv
dedupe walks.csv --radius 1.5
dedupe walks.csv --radius 1.5 --landmarks 8 --groups
dedupe walks.csv --radius 3 --metric frechet --within day
match walks.csv walks.csv --radius 2 --metric frechet --one-to-one
add index town.geojson
add index town.geojson; remove index 0 1; dedupe index
add index town.geojson; dedupe index --within class --groups
add index town.geojson; dedupe index -t 0.9 --keep out.csv
add index town.geojson; search index town.parquet -k 3
add index town.geojson; search index town.parquet -t 0.8 -o out.geojson
add index town.geojson; search index --like 4 -k 3
add index town.geojson; area index 4 5 --intersection
add index town.geojson; remove index 0; check index
add index words.csv --normalize; search index words.csv -k 2
add index words.csv; search index --like w4 -t 0.2
add index walks.csv; search index walks.csv -k 2
add index walks.csv; search index --like 7 --radius 4 --metric frechet
add index walks.csv; compact index --landmarks 5; dedupe index --radius 1
area town.geojson
summarize walks.csv -o summary.npz --size 900; count summary.npz --box 0,0,6,6
dedupe absent.csv
dedupe town.geojson -t 2
dedupe town.geojson --radius 1
dedupe town.geojson --within colour
dedupe town.geojson --no-such-flag
dedupe walks.csv --method lsh
dedupe words.csv -o out.gpkg
match town.geojson words.csv
add index town.geojson; add index town.geojson --seed 3
add index town.geojson; search index
add index town.geojson; search index --like nobody
""".strip().splitlines()


def write_inputs():
    shutil.copytree(ROOT / "examples", "examples")
    labels = [{"name": f"b{n}", "class": n // 2 % 3, "block": n // 100} for n in range(244)]
    write_geojson("town.geojson", SHAPES[:244], properties=labels, crs=None)
    moved = shapely.transform(SHAPES[:100], lambda xy: xy + 0.05)
    geopandas.GeoDataFrame(labels[:100], geometry=moved).to_parquet("town.parquet")
    items, keys = DENSE.nonzero()
    words = {"id": [f"w{n}" for n in items], "key": keys, "weight": DENSE[items, keys]}
    pandas.DataFrame(words | {"shelf": items // 70}).to_csv("words.csv", index=False)
    (x, y), ids = np.concatenate(TRACKS[:150]).T, np.arange(150).repeat(6)
    steps = {"id": ids, "x": x, "y": y, "day": ids // 60}
    pandas.DataFrame(steps).to_csv("walks.csv", index=False)


def _written(path):
    if path.suffix in (".geojson", ".gpkg"):
        return geopandas.read_file(path).to_wkb()
    if path.suffix == ".jsonl":
        return pandas.read_json(path, lines=True)
    return pandas.read_csv(path) if path.suffix == ".csv" else pandas.read_parquet(path)


def command(line):
    """The exit code, the table printed, the summary and the files written."""
    write_inputs()
    for step in line.split(";"):
        result = CliRunner().invoke(main, step.split(), catch_exceptions=False)
    answer = {"exit": result.exit_code}
    said = [line for line in result.stderr.splitlines() if not line.startswith("Compiling")]
    if result.exit_code == 0 and said:
        answer["summary"] = said[-1]
    if result.stdout:
        table = pandas.read_csv(io.StringIO(result.stdout))
        answer["printed"] = digest(table)
    for path in sorted(Path().glob("out.*")):
        answer[path.name] = digest(_written(path).drop(columns="geometry", errors="ignore"))
    return answer


CASES = calls() | {f"shapehash {line}": partial(command, line) for line in COMMANDS}


def answer_to(name):
    """Call it in an empty folder."""
    return json.loads(json.dumps(plain(CASES[name]())))


def recorded():
    return dict(map(json.loads, ANSWERS.read_text("utf-8").splitlines()))


if __name__ == "__main__":
    ANSWERS.touch()
    for missing in [name for name in CASES if name not in recorded()]:
        with tempfile.TemporaryDirectory() as folder, ANSWERS.open("a") as file:
            os.chdir(folder)
            print(json.dumps([missing, answer_to(missing)]), file=file)
            os.chdir(ROOT)
