"""Write the files in indexes/ for a new format version. Files that exist are left alone.

Usage: python -m support.make_format_samples, from tests/
"""

from pathlib import Path

import numpy as np
import shapely

import shapehash as sh
from shapehash._store.database import FORMAT_VERSION
from support.running import ROOT

# Written out and not drawn, so that they stay the same whatever NumPy's generators do.
POLYGONS = [
    shapely.Polygon([(n, 60), (n + 9, 60), (n + 8, 62 + n % 2), (n, 62)]) for n in range(170, 178)
]
ITEMS = {
    "polygons": (sh.PolygonIndex, {"crs": "EPSG:4326"}, POLYGONS),
    "shapes": (sh.PolygonIndex, {"match": "shape", "fuzz": 0.01}, POLYGONS),
    "histograms": (
        sh.HistogramIndex,
        {"normalize": True},
        [{"é": 9, n: 1, "7": n / 4} for n in range(8)],
    ),
    "trajectories": (
        sh.TrajectoryIndex,
        {"crs": "EPSG:4326", "landmarks": 8},
        [np.array([(179, n), (-179, n + 0.5)]) for n in range(8)],
    ),
}
IDS = ["007", 7, 2**70, "gone", 4, 5, 6, 8]
POINTS = np.mgrid[:20, :20].reshape(2, -1).T

if __name__ == "__main__":
    prefix = ROOT / f"indexes/format-{FORMAT_VERSION}"
    for name, (index_class, settings, items) in ITEMS.items():
        if not (path := Path(f"{prefix}-{name}.shapehash")).exists():
            with index_class(path, **settings) as index:
                index.add(items, ids=IDS, properties=[{"n": n} for n in range(8)])
                index.remove("gone")
    if not (path := Path(f"{prefix}-areas.npz")).exists():
        sh.polygons.summarize(POLYGONS, samples=256).save(path)
    if not (path := Path(f"{prefix}-points.npz")).exists():
        sh.points.summarize(POINTS, size=64).save(path)
