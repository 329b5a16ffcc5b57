import geopandas
import numpy as np
import pyproj
import pytest
import shapely
from shapely import LineString, MultiLineString, MultiPoint, Point
from support.shapes import FRAME
from support.tracks import as_line, d_q, in_metres, real_tracks, shapely_sketches, walks

import shapehash as sh
from shapehash.trajectories import Landmarks, choose_landmarks, distance, sketch

TRACKS = walks(200)
LANDMARKS = np.random.default_rng(0).uniform(0, 100, (33, 2))


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-90, 0), (10, 5e6)])
def test_sketches_equal_the_distances_of_shapely(scale, offset):
    tracks, landmarks = [track * scale + offset for track in TRACKS], LANDMARKS * scale + offset
    expected = shapely_sketches(list(map(LineString, tracks)), landmarks)
    np.testing.assert_allclose(sketch(tracks, landmarks), expected, rtol=1e-9)


def test_real_tracks_with_their_repeats_and_lone_points():
    tracks, _ = real_tracks("car_bus")
    landmarks = choose_landmarks(tracks, 20)
    expected = shapely_sketches(list(map(as_line, tracks)), landmarks)
    np.testing.assert_allclose(sketch(tracks, landmarks), expected, rtol=1e-9)


def test_every_form_gives_the_same_sketch():
    lines = list(map(LineString, TRACKS))
    forms = [
        np.array(TRACKS),
        [track.tolist() for track in TRACKS],
        [np.repeat(track, 2, axis=0) for track in TRACKS],
        lines,
        [line.__geo_interface__ for line in lines],
        geopandas.GeoDataFrame(geometry=lines),
    ]
    for form in forms:
        np.testing.assert_allclose(sketch(form, LANDMARKS), sketch(TRACKS, LANDMARKS), rtol=1e-12)
    for single in TRACKS[0], TRACKS[0].tolist(), lines[0]:
        assert (sketch(single, LANDMARKS) == sketch(TRACKS[:1], LANDMARKS)).all()


def test_gaps_polygons_and_point_sets():
    parts = [np.array([(0, 5), (4, 5)]), np.array([(6, 5), (10, 5)])]
    objects = [MultiLineString(parts), FRAME, MultiPoint([(0, 0), (9, 9)]), Point(1, 2)]
    landmarks = [(5, 5), (1, 1), (20, 3)]
    assert sketch(objects, landmarks) == pytest.approx(shapely_sketches(objects, landmarks))
    assert sketch([parts], landmarks)[0, 0] == 1


def test_three_dimensions():
    tracks, landmarks = walks(9, dimensions=3), np.random.default_rng(0).uniform(0, 100, (5, 3))
    shares = np.linspace(0, 1, 2001)[:, None, None]
    dense = [(t[:-1] + shares * np.diff(t, axis=0)).reshape(-1, 1, 3) for t in tracks]
    expected = [np.linalg.norm(points - landmarks, axis=2).min(axis=0) for points in dense]
    for form in tracks, shapely.linestrings(tracks):
        np.testing.assert_allclose(sketch(form, landmarks), expected, rtol=1e-7)


def test_longitude_and_latitude_give_metres():
    rng = np.random.default_rng(0)
    tracks = [track - (0, 50) for track in walks(20, side=60)] + [np.array([(179, 89), (-3, 88)])]
    landmarks = rng.uniform((-180, -90), (360, 90), (9, 2))
    expected = sketch(list(map(in_metres, tracks)), in_metres(landmarks))
    np.testing.assert_allclose(sketch(tracks, landmarks, crs=4326), expected, rtol=1e-12)
    geodesic = pyproj.Geod(ellps="WGS84").inv(180, 60, 180, 60.01)[2]
    crossing = [(179.999, 60), (-179.999, 60)]
    assert sketch(crossing, [(180, 60.01)], crs=4326)[0, 0] == pytest.approx(geodesic, rel=1e-5)


def test_distance_is_the_weighted_root_mean_square():
    weights = np.random.default_rng(0).random(33)
    sketches = shapely_sketches(list(map(LineString, TRACKS)), LANDMARKS)
    assert distance(TRACKS[0], TRACKS, LANDMARKS) == pytest.approx(d_q(sketches[:1], sketches)[0])
    weighted = distance(TRACKS[0], TRACKS[1], Landmarks(LANDMARKS, weights))
    assert weighted == pytest.approx(d_q(sketches, sketches, weights)[0, 1])


@pytest.mark.parametrize(
    ("track", "crs", "cause"),
    [
        (np.array([(0, 0), (np.nan, 1)]), None, "item 1 has a coordinate that is NaN"),
        ([(0, 0), (np.inf, 1)], 4326, "item 1 has a coordinate that is NaN, infinite"),
        ([(37, -122)], 4326, "item 1 reaches latitude -122.*columns may be swapped"),
        ([(0, 0, 0)], None, "item 1 has 3 coordinates a point"),
        ([(0, 0), (1,)], None, "item 1 is not an array of points"),
        (np.empty((0, 2)), None, "item 1 has no point"),
        ("LINESTRING (0 0, 1 1)", None, "item 1 is of type str"),
    ],
)
def test_bad_tracks_are_named(track, crs, cause):
    with pytest.raises(sh.ShapehashError, match=cause):
        sketch([np.zeros((2, 2)), track], [(0, 0)], crs=crs)


def test_chosen_landmarks_follow_the_tracks_and_ignore_outliers():
    towns = walks(100, side=10) + [track + 300 for track in walks(100, side=10)]
    landmarks = choose_landmarks([*towns, *(track + 1e6 for track in TRACKS[:4])], 32)
    assert np.abs(landmarks).max() < 400
    assert sketch(towns, landmarks).min(axis=1).max() < 30
    assert (choose_landmarks(towns, 32) == choose_landmarks(towns, 32)).all()
    assert (choose_landmarks(towns, 32) != choose_landmarks(towns, 32, seed=1)).any()


@pytest.mark.parametrize("track", [[(0, 0), (10, 0)], [(5, 0)]])
def test_landmarks_from_one_straight_track_tell_its_sides_apart(track):
    assert distance([(0, 1), (9, 1)], [(0, -1), (9, -1)], choose_landmarks(track, 16)) > 0.1
