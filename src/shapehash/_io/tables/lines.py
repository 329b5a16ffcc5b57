"""Tables with a whole track in each row, as an encoded polyline or a list of coordinates."""

import json
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import shapely

from ..._core.properties import find_column
from ..._util.arrays import Floats, Objects, starts_of
from ...errors import InputError
from ...trajectories._inputs import LATITUDES, LONGITUDES, lines_of
from ..chunks import DEGREES, Chunk, OpenedFile, ReadOptions
from ..column_names import GEOMETRY_NAMES, TRACK_IDS
from ..files import File
from ..formats.table import ArrowProperties, Table, plain, python_values
from ..positions import fit_the_globe
from .ids import with_integer_ids
from .track_columns import first_cells, words_of

# Each number is some characters from "_" up, and then one below. Seven hold any coordinate.
_POLYLINE = re.compile(r"(?:[_-~]{0,6}[?-^][_-~]{0,6}[?-^])++")
_FAR_FROM_ZERO = re.compile(r"(?:[_-~]{2,6}[?-^]){2}.*[?@`{|}~]|.*[?@`{|}~].*[?@`{|}~].*[?@`{|}~]")
_NUMBER = r"\s*[-+]?\.?\d[\d.eE+-]*\s*"
_LIST = re.compile(rf"\s*[\[(]\s*[\[(]{_NUMBER},{_NUMBER}(,{_NUMBER})?[\])]")
_BLANKS = ("", "NA", "NULL", "NONE", "\\N", "[]")
_MOST_SEARCHED = 100  # columns; of more, only those with likely names are looked into
_LIST_WORDS = {
    *("polyline", "coordinates", "coords", "points", "path", "route", "line", "track", "trace"),
    *("trajectory", "latlng", "latlon", "lonlat", "lnglat", "positions", *GEOMETRY_NAMES),
}


def line_column(table: Table, options: ReadOptions) -> str | None:
    """Return the column whose cells are tracks, if there is one and no option asks otherwise."""
    names = [find_column(table.names, options.geometry)] if options.geometry else table.measured()
    if len(names) > _MOST_SEARCHED:
        names = [name for name in names if name and _LIST_WORDS & set(name.lower().split("_"))]
    first = table.first() if names else None
    holding = [name for name in names if name and holds_lines(table, name, options, first)]
    if len(holding) > 1:
        raise InputError(
            f"{' and '.join(map(repr, holding[:5]))} each hold tracks; choose one with --geometry"
        )
    return holding[0] if holding else None


def open_lines(file: File, table: Table, name: str, options: ReadOptions) -> OpenedFile:
    id_name = find_column(table.names, *([options.id] if options.id else ["id", *TRACK_IDS]))
    table = with_integer_ids(table, ReadOptions(id=id_name, row_ids=options.row_ids))
    head = next(chunk for chunk in table.chunks() if len(chunk.numbers))
    is_listed = any(map(_is_list, first_cells(head.table[name])))
    parse, what = (_listed, "a list of points") if is_listed else (_decoded, "an encoded polyline")

    def lines(column: Any, numbers: Sequence[int], scale: Callable[[Floats], Floats]) -> Objects:
        tracks = []
        for cell, number in zip(python_values(plain(column)), numbers, strict=True):
            try:
                tracks.append(np.empty((0, 2)) if _is_blank(cell) else parse(cell))
            except (ValueError, TypeError, OverflowError, RecursionError):
                raise InputError(
                    f"{table.unit} {number} has {cell!r:.60}, not {what}, in the column {name!r}"
                ) from None
        lengths = np.array(list(map(len, tracks)), np.int64)
        points = scale(np.concatenate([np.empty((0, 2)), *tracks]))
        return lines_of(points, starts_of(lengths[lengths > 0]), starts_of(lengths > 0))

    sample = shapely.get_coordinates(lines(head.table[name], head.numbers, lambda xy: xy))
    settle = _list_reading if is_listed else _polyline_reading
    scale, crs, how = settle(file, name, sample, options)

    def chunks() -> Iterator[Chunk]:
        for chunk in table.chunks():
            others = chunk.table.drop_columns([name])
            properties = ArrowProperties(others, len(chunk.numbers), table.integer_column)
            # Other ids are found by their names later, as in any table of geometries.
            is_own = options.id is None and id_name in table.names and id_name.lower() != "id"
            ids = properties.values(id_name) if id_name and is_own else None
            yield Chunk(
                lines(chunk.table[name], chunk.numbers, scale), chunk.numbers, properties, ids
            )

    ids = f"ids from {id_name!r:.60}; " if id_name and not options.row_ids else ""
    layout = f"{ids}{how} from {name!r:.60}"
    return OpenedFile(chunks, table.unit, "trajectories", crs, True, layout=layout, table=table)


