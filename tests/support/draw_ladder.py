"""Draw docs/ladder.svg from the real levels. Usage: python -m support.draw_ladder, from tests/"""

import numpy as np
import shapely

from shapehash._minhash.ladder import COARSEST, draw_levels, lattice_of
from support.running import ROOT

FIRST = shapely.Polygon([(20, 60), (90, 15), (170, 45), (180, 140), (100, 175), (30, 140)])
SECOND = shapely.Polygon([(55, 45), (140, 25), (215, 70), (200, 165), (120, 180), (60, 130)])
FRAME = shapely.box(4, 4, 231, 191)
COLOURS = ["#c8c8c8", "#1668c7", "#d95f0e", "#222"]  # in neither, in one or the other, in both


def panel(place, number):
    origin, across, up = lattice_of(draw_levels(0)[number - COARSEST])
    points = (origin + np.mgrid[-60:60, -60:60].reshape(2, -1).T @ [across, up]) / 2.0**number
    x, y = points[shapely.contains_xy(FRAME, *points.T)].T
    inside = shapely.contains_xy(FIRST, x, y) + 2 * shapely.contains_xy(SECOND, x, y)
    both, either = np.sum(inside == 3), np.sum(inside > 0)
    yield f'<g transform="translate({245 * place})">'
    for shape, colour in zip((FIRST, SECOND), COLOURS[1:3], strict=True):
        corners = " ".join(f"{a:.0f},{b:.0f}" for a, b in shape.exterior.coords)
        yield f'<polygon points="{corners}" stroke="{colour}" fill="{colour}" fill-opacity=".1"/>'
    for a, b, where in zip(x, y, inside, strict=True):
        yield f'<circle cx="{a:.0f}" cy="{b:.0f}" r="{4 - place}" fill="{COLOURS[where]}"/>'
    yield f'<text x="118" y="214">Level {number}: {both} of {either} in both</text></g>'


if __name__ == "__main__":
    iou = (FIRST & SECOND).area / (FIRST | SECOND).area
    (ROOT / "docs/ladder.svg").write_text(
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 725 250" width="725" '
        'font-family="sans-serif" font-size="14" text-anchor="middle">'
        '<rect width="725" height="250" fill="#fff"/>'
        + "".join(piece for place in range(3) for piece in panel(place, 10 + place))
        + f'<text x="363" y="240" fill="#666">The IoU is {iou:.2f}.</text></svg>\n'
    )
