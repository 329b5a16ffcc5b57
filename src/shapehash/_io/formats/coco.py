"""COCO annotations as polygons, with the columns of their images."""

from typing import Any

import numpy as np

from ..._core.properties import Properties
from ...errors import InputError
from ..chunks import Chunk
from .geometry import geometries_from_json
from .run_lengths import outline

_RUN_LENGTHS = "run-length masks", "the outlines of their pixels"
_BOXES = "annotations with no mask", "their boxes"


class Images:
    """The `images` member by id. Entries that are malformed describe no annotation."""

    def __init__(self, member: Any) -> None:
        listed = member if isinstance(member, list) else []
        self._by_id = {
            image["id"]: image
            for image in listed
            if isinstance(image, dict) and isinstance(image.get("id"), int | float | str)
        }
        # An image's id is `image_id` to its annotations, and must not pass for theirs.
        self.names = [n for n in Properties(self._by_id.values()).names() if n.lower() != "id"]

    def of(self, annotation: dict[str, Any]) -> dict[str, Any]:
        id_ = annotation.get("image_id")
        return {} if isinstance(id_, list | dict) else self._by_id.get(id_, {})


class AnnotationProperties(Properties):
    """Options can name the columns of an annotation's image, but its row holds only its own."""

    def __init__(self, annotations: list[Any], images: Images) -> None:
        super().__init__(annotations)
        self._images = images

    def names(self) -> list[str]:
        return list(dict.fromkeys([*super().names(), *self._images.names]))

    def values(self, name: str) -> list[Any]:
        if name not in self._images.names:
            return super().values(name)
        return [(row if name in row else self._images.of(row)).get(name) for row in self.rows()]


def is_annotation(record: dict[str, Any]) -> bool:
    """Say whether it is from a list of results, which has masks or only boxes."""
    return "segmentation" in record or ("image_id" in record and "bbox" in record)


def masks(images: Images, as_boxes: bool, numbers: range, annotations: list[Any]) -> Chunk:
    outlines, traced, redrawn = [], {}, dict[int, tuple[str, str]]()
    for position, (number, annotation) in enumerate(zip(numbers, annotations, strict=True)):
        if not isinstance(annotation, dict):
            raise InputError(f"annotation {number} is not an object")
        if "segments_info" in annotation:
            raise InputError(
                "it is panoptic COCO, whose masks are in PNG files; convert it to the detection "
                "format with panopticapi"
            )
        mask = annotation.pop("segmentation", None)
        if as_boxes or not mask:
            mask = _box(annotation.get("bbox"), number)
            redrawn |= {position: _BOXES} if mask and not as_boxes else {}
        elif isinstance(mask, dict):
            try:
                traced[position], redrawn[position], mask = outline(mask), _RUN_LENGTHS, []
            except ValueError as error:
                raise InputError(f"the mask of annotation {number} is broken: {error}") from None
        try:
            parts = [[np.reshape(ring, (-1, 2)).tolist()] for ring in mask]
        except (TypeError, ValueError):
            raise InputError(f"the mask of annotation {number} is not lists of x, y") from None
        coordinates = parts[0] if len(parts) == 1 else parts
        outlines.append(
            {"type": "Polygon" if len(parts) == 1 else "MultiPolygon", "coordinates": coordinates}
        )
    shapes = geometries_from_json(outlines, numbers, "annotation")
    shapes[list(traced)] = list(traced.values())
    return Chunk(shapes, numbers, AnnotationProperties(annotations, images), redrawn=redrawn)


def _box(box: Any, number: int) -> list[list[float]]:
    match box:
        case None | []:
            return []
        case [x, y, width, height] if all(type(n) in (int, float) and abs(n) < 1e99 for n in box):
            right, bottom = x + max(width, 0), y + max(height, 0)
            return [[x, y, right, y, right, bottom, x, bottom]]
    raise InputError(f"the bbox of annotation {number} is not x, y, width and height")
