"""GPX, TCX and KML. No entity is expanded, and no link is followed."""

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

import numpy as np
import shapely

from ..._core.properties import Properties
from ...errors import InputError
from ..chunks import (
    DEEPEST_NESTING,
    DEGREES,
    LARGEST_RECORD,
    Chunk,
    OpenedFile,
    ReadOptions,
    SkippedRow,
    batched,
)
from ..files import File, Origin, OtherKindError
from ..positions import REASONS, UNPLACED, BadRows, note_unplaced
from .geometry import geometries_from_json
from .text import encoding_of, open_text

Shape = dict[str, Any]  # as in GeoJSON

_MARKS = "trkpt", "rtept"
_BLANK_AT = " line"  # an attribute of our own, on a point of GPX that has no position
_IGNORED = {
    "wpt": "waypoints",
    "NetworkLink": "links to other files",
}


@dataclass
class XmlOrigin(Origin):
    encoding: str
    records: tuple[str, ...]  # the names of their elements


def open_xml(file: File, options: ReadOptions) -> OpenedFile:
    encoding = encoding_of(file, options.encoding)
    found = re.search(
        r"<(?:[\w.-]+:)?(gpx|kml|Document|Placemark|TrainingCenterDatabase)\b",
        file.head(2**16).decode(encoding, "ignore"),
    )
    if not found:
        raise OtherKindError("it is XML, but neither GPX nor KML, nor TCX or GML")
    if found[1] == "TrainingCenterDatabase":
        return _open_tcx(file, encoding)
    is_gpx = found[1] == "gpx"
    wanted, shape_of = (("trk", "rte"), _track) if is_gpx else (("Placemark",), _placemark)

    file.origin = XmlOrigin("gpx" if is_gpx else "kml", encoding, wanted)

    def chunks() -> Iterator[Chunk]:
        bad_rows = BadRows(file, "line")
        for batch in batched(elements(file, encoding, wanted)):
            lines = [line for line, _ in batch]
            shapes = geometries_from_json(
                list(itertools.starmap(_at_line(shape_of), batch)), lines, "line"
            )
            ids = [element.get("id") for _, element in batch]
            # Google Earth and ogr2ogr number placemarks anew in each file.
            properties = Properties([_properties(element) for _, element in batch])
            has_column = any(name.lower() == "id" for name in properties.names())
            own = None if has_column or None in ids else ids
            skipped = _blank_points(batch) if is_gpx else []
            bad_rows.add(int(shapely.get_num_coordinates(shapes).sum()), skipped)
            yield Chunk(shapes, lines, properties, own, skipped_rows=skipped)
        bad_rows.report()

    return OpenedFile(chunks, "line", "trajectories" if is_gpx else None, DEGREES)


def _open_tcx(file: File, encoding: str) -> OpenedFile:
    """An activity's laps follow on from each other, so they make one line."""
    wanted = "Activity", "Course"
    file.origin = XmlOrigin("tcx", encoding, wanted)

    def chunks() -> Iterator[Chunk]:
        unplaced = 0
        for batch in batched(elements(file, encoding, wanted)):
            lines = [line for line, _ in batch]
            shapes = geometries_from_json(
                list(itertools.starmap(_at_line(_activity), batch)), lines, "line"
            )
            readings = (point for _, element in batch for point in element.iter("Trackpoint"))
            unplaced += sum(not any(_degrees(point)) for point in readings)
            properties = Properties([_activity_properties(element) for _, element in batch])
            empty = np.flatnonzero(shapely.is_empty(shapes)).tolist()
            yield Chunk(shapes, lines, properties, None, dict.fromkeys(empty, UNPLACED))
        note_unplaced(file, unplaced)

    return OpenedFile(chunks, "line", "trajectories", DEGREES)


class _Parser:
    """Builds a tree for each wanted element and for nothing else. Prefixes are dropped."""

    def __init__(self, wanted: tuple[str, ...]) -> None:
        self.expat = expat.ParserCreate("utf-8")
        self.expat.buffer_text = True
        self.expat.StartElementHandler, self.expat.EndElementHandler = self._start, self._end
        self.expat.CharacterDataHandler, self.expat.EntityDeclHandler = (
            self._text,
            refuse_entity(self.expat),
        )
        self.done: list[tuple[tuple[int, Element], int]] = []
        self.ignored: Counter[str] = Counter()
        self.settled = 0  # the byte at which the record now being read began
        self._wanted, self._depth = wanted, 0
        self._open: tuple[TreeBuilder, int, int] | None = None  # with its depth and line

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        name, self._depth = name.rpartition(":")[2], self._depth + 1
        if self._depth > DEEPEST_NESTING:
            raise InputError(
                f"line {self.expat.CurrentLineNumber} is nested over {DEEPEST_NESTING} deep"
            )
        if self._open is None:
            self.settled = self.expat.CurrentByteIndex
            self.ignored[name] += name in _IGNORED
            if name in self._wanted:
                self._open = TreeBuilder(), self._depth, self.expat.CurrentLineNumber
        if self._open:
            if name in _MARKS and not (attributes.get("lat") and attributes.get("lon")):
                attributes[_BLANK_AT] = str(self.expat.CurrentLineNumber)
            self._open[0].start(name, attributes)

    def _end(self, name: str) -> None:
        if self._open:
            builder, depth, line = self._open
            element = builder.end(name.rpartition(":")[2])
            if depth == self._depth:
                self.done.append(((line, element), self.expat.CurrentByteIndex - self.settled))
                self._open = None
        self._depth -= 1

    def _text(self, text: str) -> None:
        if self._open:
            self._open[0].data(text)


