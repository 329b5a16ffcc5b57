import numpy as np
import pytest
import shapely
from support import real
from support.shapes import blob

from shapehash.polygons._validity import are_valid


@pytest.mark.parametrize("scale", [1, 0.1, 1e-160, 1e140])
@pytest.mark.parametrize("corners", [3, 4, 5, 7])
def test_rings_on_a_small_grid_touch_in_every_way(corners, scale):
    rings = np.random.default_rng(0).integers(0, 5, (5000, corners, 2))
    shapes = shapely.polygons(rings * scale)
    assert are_valid(shapes).tolist() == shapely.is_valid(shapes).tolist()


def test_one_vertex_out_of_place_in_a_long_ring():
    rng, shapes = np.random.default_rng(0), []
    for count in rng.integers(9, 80, 2000):
        ring = shapely.get_coordinates(blob(rng, vertices=count))[:-1]
        ring[rng.integers(count)] = ring[rng.integers(count)] * rng.choice([1, 0.5, 1.1])
        shapes.append(shapely.Polygon(ring))
    expected = shapely.is_valid(shapes)
    assert are_valid(np.array(shapes)).tolist() == expected.tolist()
    assert 0.05 < expected.mean() < 0.95


@pytest.mark.parametrize("name", ["gshhg_high", "nyc_historic_buildings", "coco_lvis_masks"])
def test_real_polygons(name):
    assert (are_valid(real.polygons(name)) == shapely.is_valid(real.polygons(name))).all()
