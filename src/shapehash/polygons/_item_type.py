"""Polygons as a kind of item that the shared search and index code can work with."""

from collections.abc import Mapping, Sequence
from functools import partial
from types import MappingProxyType
from typing import Any, Self

import numpy as np
import shapely

from .._core.hashed_kind import HashedKind, MinHash
from .._core.item_type import Label, Prepared, SearchParams
from .._core.routes import Route
from .._core.segment import CandidateIndex, Part
from .._minhash.scanline import Rings
from .._minhash.signatures import sign_rings
from .._store.blocks import FEATURES
from .._store.tables import Encoded
from .._util.arrays import Floats, Ints, Objects, Signatures
from .._util.checks import fraction, one_of
from .._util.crs import degrees_per_unit, same_crs
from .._util.geometries import Geometries, collect, working_crs
from . import _globe, _scoring
from ._aligning import aligned, grown, rotated
from ._area import Shapes
from ._batch import Polygons, flatten
from ._boxes import RTree
from ._cleaning import changed, clean
from ._flat import lay_flat, put_back
from ._sectors import SECTORS, SectorScan, profiles
from ._turning import AllPairs, best_turns

# Each way of matching, with the columns that say how to carry the left polygon onto the right.
_ALIGNMENTS = {
    "place": (),
    "translation": ("dx", "dy"),
    "shape": ("dx", "dy", "scale"),
    "rotation": ("dx", "dy", "scale", "angle"),
}
MATCHES = tuple(_ALIGNMENTS)

_POSE_BYTES = 32

# A polygon smaller than this share of its distance from the origin falls between the doubles of
# the lattices that would sample it.
_FINEST_SIGNED = 2.0**-36


