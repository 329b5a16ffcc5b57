"""Write buildings.geojson: a synthetic town in which four buildings were traced twice.

Usage: python examples/make_buildings.py [OUT]
"""

import json
import sys
from pathlib import Path

import numpy as np
import shapely
from shapely import affinity

DEGREES_PER_METRE = np.array([1 / 71_700, 1 / 111_200])  # at 50 degrees north

rng = np.random.default_rng(1)
buildings = {}
for number in range(60):
    width, depth = rng.uniform(8, 20, 2)
    outline = shapely.box(0, 0, width, depth)
    if number % 3 == 0:
        outline -= shapely.box(width / 2, depth / 2, width, depth)
    outline = affinity.rotate(outline, rng.normal(0, 8))
    buildings[f"survey-{number}"] = affinity.translate(outline, number % 10 * 30, number // 10 * 30)
for number in 3, 17, 24, 41:
    traced = affinity.rotate(buildings[f"survey-{number}"], rng.normal(0, 2))
    buildings[f"import-{number}"] = affinity.translate(traced, *rng.normal(0, 0.4, 2))

features = []
for name, outline in buildings.items():
    placed = shapely.transform(outline, lambda xy: (xy * DEGREES_PER_METRE + (10, 50)).round(7))
    feature = {"type": "Feature", "id": name, "properties": {"source": name.split("-")[0]}}
    features.append(json.dumps(feature | {"geometry": placed.__geo_interface__}))

target = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).with_name("buildings.geojson")
lines = ",\n".join(features)
target.write_text(
    f'{{"type": "FeatureCollection", "name": "synthetic", "features": [\n{lines}\n]}}\n'
)
