"""Which duplicate stays."""

import datetime
import decimal
from pathlib import Path

import geopandas
import numpy as np
import pandas
import pytest
from shapely import box
from support.shapes import FRAME, write_geojson

import shapehash as sh

NAN, DAY = float("nan"), datetime.date(2020, 1, 2)


def survivor(values, direction):
    features = [{"type": "Feature", "geometry": FRAME, "properties": {"v": v}} for v in values]
    result = sh.polygons.dedupe(features, prefer=f"{direction}:v")
    return result.kept.item(), "".join(result.dropped.reports[0].notes)


@pytest.mark.parametrize(
    ("values", "highest", "lowest", "note"),
    [
        ([None, 2, 10.5, NAN, -3, 10.5, -3], 2, 4, ""),
        ([2**60, 2**60 + 1, 2**60 - 1], 1, 2, ""),
        ([1, float("inf"), decimal.Decimal("0.5"), pandas.NA], 1, 2, ""),
        ([False, True, False], 1, 0, ""),
        ([None, NAN], 0, 0, ""),
        ([pandas.NaT, *map(pandas.Timestamp, (1, 3, 2))], 2, 1, ""),
        ([datetime.datetime(2020, 1, 2, 9), DAY, None], 0, 1, "dates"),
        (["NA", "9", "10", "", " 1e-3"], 2, 4, "numbers"),
        (["9", 10, 8.5], 1, 2, "numbers"),
        (["0,9", "0,85", "1"], 2, 1, "numbers"),
        (["1,200.5", "300"], 0, 1, "numbers"),
        ([str(2**60), str(2**60 + 1)], 1, 0, "numbers"),
        (["2020-01-02T09:00+05:00", "2020-01-02T06:00Z", "null"], 1, 0, "dates"),
        (["31/01/2020", "01/02/2020", "02/01/2020"], 1, 2, "dates"),
        (["3 May 2020", "10 April 2020", "1 June 2019"], 0, 2, "dates"),
        (["", "May", "June", "April", "NA"], 4, 3, "text"),
        (["1.2.3", "1.10.0"], 0, 1, "text"),
    ],
)
def test_numbers_dates_and_text_with_nulls_last_and_ties_in_order(values, highest, lowest, note):
    said = note and f"'v' is compared as {note}"
    assert (survivor(values, "max"), survivor(values, "min")) == ((highest, said), (lowest, said))


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (["1", "2", "unknown"], "'v' holds numbers, but 'unknown' is not one"),
        (["2020-01-01", "2020-01-02", "soon"], "'v' holds dates, but 'soon' is not one"),
        (["01/02/2020", "02/01/2020"], "ambiguous; give --date-order"),
        (["1,200", "300"], "ambiguous; give --decimal"),
        ([[1], [2]], "lists or objects"),
    ],
)
def test_an_order_that_would_be_a_guess_is_refused(values, cause):
    with pytest.raises(sh.InputError, match=cause):
        survivor(values, "max")


@pytest.mark.parametrize(
    ("cells", "option", "kept"),
    [
        (["01/02/2020", "02/01/2020"], {"date_order": "dmy"}, 0),
        (["01/02/2020", "02/01/2020"], {"date_order": "mdy"}, 1),
        (["1,200", "300"], {"decimal": "."}, 0),
        (["1,200", "300"], {"decimal": ","}, 1),
    ],
)
def test_the_options_for_reading_settle_it(run, cells, option, kept):
    pandas.DataFrame({"v": cells, "wkt": FRAME.wkt}).to_csv("a.csv", index=False)
    assert sh.polygons.dedupe(sh.read("a.csv", **option), prefer="max:v").kept.tolist() == [kept]
    ((name, value),) = option.items()
    run(
        "dedupe",
        "a.csv",
        "--prefer",
        "max:v",
        f"--{name.replace('_', '-')}",
        value,
        "--dropped",
        "d.csv",
    )
    assert pandas.read_csv("d.csv")["right"].tolist() == [kept]


def test_later_keys_break_ties(run):
    rows = [{"year": y, "cloud": c} for y, c in [(1, 0), (2, 9), (2, 3), (2, 3), (None, 0)]]
    path = write_geojson("a.geojson", [FRAME] * 5, properties=rows)
    assert sh.polygons.dedupe(sh.read(path), prefer=["max:year", "min:cloud"]).kept.tolist() == [2]
    run("dedupe", path, "--prefer", "min:cloud", "--prefer", "min:Year", "--keep", "k.geojson")
    assert sh.read("k.geojson").properties == [rows[0]]


