"""WKB and WKT of the types that shapely lacks, such as curves, as GeoJSON geometries."""

import re
import struct
from typing import Any, NamedTuple

import numpy as np

from .arcs import along_arcs

_CODES = {
    **{"POINT": 1, "LINESTRING": 2, "POLYGON": 3, "MULTIPOINT": 4, "MULTILINESTRING": 5},
    **{"MULTIPOLYGON": 6, "GEOMETRYCOLLECTION": 7, "CIRCULARSTRING": 8, "COMPOUNDCURVE": 9},
    **{"CURVEPOLYGON": 10, "MULTICURVE": 11, "MULTISURFACE": 12, "POLYHEDRALSURFACE": 15},
    **{"TIN": 16, "TRIANGLE": 17},
}
_POINT, _LINE, _POLYGON, _COLLECTION, _ARCS, _COMPOUND, _TRIANGLE = 1, 2, 3, 7, 8, 9, 17
OF_POINTS, OF_RINGS = (_POINT, _LINE, _ARCS), (_POLYGON, _TRIANGLE)  # what WKB lists for these
# The type of the members that WKT does not name.
_MEMBERS = {4: _POINT} | dict.fromkeys([3, 5, 9, 10, 11, 17], _LINE)
_MEMBERS |= dict.fromkeys([6, 12, 15, 16], _POLYGON)

_START = re.compile(rf"\s*(?:({'|'.join(_CODES)})\s*(?:ZM?|M)?\s*)?(\(|EMPTY)")
_NEXT = re.compile(r"\s*([,)])")


class Node(NamedTuple):
    code: int  # as in WKB
    members: list[Any]  # nodes, or else x and y

    def codes(self) -> set[int]:
        members = [] if self.code in OF_POINTS else self.members
        return {self.code}.union(*(member.codes() for member in members))

    def is_simple(self) -> bool:
        """Say whether shapely has all its types."""
        return max(self.codes()) <= _COLLECTION

    def has_arcs(self) -> bool:
        return _ARCS in self.codes()

    def geojson(self) -> dict[str, Any]:
        if self.code == _COLLECTION:
            return {"type": "GeometryCollection", "geometries": [m.geojson() for m in self.members]}
        if self.code == _POINT:
            return {"type": "Point", "coordinates": self.members[0] if self.members else []}
        if self.code in (_LINE, _ARCS):
            path = along_arcs(self.members) if self.code == _ARCS else self.members
            return {"type": "LineString", "coordinates": path}
        members = [member.geojson() for member in self.members]
        type_ = {_POINT: "Point", _LINE: "LineString", _POLYGON: "Polygon"}[_MEMBERS[self.code]]
        if any(member["type"] != type_ for member in members):
            raise ValueError("a member is of the wrong type")
        parts = [member["coordinates"] for member in members]
        if self.code == _COMPOUND:
            path = []
            for part in parts:
                path += part[1:] if part[:1] == path[-1:] else part
            return {"type": "LineString", "coordinates": path}
        is_polygon = self.code in (_POLYGON, _CODES["CURVEPOLYGON"], _TRIANGLE)
        return {"type": "Polygon" if is_polygon else f"Multi{type_}", "coordinates": parts}


def parse(cell: bytes | str) -> tuple[Node, int]:
    """Return the geometry, without Z and M, and any SRID. Raises ValueError if it is malformed."""
    if isinstance(cell, str):
        node, end = _from_wkt(cell, 0, None)
        if cell[end:].strip():
            raise ValueError(f"there is more text after character {end}")
        return node, 0
    try:
        header = wkb_header(cell, 0)
        return _from_wkb(cell, 0)[0], header.srid
    except (struct.error, IndexError):
        raise ValueError("the WKB is cut short") from None


class Header(NamedTuple):
    order: str  # of bytes, for `struct`
    code: int
    axes: int
    srid: int
    size: int  # in points, rings or members
    end: int


def wkb_header(data: bytes, place: int) -> Header:
    """Read the start of a geometry in ISO or extended WKB."""
    order = "<" if data[place] else ">"
    number = struct.Struct(f"{order}I").unpack_from
    (flagged,) = number(data, place + 1)
    extra, code = divmod(flagged & 0xFFFF, 1000)
    axes = 2 + bool(flagged >> 31 or extra in (1, 3)) + bool(flagged >> 30 & 1 or extra in (2, 3))
    srid, place = (number(data, place + 5)[0], place + 9) if flagged >> 29 & 1 else (0, place + 5)
    count, end = (1, place) if code == _POINT else (number(data, place)[0], place + 4)
    return Header(order, code, axes, srid, count, end)


def _from_wkb(data: bytes, place: int) -> tuple[Node, int]:
    order, code, axes, _, count, place = wkb_header(data, place)
    if code not in _CODES.values():
        raise ValueError(f"WKB has no type {code}")

    def points(count: int, place: int) -> tuple[list[Any], int]:
        if (end := place + 8 * axes * count) > len(data):
            raise IndexError
        values = np.frombuffer(data, f"{order}f8", count * axes, place)
        return values.reshape(-1, axes)[:, :2].tolist(), end

    if code in OF_POINTS:
        members, place = points(count, place)
        return Node(code, members), place
    members = []
    for _ in range(count):
        if code in OF_RINGS:
            ring, place = points(struct.unpack_from(f"{order}I", data, place)[0], place + 4)
            members.append(Node(_LINE, ring))
        else:
            member, place = _from_wkb(data, place)
            members.append(member)
    return Node(code, members), place


def _from_wkt(text: str, place: int, code: int | None) -> tuple[Node, int]:
    start = _START.match(text, place)
    if not start or not (code := _CODES.get(start[1], code)):
        raise ValueError(f"a geometry is expected at character {place}")
    members, place = list[Any](), start.end()
    if start[2] == "EMPTY":
        return Node(code, members), place
    if code in OF_POINTS or (_MEMBERS.get(code) == _POINT and not _START.match(text, place)):
        if (end := text.find(")", place)) < 0:
            raise ValueError("the WKT is cut short")
        for point in text[place:end].split(","):
            x, y, *_ = map(float, point.split())
            members.append([x, y] if code in OF_POINTS else Node(_POINT, [[x, y]]))
        return Node(code, members), end + 1
    while True:
        member, place = _from_wkt(text, place, _MEMBERS.get(code))
        members.append(member)
        if not (sign := _NEXT.match(text, place)):
            raise ValueError(f"',' or ')' is expected at character {place}")
        place = sign.end()
        if sign[1] == ")":
            return Node(code, members), place
