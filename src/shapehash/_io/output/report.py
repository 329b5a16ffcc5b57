"""The report: one page that loads nothing from outside."""

import base64
import hashlib
import json
import pkgutil
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..._core.properties import to_json
from ..._util.arrays import Floats, Ints
from ..._util.files import whole_or_nothing

MOST_DRAWN = 500

_BINS = 40
_MOST_ATTRIBUTES = 8


def chosen_to_draw(scores: Floats) -> Ints:
    """Evenly spaced in rank, so that the page shows what each score looks like."""
    ranks = np.linspace(0, len(scores) - 1, min(MOST_DRAWN, len(scores))).round().astype(np.int64)
    return np.argsort(scores, kind="stable")[ranks]


def described(id_: Any, properties: Mapping[str, Any]) -> dict[str, Any]:
    """Ids travel as text, because JavaScript would round large numbers."""
    shown = [(n, v) for n, v in properties.items() if v not in (None, "") and str(v) != str(id_)]
    texts = [
        [str(n)[:60], (v if isinstance(v, str) else to_json(v).strip('"'))[:200]] for n, v in shown
    ]
    return {"id": str(id_), "attributes": texts[:_MOST_ATTRIBUTES]}


def write_report(
    path: Path,
    title: str,
    summary: str,
    measure: str,
    scores: Floats,
    cards: Sequence[dict[str, Any]],
) -> None:
    is_distance = measure == "distance"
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
        "cards": list(cards),
    }
    page, style, script = (_asset(f"report.{extension}") for extension in ("html", "css", "js"))
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    page = page.replace("/*style*/", style).replace("/*script*/", script).replace("DIGEST", digest)
    # Last, and with no "<", so that users' text can neither end the element nor be replaced.
    page = page.replace("/*data*/", json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"))
    with whole_or_nothing(path) as file:
        file.write(page.encode())


def _asset(name: str) -> str:
    return (
        (pkgutil.get_data("shapehash._io.output", f"page/{name}") or b"")
        .decode()
        .replace("\r\n", "\n")
    )
