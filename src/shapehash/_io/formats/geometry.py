"""Geometries and coordinate systems as files spell them."""

import contextlib
import itertools
import re
import struct
from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
import shapely.geometry

from ..._core.properties import find_column
from ..._util.arrays import Floats, Objects
from ..._util.crs import crs_name
from ..._util.geometries import MALFORMED
from ...errors import InputError
from ..chunks import DEEPEST_NESTING, ReadOptions, means_file

GEOMETRY_TYPES = (
    *("Point", "LineString", "Polygon"),
    *("MultiPoint", "MultiLineString", "MultiPolygon", "GeometryCollection"),
)
CURVED = "curved geometry"

_MALFORMED = (*MALFORMED, OverflowError)
_WKT = re.compile(
    r"\s*(SRID=\d+;)?\s*(MULTI|GEOMETRY|CURVE|COMPOUND|CIRCULAR)?"
    r"(POINT|LINESTRING|POLYGON|COLLECTION|SURFACE|CURVE|STRING)\s*(ZM?|M)?\s*(\(|EMPTY)",
    re.IGNORECASE,
)
_HEX_WKB = re.compile(
    r"\s*(\\x|0x)?(01[0-9a-f]{2}0[037b]00[02468ace]0|00[02468ace]0000[037b])[0-9a-f]{8}", re.I
)


def file_crs(definition: Any) -> str | None:
    # A PROJ string or a WKT extension can name other files to load.
    if re.search(
        r"\b(init|nadgrids|geoidgrids|grids|file)\s*=|parameterfile|proj4_grids|\bfile\b",
        str(definition),
        re.I,
    ):
        raise InputError("its CRS refers to another file; give a code such as EPSG:4326 instead")
    return crs_name(definition)


def geometry_layout(names: Sequence[str], column: str, options: ReadOptions) -> str:
    """Say how a table of geometries is read, for `OpenedFile.layout`."""
    ids = None if options.row_ids else find_column(names, options.id or "id")
    source = (
        repr(ids) if ids else "the file's name" if means_file(names, options) else "row numbers"
    )
    return f"ids from {source}; geometries from {column!r}"


def spells_geometry(value: Any) -> bool:
    """Is it WKT, or WKB as bytes or in hexadecimal?"""
    text = value[:16].hex() if isinstance(value, bytes) else value
    return isinstance(text, str) and bool(_WKT.match(text) or _HEX_WKB.match(text))


def geometries_from_cells(
    cells: list[Any], numbers: Sequence[object], unit: str
) -> tuple[Objects, dict[int, str]]:
    """Geometries from WKT or WKB, with any SRID that they carry, and why some are left out."""
    blobs, texts, srids = np.full(len(cells), None), np.full(len(cells), None), {}
    unreadable = {}
    for row, cell in enumerate(cells):
        if type(cell) is bytes and len(cell) < 9 * DEEPEST_NESTING:  # the usual case, quickly
            blobs[row] = cell
            continue
        if isinstance(cell, str):
            cell = cell.strip().upper()
            if (
                _HEX_WKB.match(cell)
                and re.fullmatch(r"(\\X|0X)?[0-9A-F]*", cell)
                and len(cell) % 2 == 0
            ):
                cell = bytes.fromhex(cell.removeprefix("\\X").removeprefix("0X"))
        if not cell or cell in ("NULL", "NONE", "NA", "\\N"):
            continue
        if _depth(cell) > DEEPEST_NESTING:
            raise InputError(
                f"the geometry at {unit} {numbers[row]} is nested over {DEEPEST_NESTING} deep"
            )
        if isinstance(cell, bytes):
            blobs[row] = cell
        elif srid := re.match(r"SRID=(\d{1,9});", str(cell)):
            srids[row], texts[row] = int(srid[1]), cell[srid.end() :]
        else:
            texts[row] = str(cell)

    geometries = np.full(len(cells), None)
    for parse, values in (shapely.from_wkb, blobs), (shapely.from_wkt, texts):
        rows = np.flatnonzero(values.astype(bool))
        try:
            with np.errstate(invalid="ignore", over="ignore"):
                geometries[rows] = parse(values[rows], on_invalid="fix")
        except (NotImplementedError, UnicodeError, *_MALFORMED):
            pass  # one by one, the odd ones are read or named
        for row in rows[shapely.is_missing(geometries[rows])].tolist():
            try:
                with np.errstate(invalid="ignore", over="ignore"):
                    geometries[row] = parse(values[row], on_invalid="fix") or parse(values[row])
            except NotImplementedError:
                unreadable[row] = CURVED
            except (UnicodeError, *_MALFORMED) as error:
                cause = " ".join(str(error).split())
                raise InputError(
                    f"the geometry at {unit} {numbers[row]} is broken: {cause:.120}"
                ) from None
    geometries[list(srids)] = shapely.set_srid(
        geometries[list(srids)], np.array(list(srids.values()), np.intc)
    )
    return geometries, unreadable


def geometries_from_json(objects: Sequence[Any], numbers: Sequence[int], unit: str) -> Objects:
    """Builds polygons a batch at a time, which is several times faster than one by one."""
    geometries = np.full(len(objects), None)
    usual = [row for row, value in enumerate(objects) if _is_polygonal(value)]
    with contextlib.suppress(*_MALFORMED):  # one by one, the odd ones are read or named
        geometries[usual] = _polygons([objects[row] for row in usual])
    for row in np.flatnonzero(shapely.is_missing(geometries)).tolist():
        if objects[row] is not None:
            geometries[row] = _named(objects[row], f"{unit} {numbers[row]}")
    return geometries


