"""Writing segments whose columns do not fit in memory."""

import tracemalloc

import numpy as np
import pytest
from support.results import scored
from support.shapes import SPECK, crowd
from support.tracks import walks

import shapehash as sh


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