class PolygonType(HashedKind[Polygons]):
    name = "polygons"
    defaults = MappingProxyType({"match": "place", "crs": None, "fuzz": 0.0})
    feature_count = 6

    def __init__(self, settings: Mapping[str, Any], minhash: MinHash) -> None:
        super().__init__(settings, minhash)
        self.crs: str | None = settings["crs"]
        self._fuzz = fraction("fuzz", settings["fuzz"], zero=True, one=True)
        self._alignment = _ALIGNMENTS[one_of("match", settings["match"], MATCHES)]
        self._scaled, self._turned = "scale" in self._alignment, "angle" in self._alignment
        self._degrees_per_unit = degrees_per_unit(self.crs and str(self.crs))
        # Aligned polygons have been laid flat.
        self._on_globe = self._degrees_per_unit is not None and not self._alignment
        self.measures = ("iou", "left_covered", "right_covered", *self._alignment)
        self.exact_route = "sectors" if self._scaled else "boxes"
        if self._scaled:  # a signature holds one angle only, so turned shapes have none
            signed = {} if self._turned else self.widths
            self.widths = {**signed, FEATURES: self.feature_count + SECTORS}

    @classmethod
    def for_inputs(
        cls,
        inputs: Sequence[Geometries],
        minhash: MinHash,
        *,
        crs: Any = None,
        match: str = "place",
        fuzz: float = 0.0,
    ) -> Self:
        """The kind that works in `crs`, or else in that of the first input that has one."""
        return cls({"match": match, "crs": working_crs(crs, inputs), "fuzz": fuzz}, minhash)

    @classmethod
    def same_setting(cls, name: str, given: Any, stored: Any) -> bool:
        return same_crs(given, stored) if name == "crs" else bool(given == stored)

    def settled_by(self, first_items: Geometries, label: Label) -> dict[str, Any]:
        return {"crs": self.crs or first_items.crs}

    def collect(self, items: Any) -> Geometries:
        return collect(items)

    def prepare(self, given: Geometries, label: Label) -> Prepared[Polygons]:
        originals = given.in_crs(self.crs, label)
        valid, repaired, skipped = clean(originals, self._degrees_per_unit, label)
        geometries, poses = self._compared_form(valid, label)
        batch = self.batch_of(flatten(geometries), poses)
        for item in np.flatnonzero(batch.shapes.areas <= 0).tolist():
            lost = geometries[item] is None and shapely.area(valid[item]) > 0
            skipped.setdefault(item, "too large to lay flat" if lost else "zero area")

        def encode(positions: Ints) -> list[Encoded]:
            before, after = originals[positions], geometries[positions]
            cleaned = [None] * len(positions)
            differing = changed(before, after)
            for n, blob in zip(differing, _wkb(after[differing]), strict=True):
                cleaned[n] = poses[positions[n]].astype("<f8").tobytes() + blob
            return list(map(Encoded, _wkb(before), cleaned))

        return Prepared(batch, len(set(repaired) - set(skipped)), skipped, encode)

    def decode(self, blobs: Sequence[bytes | None]) -> Polygons:
        poses = np.empty((len(blobs), 0))
        if self._alignment:
            heads = b"".join(
                (blob or b"")[:_POSE_BYTES].ljust(_POSE_BYTES, b"\0") for blob in blobs
            )
            poses = np.frombuffer(heads, "<f8").reshape(-1, 4)
            blobs = [blob and blob[_POSE_BYTES:] for blob in blobs]
        return self.batch_of(flatten(shapely.from_wkb(np.array(blobs, object))), poses)

    def original(self, data: bytes) -> shapely.Geometry:
        return shapely.from_wkb(data)

    def batch_of(self, rings: Rings, poses: Floats) -> Polygons:
        """A batch from flat arrays that hold valid polygons in the form that is compared."""
        batch = Polygons.of(rings, self._on_globe)._replace(poses=poses)
        return batch._replace(profiles=profiles(batch.shapes)) if self._scaled else batch

    def take(self, batch: Polygons, positions: Ints) -> Polygons:
        return batch.take(positions)

    def concatenate(self, batches: Sequence[Polygons]) -> Polygons:
        return Polygons.joined(batches)

    def features(self, batch: Polygons) -> Floats:
        shapes, vertices = batch.shapes, batch.shapes.rings.vertex_counts()
        return np.column_stack([self._boxes(shapes), shapes.areas, batch.profiles, vertices])

    def in_equal_area_plane(self, batch: Polygons) -> tuple[Rings, Floats]:
        """The rings to sample, and how far from the origin each polygon reaches."""
        rings = _globe.equal_area_rings(batch.shapes) if self._on_globe else batch.shapes.rings
        return rings, np.abs(self._boxes(batch.shapes)).max(axis=1)

    def sign(self, batch: Polygons) -> Signatures:
        (rings, reach), areas = self.in_equal_area_plane(batch), batch.shapes.areas
        areas = np.where(areas > (_FINEST_SIGNED * reach) ** 2, areas, 0)
        return sign_rings(rings, areas, self.minhash.ladder, self.minhash.hashes)

    def score(self, a: Polygons, in_a: Ints, b: Polygons, in_b: Ints) -> Floats:
        turns: Floats | float = 0.0
        if self._turned:
            shared, turns = best_turns(a, in_a, b, in_b)
            shares = _scoring.shares_of(shared, a.shapes.areas[in_a], b.shapes.areas[in_b])
        else:
            shares = _scoring.score(a, in_a, b, in_b, self._on_globe)
        if not self._alignment:
            return shares
        left, right = a.poses[in_a], b.poses[in_b]
        angles = (right[:, 3] + turns - left[:, 3] + 180) % 360 - 180
        moves = right[:, :2] - left[:, :2], right[:, 2] / left[:, 2], angles
        return np.column_stack([shares, *moves])[:, : len(self.measures)]

    def route(
        self, parts: Sequence[Part], params: SearchParams, queries: Sequence[Part] | None
    ) -> Route:
        if not self._turned:
            return super().route(parts, params, queries)
        if params.method == "exact":
            return Route("all", parts, "all", AllPairs)
        return Route("sectors", parts, "sectors", partial(SectorScan, turn=True))

    def exact_finder(self, part: Part) -> CandidateIndex:
        return SectorScan(part, turn=False) if self._scaled else RTree(part)

    def as_compared(self, a: Geometries, b: Geometries, angles: Floats) -> tuple[Objects, Objects]:
        """Pairs as they lie when they are scored, but with the right one the way up that it was."""
        left, right = (self.prepare(side, "item {}".format).batch for side in (a, b))
        first, second = (side.geometries(np.arange(len(a))) for side in (left, right))
        if not self._turned:
            return first, second
        return rotated(first, left.poses[:, 3] + angles), rotated(second, right.poses[:, 3])

    def signing_cost(self, size: float) -> float:
        return 0.04 * self.minhash.hashes + 0.04 * size

    def scoring_cost(self, size: float) -> float:
        return 0.4 + 0.07 * size

    def _compared_form(self, valid: Objects, label: Label) -> tuple[Objects, Floats]:
        """The polygons as they are scored, and their poses if they are aligned."""
        geometries, poses, centres = valid, np.empty((len(valid), 0)), None
        if self._degrees_per_unit and (self._fuzz or self._alignment):
            geometries, centres = lay_flat(geometries)
        if self._fuzz:
            geometries = grown(geometries, self._fuzz)
        if self._alignment:
            geometries, poses = aligned(geometries, scale=self._scaled, turn=self._turned)
            if centres is not None and self._degrees_per_unit:
                poses[:, :2] = centres / self._degrees_per_unit
        elif centres is not None:
            geometries = clean(put_back(geometries, centres), 1.0, label).geometries
        return geometries, poses

    def _boxes(self, shapes: Shapes) -> Floats:
        return _globe.equal_area_boxes(shapes.boxes) if self._on_globe else shapes.boxes


def _wkb(geometries: Objects) -> Objects:
    return shapely.to_wkb(geometries, flavor="iso", byte_order=1)