def _depth(cell: Any) -> int:
    """How deep WKT or WKB is nested, if that may be too deep. GEOS would overflow its stack."""
    if isinstance(cell, str) and cell.count("(") > DEEPEST_NESTING:
        signs = np.frombuffer(cell.encode(errors="replace"), np.uint8)
        return int(np.cumsum((signs == ord("(")).astype(np.int32) - (signs == ord(")"))).max())
    if not isinstance(cell, bytes) or len(cell) < 9 * DEEPEST_NESTING:
        return 0
    place, left = 0, [1]  # the members still to come at each depth
    with contextlib.suppress(struct.error, IndexError):  # GEOS says what is wrong with those
        while left and len(left) <= DEEPEST_NESTING:
            number = struct.Struct("<I" if cell[place] else ">I").unpack_from
            (code,) = number(cell, place + 1)
            extra, kind = divmod(code & 0xFFFF, 1000)
            axes = 2 + bool(code >> 31 or extra in (1, 3)) + bool(code >> 30 & 1 or extra in (2, 3))
            place += 9 if code >> 29 & 1 else 5
            count = 1 if kind == 1 else number(cell, place)[0]
            place, left[-1] = place + 4 * (kind != 1), left[-1] - 1
            if kind == 3:
                for _ in range(count):
                    place += 4 + 8 * axes * number(cell, place)[0]
            elif kind in (1, 2, 8):
                place += 8 * axes * count
            else:
                left.append(count)
            while left and not left[-1]:
                left.pop()
    return len(left)


def _is_polygonal(value: Any) -> bool:
    return isinstance(value, dict) and value.get("type") in ("Polygon", "MultiPolygon")


def _named(value: Any, place: str) -> shapely.Geometry:
    try:
        return _geometry(value, 0)
    except InputError as error:
        raise InputError(f"{place} {error}") from None
    except _MALFORMED:
        raise InputError(f"{place} has coordinates that do not fit a {value['type']}") from None


def _geometry(value: Any, depth: int) -> shapely.Geometry:
    if not isinstance(value, dict) or value.get("type") not in GEOMETRY_TYPES:
        raise InputError(f"has a geometry that is not GeoJSON: {value!r:.60}")
    if depth > DEEPEST_NESTING:
        raise InputError(f"has collections nested over {DEEPEST_NESTING} deep")
    if value["type"] == "GeometryCollection":
        return shapely.GeometryCollection([_geometry(g, depth + 1) for g in value["geometries"]])
    if _is_polygonal(value):
        return _polygons([value], lenient=True)[0]
    coordinates = _listed(value["coordinates"])
    if value["type"].endswith("LineString"):
        parts = filter(None, [coordinates] if value["type"] == "LineString" else coordinates)
        # A line needs two points, so a lone one is doubled.
        lines = [
            shapely.linestrings(_positions(part * (1 + (len(part) == 1)), True)) for part in parts
        ]
        return (
            lines[0] if value["type"] == "LineString" and lines else shapely.MultiLineString(lines)
        )
    with np.errstate(invalid="ignore"):
        return shapely.geometry.shape(value)


def _polygons(values: list[dict[str, Any]], *, lenient: bool = False) -> Objects:
    rings, ring_parts = [], []
    part_items: list[int] = []
    for item, value in enumerate(values):
        coordinates = _listed(value["coordinates"])
        for part in [coordinates] if value["type"] == "Polygon" else coordinates:
            if _listed(part) and _listed(part[0]):
                for ring in filter(None, map(_listed, part)):
                    # Too short a ring is padded, to be skipped later for having no area.
                    rings.append(ring if len(ring) > 3 else ring + ring[:1] * (4 - len(ring)))
                    ring_parts.append(len(part_items))
                part_items.append(item)

    result = np.full(len(values), shapely.Polygon())
    if rings:
        positions = _positions(list(itertools.chain.from_iterable(rings)), lenient)
        ring_numbers = np.repeat(np.arange(len(rings)), list(map(len, rings)))
        closed = shapely.linearrings(positions, indices=ring_numbers)
        parts, items = shapely.polygons(closed, indices=ring_parts), np.array(part_items)
        multi = np.array([value["type"] == "MultiPolygon" for value in values])[items]
        result[items[~multi]] = parts[~multi]
        if multi.any():
            shapely.multipolygons(parts[multi], indices=items[multi], out=result)
    return result


def _listed(value: Any) -> list[Any]:
    if not isinstance(value, list):
        raise TypeError
    return value


def _positions(positions: list[Any], lenient: bool) -> Floats:
    """x, y and perhaps z. When `lenient`, heights are dropped unless every position has one."""
    if lenient and not all(
        len(_listed(p)) > 2 and isinstance(p[2], int | float) for p in positions
    ):
        positions = [_listed(position)[:2] for position in positions]
    array = np.array([position[:3] for position in positions] if lenient else positions)
    if array.ndim != 2 or array.shape[1] < 2 or array.dtype.kind not in "fiu":
        raise TypeError
    if not np.isfinite(array[:, :2]).all():
        raise InputError("has a coordinate that is NaN or infinite")
    return array[:, :3].astype(float)
