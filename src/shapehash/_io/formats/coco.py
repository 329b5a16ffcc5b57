"""COCO annotations as polygons, with the columns of their images."""

from typing import Any

import numpy as np

from ..._core.properties import Properties
from ...errors import InputError
from ..chunks import Chunk
from .geometry import geometries_from_json

RUN_LENGTH = "run-length mask"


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


def masks(images: Images, numbers: range, annotations: list[Any]) -> Chunk:
    outlines, unreadable = [], {}
    for position, annotation in enumerate(annotations):
        if not isinstance(annotation, dict):
            raise InputError(f"annotation {numbers[position]} is not an object")
        mask = annotation.pop("segmentation", None)
        if isinstance(mask, dict):
            unreadable[position] = RUN_LENGTH
        try:
            rings = [] if isinstance(mask, dict) else mask or []
            parts = [[np.reshape(ring, (-1, 2)).tolist()] for ring in rings]
        except (TypeError, ValueError):
            raise InputError(
                f"the mask of annotation {numbers[position]} is not lists of x, y"
            ) from None
        coordinates = parts[0] if len(parts) == 1 else parts
        outlines.append(
            {"type": "Polygon" if len(parts) == 1 else "MultiPolygon", "coordinates": coordinates}
        )
    shapes = geometries_from_json(outlines, numbers, "annotation")
    return Chunk(shapes, numbers, AnnotationProperties(annotations, images), None, unreadable)
