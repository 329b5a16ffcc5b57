"""Public data sets, which are not in the repository. docs/benchmarks.md gives their origins."""

import os
from functools import cache
from pathlib import Path

import pyarrow.parquet
import pytest
import shapely

from support.running import ROOT


def path(name):
    folder = os.environ.get("SHAPEHASH_DATA")
    if not folder:
        pytest.skip("needs the real data sets: set SHAPEHASH_DATA to their folder")
    return Path(ROOT, folder, name)


def table(name):
    return pyarrow.parquet.read_table(path(f"{name}.parquet"))


@cache
def polygons(name):
    return shapely.from_wkb(table(f"polygons/{name}")["geometry"].to_numpy())