Reading = tuple[Callable[[Floats], Floats], str | None, str]  # to x and y; the CRS; in words


def _polyline_reading(file: File, name: str, sample: Floats, options: ReadOptions) -> Reading:
    """A polyline does not say how many decimal places it has. Google uses 5, and Valhalla 6."""
    is_named = "6" in words_of(name)
    places = 6 if is_named or not fit_the_globe(sample / 1e5) else 5
    if not is_named:
        file.note(
            "its polylines are taken to have 6 decimal places, as with 5 they are off the globe"
            if places == 6
            else "its polylines are taken to have 5 decimal places; if they have 6, name their "
            "column polyline6"
        )
    return lambda xy: xy / 10**places, DEGREES, f"encoded polylines of precision {places}"


def _list_reading(file: File, name: str, sample: Floats, options: ReadOptions) -> Reading:
    axes = re.findall("|".join((*LATITUDES, *LONGITUDES)), name.lower())
    is_named = len(axes) == 2 and (axes[0] in LATITUDES) != (axes[1] in LATITUDES)
    may_be_degrees = bool((sample != np.round(sample)).any())
    swapped = axes[0] in LATITUDES if is_named else not fit_the_globe(sample)
    if not (is_named or (may_be_degrees and fit_the_globe(sample[:, ::-1] if swapped else sample))):
        return lambda xy: xy, None, "lists of [x, y]"
    if not is_named and options.crs is not None:
        return lambda xy: xy, None if swapped else DEGREES, "lists of [x, y]"
    pair = "[latitude, longitude]" if swapped else "[longitude, latitude]"
    if not is_named:
        file.note(
            f"the points in {name!r:.60} fit the globe, so they are taken for {pair}; a column "
            "named lat_lon or lon_lat says which is first, and --crs none makes them planar"
        )
    return lambda xy: xy[:, ::-1] if swapped else xy, DEGREES, f"lists of {pair}"


def holds_lines(table: Table, name: str, options: ReadOptions, first: Any = None) -> bool:
    """Say whether a column's cells are tracks. `first` is the table's first chunk."""
    points_or_keys = options.x or options.y or options.key or options.weight
    if points_or_keys or name in table.geo.get("columns", ()):
        return False
    if options.kind not in (None, "trajectories"):
        return False
    column = (table.first() if first is None else first)[name]
    if not re.search("string|list", str(column.type)):
        return False
    # The first cell that is filled rules out most columns quickly.
    start = next((cell for cell in column[:1].to_pylist() if not _is_blank(cell)), None)
    if start is not None and not (_is_list(start) or _is_polyline(start)):
        return False
    cells, words = [cell for cell in first_cells(column) if not _is_blank(cell)], words_of(name)
    if not cells:
        return False
    if _is_list(cells[0]):
        # Pairs of whole numbers may be a histogram's keys and counts.
        is_asked = options.geometry or options.kind or _LIST_WORDS & set(words)
        return bool(is_asked or re.search(r"[\[(]\s*-?\d*\.\d", str(cells[0])[:1000]))
    if options.geometry or "polyline" in "".join(words):
        return _is_polyline(cells[0])
    return all(map(_is_polyline, cells)) and any(_FAR_FROM_ZERO.match(c[:99]) for c in cells)


def _is_blank(cell: Any) -> bool:
    return cell.strip().upper() in _BLANKS if isinstance(cell, str) else not cell


def _is_list(cell: Any) -> bool:
    return bool(_LIST.match(str(cell[:1]) if isinstance(cell, list) else str(cell)[:200]))


def _is_polyline(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_POLYLINE.fullmatch(cell.strip()))


def _listed(cell: Any) -> Floats:
    """Read JSON, or Python's list of tuples. A third coordinate is dropped."""
    if isinstance(cell, str):
        cell = json.loads(cell.replace("(", "[").replace(")", "]"))
    points = np.array(cell, float)
    if points.ndim != 2 or points.shape[1] not in (2, 3):
        raise ValueError
    return points[:, :2]


def _decoded(cell: Any) -> Floats:
    """Return the whole numbers of Google's Encoded Polyline Algorithm Format, longitude first."""
    if not _is_polyline(cell):
        raise ValueError
    codes = np.frombuffer(cell.strip().encode(), np.uint8).astype(np.int64) - 63
    starts = np.append(0, np.flatnonzero(codes < 32) + 1)
    places = np.arange(len(codes)) - np.repeat(starts[:-1], np.diff(starts))
    zigzag = np.add.reduceat((codes & 31) << 5 * places, starts[:-1])
    steps = (zigzag >> 1) ^ -(zigzag & 1)
    return steps.reshape(-1, 2).cumsum(axis=0)[:, ::-1].astype(float)
