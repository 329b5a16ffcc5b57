"""Long tables and point tables in many batches give what a plain loop over their rows gives."""

import numpy as np
import pandas
import pytest
import shapely

import shapehash as sh
from shapehash._io.tables import grouped

SAVERS = {
    "csv": lambda frame, path: frame.to_csv(path, index=False),
    "parquet": lambda frame, path: frame.to_parquet(path, row_group_size=700),
    "jsonl": lambda frame, path: frame.to_json(path, orient="records", lines=True),
}
ROWS = 1500


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(grouped, "BATCH_BYTES", 1000)
    for module in "chunks", "formats.parquet":
        monkeypatch.setattr(f"shapehash._io.{module}.FIRST_CHUNK", 50)
    monkeypatch.setattr("shapehash._io.formats.parquet.CHUNK_RECORDS", 100)


@pytest.fixture
def saved(tmp_path):
    def saved(frame, format_="parquet"):
        SAVERS[format_](frame, path := tmp_path / f"table.{format_}")
        return path

    return saved


def ids(order):
    """The longest item spans several chunks, and some end just where a chunk does."""
    rng = np.random.default_rng(0)
    together = np.repeat(np.arange(33), [50, 100, 450, *[30] * 30])
    return {
        "together": together,
        "shuffled": rng.permutation(together),
        "one returns at the end": np.append(together[:-1], 0),
        "one returns at a chunk's start": np.where(np.arange(ROWS) == 600, 0, together),
    }[order]


def points(order="together"):
    rng = np.random.default_rng(1)
    lon, lat = rng.integers(-80, 80, (2, ROWS)) / 4
    return pandas.DataFrame({"id": ids(order), "t": rng.permutation(ROWS), "lon": lon, "lat": lat})


def counts(order="together"):
    return pandas.DataFrame({"id": ids(order), "key": np.arange(ROWS), "weight": 1 + ids(order)})


def batch_count(data):
    return len(list(data.__shapehash_source__.chunks()))


ORDERS = ["together", "shuffled", "one returns at the end", "one returns at a chunk's start"]


@pytest.mark.parametrize("format_", SAVERS)
@pytest.mark.parametrize("order", ORDERS)
def test_tracks(saved, format_, order):
    frame = points(order)
    data = sh.read(saved(frame, format_))
    assert (batch_count(data) > 1) == (order == "together")
    assert data.ids == frame["id"].unique().tolist()
    for id_, track in zip(data.ids, data.items, strict=True):
        expected = frame[frame["id"] == id_].sort_values("t")[["lon", "lat"]]
        assert shapely.get_coordinates(track).tolist() == expected.to_numpy().tolist()


@pytest.mark.parametrize("format_", SAVERS)
@pytest.mark.parametrize("order", ORDERS)
def test_histograms(saved, format_, order):
    frame, expected = counts(order), {}
    for id_, key, weight in frame.to_numpy().tolist():
        expected.setdefault(id_, {})[key] = weight
    data = sh.read(saved(frame, format_))
    assert (batch_count(data) > 1) == (order == "together")
    assert list(zip(data.ids, data.items, strict=True)) == list(expected.items())


@pytest.mark.parametrize("column", ["id", "key"])
def test_text_in_the_last_row_makes_the_whole_column_text(saved, column):
    frame = counts().astype({column: str})
    frame.loc[ROWS - 1, column] = "last"
    data = sh.read(saved(frame, "csv"))
    assert batch_count(data) > 1
    assert {"id": data.ids[0], "key": next(iter(data.items[0]))}[column] == "0"


@pytest.mark.parametrize("column", ["id", "key"])
def test_lookalikes_in_different_batches_are_noted(saved, column):
    frame = counts().astype({column: str})
    frame.loc[ROWS - 1, column] = "0 "
    data = sh.read(saved(frame))
    assert batch_count(data) > 1
    assert sum("'0' and '0 ' look alike" in note for note in data.notes) == 1


@pytest.mark.parametrize("format_", SAVERS)
def test_kept_rows(run, saved, tmp_path, format_):
    frame = points()
    twice = pandas.concat([frame, frame.assign(id=frame["id"] + 100)], ignore_index=True)
    run("dedupe", saved(twice, format_), "--radius", 0, "--keep", "kept.csv")
    assert pandas.read_csv(tmp_path / "kept.csv").equals(frame)


@pytest.mark.parametrize(("last", "order"), [("13/01/2020", [0, 1]), ("01/13/2020", [1, 0])])
def test_the_last_batch_may_show_whether_the_day_is_first(saved, last, order):
    frame = points().assign(t="2020-01-01")
    frame.loc[[0, 1], "t"] = "05/01/2020", "01/02/2020"
    with pytest.raises(sh.InputError, match="--date-order"):
        len(sh.read(saved(frame)))
    frame.loc[ROWS - 1, "t"] = last
    track = shapely.get_coordinates(sh.read(saved(frame)).items[0])
    assert track[-2:].tolist() == frame.loc[order, ["lon", "lat"]].to_numpy().tolist()


def test_bad_rows_are_counted_over_all_batches(saved):
    frame = points()
    frame.loc[:700, "lat"] = None
    data = sh.read(saved(frame))
    assert sh.TrajectoryIndex().add(data).added == 27
    assert sum(record.reason == "no position" for record in data.skipped) == 701
    assert sum("701 of 1,500 points skipped (rows 0, 1," in note for note in data.notes) == 1
