"""GML feature collections, such as WFS responses. No schema is loaded and no link is followed."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

from ..._core.properties import Properties, find_column
from ..._util.crs import axis_directions
from ...errors import InputError
from ..chunks import Chunk, OpenedFile, ReadOptions, batched
from ..files import File
from .arcs import CURVES
from .cells import only_geometry_column
from .geometry import chosen_layer, file_crs, geometries_from_json
from .gml_geometry import GEOMETRIES, GeometryReader, NotReadError, outermost
from .text import encoding_of
from .xml import XmlOrigin, elements

# What holds features, in GML, WFS, CityGML and Ordnance Survey's MasterMap.
MEMBERS = (
    *("featureMember", "featureMembers", "member", "cityObjectMember"),
    *("topographicMember", "cartographicMember", "boundaryMember"),
)

_ADV = re.compile(r"urn:adv:crs:ETRS89_UTM(3[123])\b.*")  # as in German cadastres


@dataclass
class GmlOrigin(XmlOrigin):
    layer: str
    geometry: str


@dataclass
class _Layer:
    # The properties that hold geometries, and whether each has any but points.
    geometries: dict[str, bool] = field(default_factory=dict)
    systems: dict[str, set[str]] = field(default_factory=lambda: defaultdict(set))  # of each
    has_id_column: bool = False


def open_gml(file: File, options: ReadOptions) -> OpenedFile:
    encoding = encoding_of(file, options.encoding)
    layers, default = _survey(file, encoding)
    if not (spatial := [name for name, layer in layers.items() if layer.geometries]):
        raise InputError("it has no feature with a geometry in a <featureMember> or <member>")
    name = chosen_layer(spatial, options.layer)
    layer = layers[name]
    column = _geometry_property(layer, options.geometry)
    crs, reader = _system(layer.systems[column] or set(filter(None, [default])), options)
    file.origin = GmlOrigin("gml", encoding, tuple(layers), name, column)

    def chunk(batch: list[tuple[int, Element]]) -> Chunk:
        lines, outlines = [line for line, _ in batch], list[Any]()
        result = Chunk(None, lines, Properties([_properties(feature) for _, feature in batch]))
        for position, (line, feature) in enumerate(batch):
            reader.met_arcs = False
            try:
                outlines.append(reader.geojson(feature.findall(column)))
            except NotReadError as reason:
                outlines.append(None)
                result.unreadable[position] = str(reason)
            except (ValueError, IndexError, OverflowError) as error:
                cause = "a position lacks y" if isinstance(error, IndexError) else str(error)
                raise InputError(f"the geometry at line {line} is broken: {cause:.120}") from None
            if reader.met_arcs:
                result.redrawn[position] = CURVES
        result.items = geometries_from_json(outlines, lines, "line")
        if not layer.has_id_column:
            result.ids = [_id(feature) for _, feature in batch]
        return result

    def chunks() -> Iterator[Chunk]:
        # Every type is asked for, so that a property named like a layer is not taken for a feature.
        features = elements(file, encoding, tuple(layers))
        return map(chunk, batched(one for one in features if one[0][1].tag == name))

    order = ", with y before x" if reader.swapped else ""
    layout = f"features of type {name!r}; geometries from {column!r}{order}"
    return OpenedFile(chunks, "line", None, crs, layout=layout)


def _survey(file: File, encoding: str) -> tuple[dict[str, _Layer], str | None]:
    """Return the types of feature, and the CRS of the collection's envelope."""
    layers, default = defaultdict[str, _Layer](_Layer), None
    for (_, element), _ in elements(file, encoding, (*MEMBERS, "boundedBy")):
        if element.tag == "boundedBy":
            default = default or next(iter(_systems(element)), None)
            continue
        for feature in _features(element):
            layer = layers[feature.tag]
            for child in feature:
                layer.has_id_column |= child.tag.lower() == "id"
                if child.tag != "boundedBy" and (found := list(outermost(child, GEOMETRIES))):
                    extended = any(not one.tag.endswith("Point") for one in found)
                    layer.geometries[child.tag] = layer.geometries.get(child.tag) or extended
                    layer.systems[child.tag] |= _systems(child) or _systems(feature)
    return dict(layers), default


def _features(member: Element) -> Iterator[Element]:
    for child in member:
        if child.tag.endswith("FeatureCollection"):  # WFS nests one for each type
            yield from (f for inner in child if inner.tag in MEMBERS for f in _features(inner))
        else:
            yield child


def _systems(element: Element) -> set[str]:
    return {name.strip() for inner in element.iter() if (name := inner.get("srsName"))}


def _geometry_property(layer: _Layer, wanted: str | None) -> str:
    """A parcel often has a point for its label beside its outline."""
    names = list(layer.geometries)
    if wanted is None:
        return only_geometry_column([n for n in names if layer.geometries[n]] or names) or ""
    if name := find_column(names, wanted):
        return name
    raise InputError(f"--geometry must be one of {', '.join(map(repr, names))}")


def _system(names: set[str], options: ReadOptions) -> tuple[str | None, GeometryReader]:
    """A URN or a URL keeps the order of the CRS's own axes, but `EPSG:4326` has x first."""
    found = set()
    for name in names:
        if zone := _ADV.fullmatch(name):
            name = f"EPSG:258{zone[1]}"
        name = {"osgb:BNG": "EPSG:27700"}.get(name, name)
        name = re.sub(r"https?://www\.opengis\.net/gml/srs/epsg\.xml#", "EPSG:", name)
        try:
            crs = file_crs(name)
        except InputError:
            if options.crs is None:
                raise
            crs = None
        axes = axis_directions(crs) if crs else []
        swapped = axes[:2] == ["north", "east"] and name.lower().startswith(("urn:", "http"))
        found.add((crs, max(2, len(axes)), swapped))
    if len(found) > 1:
        raise InputError(f"its geometries have different CRSs, {sorted(names)!s:.200}; export one")
    crs, count, swapped = found.pop() if found else (None, 2, False)
    return crs, GeometryReader(count, swapped)


def _id(feature: Element) -> str | None:
    ids = (value for name, value in feature.items() if name.rpartition(":")[2] in ("id", "fid"))
    return next(ids, None)


def _properties(parent: Element) -> dict[str, Any]:
    """Values are text, as only a schema could tell their types. Nested ones get dotted names."""
    values = defaultdict[str, list[Any]](list)
    for child in parent:
        if child.tag == "boundedBy" or child.tag in GEOMETRIES:
            continue
        if len(child):
            for name, value in _properties(child).items():
                values[f"{child.tag}.{name}"].append(value)
        else:
            link = next((value for name, value in child.items() if name.endswith("href")), None)
            values[child.tag].append((child.text or "").strip() or link)
    return {name: own if len(own) > 1 else own[0] for name, own in values.items()}
