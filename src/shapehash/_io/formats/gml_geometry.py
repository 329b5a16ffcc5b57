"""The geometries of GML 2 and 3 as GeoJSON, with curves as segments."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element

from .arcs import along_arcs, around, circle_through

Path = list[Any]

_SURFACES = {"Polygon", "PolygonPatch", "Rectangle", "Triangle"}
_SEGMENTS = {"LineString", "LinearRing", "LineStringSegment", "Arc", "ArcString", "Circle"}
_JOINED = {"Curve", "Ring", "CompositeCurve", "OrientableCurve"}
_LINES = _SEGMENTS | _JOINED
_GROUPS = {
    *("Surface", "OrientableSurface", "CompositeSurface", "PolyhedralSurface", "Tin", "Solid"),
    *("TriangulatedSurface", "MultiSurface", "MultiPolygon", "MultiCurve", "MultiLineString"),
    *("MultiPoint", "MultiGeometry", "MultiSolid", "CompositeSolid"),
}
GEOMETRIES = _SURFACES | _LINES | _GROUPS | {"Point"}
_NOT_READ = {
    *("ArcByCenterPoint", "CircleByCenterPoint", "ArcByBulge", "ArcStringByBulge", "Bezier"),
    *("BSpline", "CubicSpline", "Clothoid", "Geodesic", "GeodesicString", "OffsetCurve"),
}
LINKED, SPLINE = "linked geometry", "GML curve other than an arc through three points"


class NotReadError(Exception):
    """A geometry that is well formed, but is skipped for this reason."""


def outermost(parent: Element, names: set[str]) -> Iterator[Element]:
    for child in parent:
        if child.tag in names:
            yield child
        elif child.tag != "boundedBy":
            yield from outermost(child, names)


@dataclass
class GeometryReader:
    axes: int  # of a list of positions that does not say
    swapped: bool  # whether y comes first
    met_arcs: bool = False

    def geojson(self, properties: list[Element]) -> dict[str, Any] | None:
        """Join the geometries of one property. Only the parts of the highest dimension count."""
        holder = Element("")
        for one in properties:  # an empty one may be a link
            holder.extend(list(outermost(one, GEOMETRIES)) or [one])
        for element in holder.iter():
            if element.tag in _NOT_READ:
                raise NotReadError(SPLINE)
            if not len(element) and any(name.endswith("href") for name in element.attrib):
                raise NotReadError(LINKED)
        said = (
            element.get("srsDimension") or element.get("dimension") for element in holder.iter()
        )
        axes = int(next(filter(None, said), self.axes))
        for type_, names in ("Polygon", _SURFACES), ("LineString", _LINES), ("Point", {"Point"}):
            read = self._rings if type_ == "Polygon" else self._path
            parts = [read(element, axes) for element in outermost(holder, names)]
            if type_ == "Point":
                parts = [point for part in parts for point in part]
            if len(parts) == 1:
                return {"type": type_, "coordinates": parts[0]}
            if parts:
                return {"type": f"Multi{type_}", "coordinates": parts}
        return None

    def _rings(self, surface: Element, axes: int) -> list[Path]:
        sides = sorted(surface, key=lambda side: side.tag not in ("exterior", "outerBoundaryIs"))
        return [self._path(ring, axes) for side in sides for ring in outermost(side, _LINES)]

    def _path(self, line: Element, axes: int) -> Path:
        if line.tag in _JOINED:
            path: Path = []
            for member in outermost(line, _LINES):
                part = self._path(member, axes)
                path += part[1:] if part[:1] == path[-1:] else part
            return path[::-1] if line.get("orientation") == "-" else path
        points = [[p[1], p[0]] if self.swapped else [p[0], p[1]] for p in _positions(line, axes)]
        if not all(math.isfinite(number) for point in points for number in point):
            raise ValueError("a coordinate is NaN or infinite")
        if line.tag not in ("Arc", "ArcString", "Circle"):
            return points
        self.met_arcs = True
        if line.tag == "Circle" and len(points) == 3 and (circle := circle_through(*points)):
            return [points[0], *around(circle[0], points[0], points[0], clockwise=circle[1])]
        return along_arcs(points)


def _positions(line: Element, axes: int) -> Iterator[list[float]]:
    for element in line.iter():
        text = element.text or ""
        if element.tag == "pos":
            yield list(map(float, text.split()))
        elif element.tag == "coord":
            yield [float(element.findtext(axis, "")) for axis in "XY"]
        elif element.tag == "posList":
            numbers, size = list(map(float, text.split())), int(element.get("srsDimension", axes))
            if size < 2 or len(numbers) % size:
                raise ValueError(f"{len(numbers):,} numbers are not positions with {size} each")
            yield from (numbers[at : at + size] for at in range(0, len(numbers), size))
        elif element.tag == "coordinates":
            between, within = element.get("ts", " ").strip(), element.get("cs", ",").strip()
            if within:
                text = within.join(map(str.strip, text.split(within)))
            for point in filter(str.strip, text.split(between or None)):
                numbers_ = point.split(within or None)
                yield [float(n.replace(element.get("decimal", "."), ".")) for n in numbers_]
