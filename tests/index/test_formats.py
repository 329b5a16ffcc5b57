"""The files of every format version open whole."""

import shutil

import numpy as np
import pytest
import shapely
from support.make_format_samples import IDS, ITEMS, POLYGONS
from support.running import ROOT

import shapehash as sh
from shapehash._store.database import FORMAT_VERSION

pytestmark = pytest.mark.parametrize("version", range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("name", ITEMS)
def test_a_stored_index_opens_searches_and_grows(version, name, tmp_path):
    items = ITEMS[name][2]
    with sh.open(
        shutil.copy(ROOT / f"indexes/format-{version}-{name}.shapehash", tmp_path)
    ) as index:
        index.check()  # today's hashes are the stored ones
        assert (len(index), "gone" in index, index.properties(2**70)) == (7, False, {"n": 2})
        assert np.all(index.get(7) == items[1])
        same = {"radius": 0} if name == "trajectories" else {"threshold": 1, "method": "lsh"}
        assert IDS[1] in index.search(items[1], **same).right.tolist()
        index.add(items[3], ids="back")
        assert "back" in index.search(items[3], **same).right.tolist()


def test_stored_summaries_open_and_merge_with_new_ones(version):
    areas = sh.polygons.AreaSummary.load(ROOT / f"indexes/format-{version}-areas.npz")
    union = areas.union_area()
    assert union.low <= shapely.union_all(POLYGONS).area <= union.high
    assert (
        areas.merge(sh.polygons.summarize(POLYGONS, samples=256)).union_area().value == union.value
    )
    points = sh.points.PointSummary.load(ROOT / f"indexes/format-{version}-points.npz")
    count = points.count(sh.points.Halfspace((1, 0), 9.5))
    assert count.low <= 200 <= count.high < 300
