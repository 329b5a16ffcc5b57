"""The commands for summaries of points: summarize and count."""

from pathlib import Path
from typing import Any

import numpy as np

from .. import points
from .._core.properties import Properties
from .._io.formats.cells import GeometryColumn
from .._io.points import read_points
from .._util.files import check_output
from ..errors import InputError
from .console import counted, say, show
from .options import inputs_of, reading_from


def summarize(given: dict[str, Any]) -> None:
    reading, files, output = reading_from(given), given.pop("files"), given.pop("output")
    check_output(output, [output.suffix.lower()], inputs_of(files))
    rows, notes = read_points(files, reading)
    for note in notes:
        say(f"Note: {note}.")
    summary = points.summarize(rows, **given)
    summary.save(output)
    say(
        f"Summarised {counted(len(rows), 'point')} as {len(summary):,} in {output}. A halfspace's "
        f"count is within {summary.error * len(rows):,.0f}, and within {summary.eps:.0%} if it "
        f"holds {100 * summary.p:g}% of them or more."
    )


def count(given: dict[str, Any]) -> None:
    summary = points.PointSummary.load(Path(given["summary"]))
    dimensions = summary.points.shape[1]
    asked = [
        (name, text) for name in ("halfspace", "box", "ball", "polygon") for text in given[name]
    ]
    if not asked:
        raise InputError("give a range: --halfspace, --box, --ball or --polygon")
    counts = [summary.count(_range(name, text, dimensions)) for name, text in asked]
    values, lows, highs, guarantees = zip(*counts, strict=True)
    table = {
        "count": np.rint(values).astype(np.int64),
        "low": np.floor(lows).astype(np.int64),
        "high": np.ceil(highs).astype(np.int64),
        "guarantee": np.array(guarantees, object),
        "range": np.array([f"{name} {text}" for name, text in asked], object),
    }
    show([table], None)


def _range(name: str, text: str, dimensions: int) -> Any:
    if name == "polygon":
        return GeometryColumn("--polygon").chunk([text], [text[:30]], Properties()).items[0]
    wanted = 2 * dimensions if name == "box" else dimensions + 1
    try:
        numbers = np.array(text.replace(",", " ").split(), float).reshape(wanted)
    except ValueError:
        raise InputError(
            f"--{name} needs {wanted} numbers with commas between them, not {text!r}"
        ) from None
    if name == "box":
        return points.Box(numbers[:dimensions], numbers[dimensions:])
    return (points.Ball if name == "ball" else points.Halfspace)(numbers[:-1], numbers[-1])
