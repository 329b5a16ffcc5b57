"""Non-maximum suppression for polygons: of the detections of one object, keep the surest."""

import geopandas
import numpy as np
from shapely import affinity, box

import shapehash as sh

# A made-up detector sees each of 50 roofs four times, and is surer when it is nearer the truth.
rng = np.random.default_rng(0)
roofs = [affinity.rotate(box(30 * n, 0, 30 * n + 16, 9), rng.uniform(0, 90)) for n in range(50)]
errors = rng.normal(0, 0.5, (200, 2))
detections = geopandas.GeoDataFrame(
    {"confidence": np.exp(-np.hypot(*errors.T))},
    geometry=[affinity.translate(roofs[n // 4], *error) for n, error in enumerate(errors)],
)

for name, prefer in ("first", None), ("surest", "max:confidence"):
    kept = sh.polygons.dedupe(detections, threshold=0.5, prefer=prefer).kept
    truth = sh.polygons.pairs(detections.iloc[kept], roofs, threshold=0.5)
    print(f"The {name} of each: {len(kept)} kept, with a mean IoU of {truth.score.mean():.2f}")
