"""How much ground do these scenes cover? Summarise them once, then ask about any subset.

Usage: python examples/scene_coverage.py [FILE]
With no file, the footprints are synthetic.
"""

import sys

import numpy as np
import shapely

import shapehash as sh

if sys.argv[1:]:
    summary = sh.polygons.summarize(sh.read(sys.argv[1]))
else:
    west, south = np.random.default_rng(0).uniform((0, 40), (20, 55), (500, 2)).T
    footprints = shapely.box(west, south, west + 1.5, south + 1)
    summary = sh.polygons.summarize(footprints, crs="EPSG:4326")

for count in sorted({min(count, len(summary)) for count in (10, 100, len(summary))}):
    value, low, high = np.array(summary.union_area(range(count))) / 1e6
    print(f"The first {count} scenes cover {value:,.0f} square km ({low:,.0f} to {high:,.0f})")
