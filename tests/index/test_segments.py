"""Writing segments whose columns do not fit in memory."""

import tracemalloc

import numpy as np
import pytest
import shapely
from support.results import scored
from support.shapes import SPECK, crowd, moved
from support.tracks import walks

import shapehash as sh
from shapehash._store.tables import Store


@pytest.mark.parametrize("match", ["place", "shape"])
def test_rows_that_wait_in_the_file_end_in_the_same_segments(match, monkeypatch):
    shapes = [*crowd(2500, side=300), SPECK, *[None] * 700]

    def built():
        with sh.PolygonIndex(match=match, workers=2) as index:
            index.add(shapes[:150])
            index.remove(7)
            index.add(shapes, ids=range(100, 100 + len(shapes)), replace=True)
            index.check()
            found = index.search(shapes[:2501:50], threshold=0.95, method="lsh")
            return index.info()["segments"], index.info()["removed"], scored(found)

    expected = built()
    monkeypatch.setattr("shapehash._store.segments._MOST_BYTES", 1)
    assert built() == expected
    assert expected[:2] == (1, 51)


def test_wide_rows_are_not_all_held_in_memory(tmp_path):
    tracks, landmarks = walks(8000, points=2), np.mgrid[:100:32j, :100:32j].reshape(2, -1).T

    def peak_of_adding(count):
        with sh.TrajectoryIndex(tmp_path / f"{count}", landmarks=landmarks, workers=1) as index:
            index.add(tracks[:9])
            tracemalloc.start()
            index.add(tracks * (count // len(tracks)))
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        return peak

    assert peak_of_adding(32_000) < 1.2 * peak_of_adding(16_000)


def test_a_few_unsigned_items_do_not_make_a_search_read_all_the_features(tmp_path, monkeypatch):
    x = np.arange(6000.0)
    shapes = shapely.box(x, 0, x + 0.9, 1)
    shapes[::500] = [moved(SPECK, n) for n in range(12)]
    with sh.PolygonIndex(tmp_path / "index") as index:
        index.add(shapes[:2000])
        index.remove(500)
        index.add(shapes[2000:])
        index.check()
    read, blocks = [], Store.blocks
    monkeypatch.setattr(Store, "blocks", lambda *given: read.append(given[2:]) or blocks(*given))
    with sh.open(tmp_path / "index") as index:
        assert index.search(shapes[7], threshold=0.8, method="lsh").right.tolist() == [7]
        assert {n for name, numbers in read if name == "outlines" for n in numbers} <= {0}
        with index._stored.reading() as stored:
            (segment,) = stored.segments
            view = segment.only_unsigned()
            assert view.values("outlines", view.rows)[:, 0].tolist() == [
                1e6 + n for n in range(12) if n != 1
            ]