def refuse_entity(parser: expat.XMLParserType) -> Callable[..., None]:
    def refuse(*declaration: object) -> None:
        raise InputError(
            f"line {parser.CurrentLineNumber} declares an XML entity, and those are not expanded"
        )

    return refuse


def elements(
    file: File, encoding: str, wanted: tuple[str, ...]
) -> Iterator[tuple[tuple[int, Element], int]]:
    parser, fed = _Parser(wanted), 0
    with open_text(file, encoding) as text:
        block = text.read(2**20).lstrip("\ufeff \t\r\n")
        while True:
            try:
                parser.expat.Parse(data := block.encode(errors="replace"), not block)
            except expat.ExpatError as error:
                cause = expat.ErrorString(error.code)
                raise InputError(
                    f"the XML is broken at line {error.lineno}, column {error.offset + 1}: {cause}"
                ) from None
            if (fed := fed + len(data)) - parser.settled > LARGEST_RECORD:
                raise InputError(f"a record passes the limit of {LARGEST_RECORD:,} bytes")
            yield from parser.done
            parser.done.clear()
            if not block:
                break
            block = text.read(2**22)
    for name, what in _IGNORED.items():
        if parser.ignored[name]:
            file.note(f"its {what} are ignored ({parser.ignored[name]:,})")


def _at_line(shape_of: Callable[[Element], Shape | None]) -> Callable[[int, Element], Shape | None]:
    def shape(line: int, element: Element) -> Shape | None:
        try:
            return shape_of(element)
        except (ValueError, KeyError):
            raise InputError(
                f"the {element.tag} at line {line} has a point that is not two numbers"
            ) from None

    return shape


def _properties(element: Element) -> dict[str, Any]:
    named = {tag: element.findtext(tag) for tag in ("name", "description", "desc", "type")}
    named |= {data.get("name", ""): data.findtext("value") for data in element.iter("Data")}
    named |= {data.get("name", ""): data.text for data in element.iter("SimpleData")}
    return {name: text.strip() for name, text in named.items() if text and name}


def _lines(parts: list[list[list[float]]]) -> Shape:
    if len(parts := [part for part in parts if part]) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}


def _track(element: Element) -> Shape:
    def points(parent: Element) -> list[list[float]]:
        marks = (m.attrib for m in parent if m.tag in _MARKS and _BLANK_AT not in m.attrib)
        return [[float(mark[axis].replace(",", ".")) for axis in ("lon", "lat")] for mark in marks]

    return _lines([points(element), *map(points, element.iter("trkseg"))])


def _blank_points(batch: list[tuple[int, Element]]) -> list[SkippedRow]:
    return [
        SkippedRow(int(mark.attrib[_BLANK_AT]), position, REASONS[1])
        for position, (_, element) in enumerate(batch)
        for tag in _MARKS
        for mark in element.iter(tag)
        if _BLANK_AT in mark.attrib
    ]


def _degrees(point: Element) -> list[str]:
    if (position := point.find("Position")) is None:
        return []
    return [(position.findtext(f"{axis}itudeDegrees") or "").strip() for axis in ("Long", "Lat")]


def _activity(element: Element) -> Shape:
    placed = filter(any, map(_degrees, element.iter("Trackpoint")))
    return _lines([[[float(text.replace(",", ".")) for text in texts] for texts in placed]])


def _activity_properties(element: Element) -> dict[str, Any]:
    tags = {"name": "Name", "time": "Id", "desc": "Notes"}  # an activity's id is its start
    named = {name: element.findtext(tag) for name, tag in tags.items()}
    named["type"] = element.get("Sport")
    return {name: text.strip() for name, text in named.items() if text}


def _placemark(element: Element) -> Shape | None:
    polygons = [_polygon(polygon) for polygon in element.iter("Polygon")]
    lines = [_coordinates(line) for line in element.iter("LineString")]
    lines += [
        [_position((c.text or "").split()) for c in track.iter("coord") if (c.text or "").strip()]
        for track in element.iter("Track")
    ]
    lines += [_coordinates(ring) for ring in element.findall("LinearRing")]
    shapes = [
        {"type": "Point", "coordinates": xy}
        for point in element.iter("Point")
        for xy in _coordinates(point)
    ]
    shapes += [_lines(lines)] if lines else []
    if len(polygons) == 1:
        shapes.append({"type": "Polygon", "coordinates": polygons[0]})
    elif polygons:
        shapes.append({"type": "MultiPolygon", "coordinates": polygons})
    return (
        {"type": "GeometryCollection", "geometries": shapes}
        if len(shapes) > 1
        else next(iter(shapes), None)
    )


def _polygon(element: Element) -> list[list[list[float]]]:
    rings = [
        *element.findall("outerBoundaryIs/LinearRing"),
        *element.findall("innerBoundaryIs/LinearRing"),
    ]
    return list(map(_coordinates, rings))


def _coordinates(element: Element) -> list[list[float]]:
    text = " ".join((element.findtext("coordinates") or "").split())
    return [
        _position(point.split(",")) for point in text.replace(", ", ",").replace(" ,", ",").split()
    ]


def _position(numbers: list[str]) -> list[float]:
    if not 2 <= len(numbers) <= 3:
        raise ValueError
    return list(map(float, numbers))
