"""What a user's type checker makes of the package."""

import re
from importlib.metadata import version

import pytest

import shapehash as sh

# A line with a code after it must get that error, and no other line may get one.
PROGRAM = """
from typing import assert_type
import shapehash as sh

sh.PolygonIndx()  # attr-defined
sh.polygons.pair([])  # attr-defined
sh.PolygonIndex(match="rotaton")  # arg-type
sh.polygons.pairs([], match="rotaton")  # arg-type
sh.polygons.iou([], [], match="rotaton")  # arg-type
sh.HistogramIndex().search([], method="fast")  # arg-type
sh.TrajectoryIndex().search([], metric="dtw")  # arg-type
sh.trajectories.pairs([], method="lsh")  # arg-type
sh.read("a.csv", kind="polygon")  # arg-type
sh.distributed.pairs("a", output="b", match="rotaton")  # arg-type
sh.open("index").serch([])  # union-attr

sh.PolygonIndex(match="rotation").search([], method="exact", where={"year": [2020]})
assert_type(sh.distributed.pairs("a", output="b").rows, int)
assert_type(sh.open("index"), sh.PolygonIndex | sh.HistogramIndex | sh.TrajectoryIndex)
assert_type(sh.open("index").search([], k=1), sh.Matches)
assert_type(sh.__version__, str)
errors: list[type[sh.ShapehashError]] = [sh.InputError, sh.StoreError, sh.UnknownIdError]
"""


def test_mistakes_fail_mypy_and_right_calls_pass(tmp_path):
    api = pytest.importorskip("mypy.api")
    (tmp_path / "program.py").write_text(PROGRAM)
    printed, _, _ = api.run([str(tmp_path / "program.py")])
    found = re.findall(r"program\.py:(\d+): error: .*\[([\w-]+)\]$", printed, re.M)
    lines = enumerate(PROGRAM.splitlines(), 1)
    assert set(found) == {(str(n), line.partition("  # ")[2]) for n, line in lines if "#" in line}


def test_the_errors_and_the_version_are_exported(tmp_path):
    with sh.PolygonIndex() as index, pytest.raises(sh.UnknownIdError):
        index.get("nobody")
    with pytest.raises(sh.InputError):
        sh.polygons.pairs([], threshold=2)
    with pytest.raises(sh.StoreError):
        sh.open(tmp_path / "absent")
    assert sh.__version__ == version("shapehash")
