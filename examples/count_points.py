"""Shrink a million synthetic trip origins to 1,024, count some ranges, and draw the summary.

Usage: python examples/count_points.py [PICTURE.svg]
"""

import sys
from pathlib import Path

import numpy as np

import shapehash as sh
from shapehash.points import Ball, Halfspace

rng = np.random.default_rng(0)
districts = np.array([(230, 190, 45), (430, 130, 30), (470, 250, 20), (340, 180, 65)])
chosen = districts[rng.choice(4, 1_000_000, p=[0.4, 0.2, 0.1, 0.3])]
origins = chosen[:, :2] + chosen[:, 2:] * rng.normal(size=(len(chosen), 2))

summary = sh.points.summarize(origins, size=1024)
for name, range_, truth in [
    ("west of x = 150", Halfspace((1, 0), 150), origins[:, 0] <= 150),
    ("near (470, 250)", Ball((470, 250), 40), np.hypot(*(origins - (470, 250)).T) <= 40),
]:
    value, low, high, guarantee = summary.count(range_)
    print(f"{name}: {value:,.0f} ({low:,.0f} to {high:,.0f}; {guarantee}), truly {truth.sum():,}")

radii = 2.4 * np.sqrt(summary.weights / summary.weights.max())
dots = "".join(
    f'<circle cx="{x:.0f}" cy="{y:.0f}" r="{r:.1f}"/>'
    for (x, y), r in zip(summary.points, radii, strict=True)
)
picture = Path(sys.argv[1] if sys.argv[1:] else Path(__file__).parents[1] / "indexes/points.svg")
picture.write_text(
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="60 0 520 360" width="520">'
    '<rect x="60" width="520" height="360" fill="#fff"/>'
    '<g fill="#d95f0e" opacity=".18"><rect x="60" width="90" height="360"/>'
    f'<circle cx="470" cy="250" r="40"/></g><g fill="#1668c7">{dots}</g></svg>\n'
)
