"""Matches to wherever the options say: a table, a map, a report."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .._core.engine import ScoredPairs
from .._io.output import drawing, report
from .._io.output.results import MAP_FORMATS, Columns, records
from .._io.output.writing import write_features
from .._util.arrays import Ints
from .._util.crs import degrees_per_unit
from .._util.geometries import Geometries
from ..errors import InputError
from .console import show
from .options import Options
from .sides import Side

_CAPTIONS = {
    "scale": "scaled by {:.3g}",
    "angle": "turned {:.0f}°",
    "total_variation": "total variation {:.3f}",
}


def wants_map(options: Options, kind: str) -> Path | None:
    if options.output is None or options.output.suffix.lower() not in MAP_FORMATS:
        return None
    if kind == "histograms":
        raise InputError(
            f"{options.output}: histograms have no geometry; write .csv, .jsonl or .parquet"
        )
    return options.output


def show_pairs(a: Side, b: Side, batches: Iterable[ScoredPairs], options: Options) -> int:
    """Returns their number. On a map, a pair is two features: one for each side."""
    if path := wants_map(options, b.kind.name):
        found = ScoredPairs.joined(b.metric, list(batches))
        sides = [side.geometries(rows, a.crs) for side, rows in ((a, found.left), (b, found.right))]
        rows = [
            {**row, "pair": number, "side": side}
            for number, row in enumerate(records(_table(a, b, found)))
            for side in ("left", "right")
        ]
        write_features(np.column_stack(sides).ravel(), rows, a.crs, path)
        return len(found.left)

    def tables() -> Iterator[Columns]:
        any_found = False
        for found in batches:
            any_found = True
            yield _table(a, b, found)
        if not any_found:
            yield _table(a, b, ScoredPairs.joined(b.metric, []))

    return show(tables(), options.output)


def show_groups(side: Side, rows: Ints, numbers: Ints, options: Options) -> None:
    table = {"group": numbers, "id": side.ids(rows)}
    if path := wants_map(options, side.kind.name):
        write_features(side.geometries(rows, side.crs), list(records(table)), side.crs, path)
    else:
        show([table], options.output)


def write_report(a: Side, b: Side, found: ScoredPairs, summary: str, path: Path) -> None:
    metric, values = b.metric, found.values
    drawn = report.chosen_to_draw(values[:, 0])
    left, right = found.left[drawn], found.right[drawn]
    measures = [dict(zip(metric.columns, row, strict=True)) for row in values[drawn].tolist()]
    descriptions = (
        map(report.described, side.ids(rows).tolist(), side.properties(rows))
        for side, rows in ((a, left), (b, right))
    )
    cards = [
        {"score": row[metric.columns[0]], "caption": _caption(row), "sides": sides, **picture}
        for row, picture, *sides in zip(
            measures, _pictures(a, left, b, right, measures), *descriptions, strict=True
        )
    ]
    title = f"Matches within {a.name}" if a is b else f"{a.name} against {b.name}"
    report.write_report(path, title, summary, metric.columns[0], values[:, 0], cards)


def _table(a: Side, b: Side, found: ScoredPairs) -> Columns:
    measures = dict(zip(b.metric.columns, found.values.T, strict=True))
    return {"left": a.ids(found.left), "right": b.ids(found.right), **measures}


def _caption(measures: dict[str, float]) -> str:
    shown = [text.format(measures[name]) for name, text in _CAPTIONS.items() if name in measures]
    if not shown and "left_covered" in measures:
        return f"{measures['left_covered']:.0%} and {measures['right_covered']:.0%} covered"
    return ", ".join(shown)


def _pictures(
    a: Side, left: Ints, b: Side, right: Ints, measures: list[dict[str, float]]
) -> list[dict[str, Any]]:
    kind: Any = b.kind
    if kind.name == "histograms":
        normalize = "total_variation" in b.metric.columns
        return [
            drawing.paired_bars(*pair, normalize)
            for pair in zip(a.items(left), b.items(right), strict=True)
        ]
    first, second = a.geometries(left, kind.crs), b.geometries(right, kind.crs)
    degrees = degrees_per_unit(kind.crs) is not None and "dx" not in b.metric.columns
    if kind.name == "polygons":
        angles = np.array([row.get("angle", 0.0) for row in measures])
        first, second = kind.as_compared(Geometries(first), Geometries(second), angles)
    return [drawing.overlaid(*pair, degrees=degrees) for pair in zip(first, second, strict=True)]