@pytest.mark.parametrize("settings", [{}, {"match": "shape"}, {"fuzz": 0.1}])
def test_area_is_that_of_the_polygon_as_given(settings):
    shapes = [box(0, 0, 10, 9.5), box(0, 0, 10, 10), box(0, 0, 10, 9), None]
    with sh.PolygonIndex(**settings) as index:
        index.add(shapes)
        for prefer, kept in ("max:area", 1), ("min:area", 2):
            assert sh.polygons.dedupe(shapes, **settings, prefer=prefer).kept.tolist() == [kept, 3]
            assert index.dedupe(prefer=prefer).kept.tolist() == [kept]


def test_area_on_the_globe_is_the_true_one_and_copies_tie():
    taller_but_smaller = [box(0, 61, 10, 71.1), box(0, 60, 10, 70)]
    options = {"threshold": 0.7, "prefer": "max:area"}
    assert sh.polygons.dedupe(taller_but_smaller, **options).kept.tolist() == [0]
    assert sh.polygons.dedupe(taller_but_smaller, **options, crs=4326).kept.tolist() == [1]
    ring = np.random.default_rng(0).random((9, 1)) * np.exp(1j * np.arange(9)[:, None] * 0.69)
    rings = [np.roll(np.hstack([ring.real, ring.imag]), n, axis=0).tolist() for n in range(9)]
    copies = [{"type": "Polygon", "coordinates": [own]} for own in rings]
    for prefer in "max:area", "min:area":
        assert sh.polygons.dedupe(copies, prefer=prefer).kept.tolist() == [0]


def test_total_and_length():
    rows = [{"a": 2, "b": 2}, {"a": 9, "b": 9}, {"a": 1, "b": 1}]
    assert sh.histograms.dedupe(rows, normalize=True, prefer="max:total").kept.tolist() == [1]
    with_a_gap, whole = [[(0, 0), (1, 0)], [(9, 0), (10, 0)]], [(0, 0), (3, 0)]
    with sh.TrajectoryIndex() as index:
        index.add([with_a_gap, whole])
        for prefer, kept in ("max:length", [1]), ("min:length", [0]):
            assert index.dedupe(radius=99, prefer=prefer).kept.tolist() == kept
            assert (
                sh.trajectories.dedupe([with_a_gap, whole], radius=99, prefer=prefer).kept == kept
            )


def test_a_column_comes_before_the_size_and_is_no_key_of_a_histogram():
    frame = pandas.DataFrame({"total": [900, 1], "a": [9, 10]})
    assert sh.histograms.dedupe(frame, prefer="max:total").kept.tolist() == [0]
    assert sh.histograms.dedupe(frame[["a"]], prefer="max:total").kept.tolist() == [1]


@pytest.mark.parametrize(
    ("prefer", "cause"),
    [
        ("score", "must be max:COLUMN or min:COLUMN, not 'score'"),
        (["max:a", "b"], "not 'b'"),
        ("max:length", "no column 'length'.*or prefer by area"),
        ([1], "2 items but 1 values"),
        (7, "or an array"),
    ],
)
def test_mistakes_are_named(prefer, cause):
    with pytest.raises(sh.InputError, match=cause):
        sh.polygons.dedupe([FRAME] * 2, prefer=prefer)


def test_a_mistake_writes_nothing(run):
    path = write_geojson("a.geojson", [FRAME] * 2)
    assert (
        "no column" in run("dedupe", path, "--prefer", "max:x", "--keep", "k.csv", fails=True).err
    )
    assert "give --keep or" in run("dedupe", path, "--prefer", "max:area", fails=True).err
    assert not Path("k.csv").exists()


def test_ordered_categories_and_numpy_times():
    grades = pandas.Categorical(["low", None, "high", "mid"], ["low", "mid", "high"], ordered=True)
    frame = geopandas.GeoDataFrame({"grade": grades}, geometry=[FRAME] * 4)
    for prefer in "max:grade", frame["grade"], np.array([1, "NaT", 9, 2], "m8[s]"):
        assert sh.polygons.dedupe(frame, prefer=prefer).kept.tolist() == [2]
    assert sh.polygons.dedupe(frame, prefer="min:grade").kept.tolist() == [0]
