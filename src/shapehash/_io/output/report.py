"""The report: one page that loads nothing from outside."""

import base64
import hashlib
import json
import pkgutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.collection import Join
from ..._core.engine import ScoredPairs
from ..._core.properties import to_json
from ..._kinds import KINDS
from ..._util.arrays import Floats, Ints
from ..._util.crs import degrees_per_unit
from ..._util.files import whole_or_nothing
from ..._util.geometries import Geometries
from . import drawing
from .maps import geometries

MOST_DRAWN = 500

_BINS = 40
_MOST_PROPERTIES = 8
_CAPTIONS = {
    "scale": "scaled by {:.3g}",
    "angle": "turned {:.0f}°",
    "total_variation": "total variation {:.3f}",
}


def _chosen_to_draw(scores: Floats) -> Ints:
    """Evenly spaced in rank, so that the page shows what each score looks like."""
    ranks = np.linspace(0, len(scores) - 1, min(MOST_DRAWN, len(scores))).round().astype(np.int64)
    return np.argsort(scores, kind="stable")[ranks]


def _described(id_: Any, properties: Mapping[str, Any]) -> dict[str, Any]:
    """Ids travel as text, because JavaScript would round large numbers."""
    shown = [(n, v) for n, v in properties.items() if v not in (None, "") and str(v) != str(id_)]
    texts = [
        [str(n)[:60], (v if isinstance(v, str) else to_json(v).strip('"'))[:200]] for n, v in shown
    ]
    return {"id": str(id_), "attributes": texts[:_MOST_PROPERTIES]}


def write_report(join: Join, summary: str, path: Path) -> None:
    left, right, found, metric = join.left, join.right, join.held(), join.metric
    scores, measure, is_distance = found.values[:, 0], metric.columns[0], metric.sign < 0
    title = f"Matches within {left.name}" if left is right else f"{left.name} against {right.name}"
    low, high = (scores.min(), scores.max()) if len(scores) else (0.0, 1.0)
    low, high = (
        (0.0, high or 1.0) if is_distance else (min(np.floor(low * 20 + 1e-7) / 20, 0.95), 1.0)
    )
    counts, edges = np.histogram(scores.clip(low, high), _BINS, (low, high))
    data = {
        "title": title,
        "summary": summary,
        "measure": {"iou": "IoU", "jaccard": "Jaccard"}.get(measure, measure),
        "lowerIsBetter": is_distance,
        "total": len(scores),
        "counts": counts.tolist(),
        "edges": edges.tolist(),
        "cards": _cards(join, found.where(_chosen_to_draw(scores))),
    }
    page, style, script = (_asset(f"report.{extension}") for extension in ("html", "css", "js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = page.replace("/*style*/", style).replace("/*script*/", script).replace("DIGEST", digest)
    # Last, and with no "<", so that users' text can neither end the element nor be replaced.
    page = page.replace("/*data*/", json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))
    with whole_or_nothing(path) as file:
        file.write(page.encode())


def _cards(join: Join, drawn: ScoredPairs) -> list[dict[str, Any]]:
    names = join.metric.columns
    measures = [dict(zip(names, row, strict=True)) for row in drawn.values.tolist()]
    descriptions = (
        map(_described, side.ids(rows).tolist(), side.properties.at(rows))
        for side, rows in ((join.left, drawn.left), (join.right, drawn.right))
    )
    pictures = _pictures(join, drawn, np.array([row.get("angle", 0.0) for row in measures]))
    return [
        {"score": row[names[0]], "caption": _caption(row), "sides": sides, **picture}
        for row, picture, *sides in zip(measures, pictures, *descriptions, strict=True)
    ]


def _pictures(join: Join, drawn: ScoredPairs, angles: Floats) -> list[dict[str, Any]]:
    item_type, sides = join.metric.item_type, ((join.left, drawn.left), (join.right, drawn.right))
    if not (dimension := KINDS[item_type.name].dimension):
        weights = zip(*(side.exported(rows) for side, rows in sides), strict=True)
        return [drawing.paired_bars(left, right, item_type.normalize) for left, right in weights]
    first, second = (geometries(side, rows, item_type.crs) for side, rows in sides)
    degrees = degrees_per_unit(item_type.crs) is not None and "dx" not in join.metric.columns
    if dimension == 2:
        first, second = item_type.as_compared(Geometries(first), Geometries(second), angles)
    return [drawing.overlaid(*pair, degrees=degrees) for pair in zip(first, second, strict=True)]


def _caption(measures: dict[str, float]) -> str:
    shown = [text.format(measures[name]) for name, text in _CAPTIONS.items() if name in measures]
    if not shown and "left_covered" in measures:
        return f"{measures['left_covered']:.0%} and {measures['right_covered']:.0%} covered"
    return ", ".join(shown)


def _asset(name: str) -> str:
    return (
        (pkgutil.get_data("shapehash._io.output", f"page/{name}") or b"")
        .decode()
        .replace("\r\n", "\n")
    )
