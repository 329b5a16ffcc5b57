"""Polygons as a kind of item that the shared search and index code can work with."""

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import shapely

from .._arrays import Floats, Ints, Objects, Signatures, joined_starts
from .._errors import InputError
from ..sampling._signing import Rings, sign_rings
from ..search.kind import Hashing, Kind, Label, Prepared
from ..search.parts import Finder, Part
from ..store.tables import Encoded
from . import _globe, _scoring
from ._area import Shapes
from ._boxes import BoxFinder
from ._cleaning import changed, clean
from ._crs import crs_name, degrees_per_unit, reproject, same_crs
from ._given import GivenPolygons, collect
from ._scoring import Polygons

# A polygon smaller than this share of its distance from the origin falls between the doubles of
# the lattices that would sample it.
_FINEST_SIGNED = 2.0**-36


def check_matching(match: Any, fuzz: Any) -> None:
    if match not in (None, "place"):
        raise InputError(f"match must be 'place', not {match!r}")
    if fuzz not in (None, 0):
        raise InputError(f"fuzz must be 0, not {fuzz!r}: polygons are compared as they are")


class PolygonKind(Kind[Polygons]):
    name = "polygons"
    defaults = MappingProxyType({"match": "place", "crs": None, "fuzz": 0.0})
    outline_width = 6
    exact_route = "boxes"
    measures = ("iou", "left_covered", "right_covered")

    def __init__(self, settings: Mapping[str, Any], hashing: Hashing) -> None:
        super().__init__(settings, hashing)
        check_matching(settings["match"], settings["fuzz"])
        self.crs: str | None = settings["crs"]
        self._degrees_per_unit = degrees_per_unit(self.crs and str(self.crs))
        self._geographic = self._degrees_per_unit is not None

    @classmethod
    def for_inputs(
        cls,
        inputs: Sequence[GivenPolygons | None],
        hashing: Hashing,
        *,
        crs: Any = None,
        match: str = "place",
    ) -> Self:
        """The kind that works in `crs`, or else in that of the first input that has one."""
        own = next((given.crs for given in inputs if given is not None and given.crs), None)
        return cls({**cls.defaults, "match": match, "crs": crs_name(crs) or own}, hashing)

    @classmethod
    def same_setting(cls, name: str, given: Any, stored: Any) -> bool:
        return same_crs(given, stored) if name == "crs" else bool(given == stored)

    def settled_by(self, first_items: GivenPolygons) -> dict[str, Any]:
        return {"crs": first_items.crs} if first_items.crs and not self.crs else {}

    def collect(self, items: Any) -> GivenPolygons:
        return collect(items)

    def prepare(self, given: GivenPolygons, label: Label) -> Prepared[Polygons]:
        originals = self._in_own_crs(given, label)
        geometries, repaired, skipped = clean(originals, self._degrees_per_unit, label)
        batch = Polygons.of(geometries, self._geographic)
        for item in np.flatnonzero(batch.shapes.areas <= 0).tolist():
            skipped.setdefault(item, "zero area")

        def encode(positions: Ints) -> list[Encoded]:
            before, after = originals[positions], geometries[positions]
            cleaned, differing = np.full(len(positions), None), changed(before, after)
            cleaned[differing] = _wkb(after[differing])
            return list(map(Encoded, _wkb(before), cleaned))

        return Prepared(batch, len(set(repaired) - set(skipped)), skipped, encode)

    def decode(self, blobs: Sequence[bytes | None]) -> Polygons:
        return Polygons.of(shapely.from_wkb(np.array(blobs, object)), self._geographic)

    def original(self, data: bytes) -> shapely.Geometry:
        return shapely.from_wkb(data)

    def take(self, batch: Polygons, positions: Ints) -> Polygons:
        return Polygons.of(batch.geometries[positions], self._geographic)

    def concatenate(self, batches: Sequence[Polygons]) -> Polygons:
        geometries, shapes = zip(*batches, strict=True)
        all_rings, *measured = zip(*shapes, strict=True)
        xy, *offsets = zip(*all_rings, strict=True)
        rings = Rings(np.concatenate(xy), *map(joined_starts, offsets))
        return Polygons(np.concatenate(geometries), Shapes(rings, *map(np.concatenate, measured)))

    def outlines(self, batch: Polygons) -> Floats:
        shapes = batch.shapes
        return np.column_stack([self._boxes(shapes), shapes.areas, shapes.rings.vertex_counts()])

    def sign(self, batch: Polygons) -> Signatures:
        shapes = batch.shapes
        rings = _globe.equal_area_rings(shapes) if self._geographic else shapes.rings
        reach = np.abs(self._boxes(shapes)).max(axis=1)
        areas = np.where(shapes.areas > (_FINEST_SIGNED * reach) ** 2, shapes.areas, 0)
        return sign_rings(rings, areas, self.hashing.ladder, self.hashing.hashes)

    def score(self, a: Polygons, in_a: Ints, b: Polygons, in_b: Ints) -> Floats:
        return _scoring.score(a, in_a, b, in_b, self._geographic)

    def exact_finder(self, part: Part) -> Finder:
        return BoxFinder(part)

    def signing_cost(self, size: float) -> float:
        return 0.045 * self.hashing.hashes + 0.04 * size

    def scoring_cost(self, size: float) -> float:
        return 0.4 + 0.07 * size

    def _boxes(self, shapes: Shapes) -> Floats:
        return _globe.equal_area_boxes(shapes.boxes) if self._geographic else shapes.boxes

    def _in_own_crs(self, given: GivenPolygons, label: Label) -> Objects:
        geometries = given.geometries(label)
        if given.crs is None or same_crs(given.crs, self.crs):
            return geometries
        if self.crs is None:
            raise InputError(
                f"the polygons are in {given.crs:.80} but the index has no CRS; drop theirs "
                "(--crs none), or make a new index with crs= (--crs)"
            )
        moved = reproject(geometries, given.crs, self.crs)
        xy, items = shapely.get_coordinates(moved, return_index=True)
        if len(lost := items[~np.isfinite(xy).all(axis=1)]):
            raise InputError(
                f"{label(int(lost[0]))} has a coordinate that is NaN or infinite, or that cannot "
                f"be reprojected from {given.crs:.80} to {self.crs:.80}"
            )
        return moved


def _wkb(geometries: Objects) -> Objects:
    return shapely.to_wkb(geometries, flavor="iso", byte_order=1)
