"""The forms in which users give polygons."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import shapely
import shapely.geometry

from .._arrays import Objects
from .._errors import InputError
from ..search.kind import Label
from ._crs import crs_name


@dataclass(frozen=True)
class GivenPolygons:
    values: Objects
    crs: str | None = None
    single: bool = False  # one polygon was given, not a list of one

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, piece: slice) -> Self:
        return replace(self, values=self.values[piece])

    def geometries(self, label: Label) -> Objects:
        """A new array of shapely geometries and None."""
        geometries = self.values.copy()
        for position in np.flatnonzero(~shapely.is_valid_input(geometries)).tolist():
            geometries[position] = _geometry(geometries[position], label(position))
        return geometries


def collect(items: Any) -> GivenPolygons:
    if isinstance(items, GivenPolygons):
        return items
    if hasattr(items, "crs") and hasattr(items, "__array__"):  # from GeoPandas
        return GivenPolygons(np.asarray(getattr(items, "geometry", items)), crs_name(items.crs))
    if isinstance(items, np.ndarray) and items.ndim == 1:
        return GivenPolygons(items.astype(object, copy=False))
    if hasattr(items, "columns") or (isinstance(items, np.ndarray) and items.ndim > 1):
        raise InputError("give polygons as a flat list or array, a GeoSeries or a GeoDataFrame")
    if not isinstance(items, shapely.Geometry):
        items = getattr(items, "__geo_interface__", items)
    if isinstance(items, Mapping) and items.get("type") == "FeatureCollection":
        items = items.get("features", [])
    single = isinstance(items, shapely.Geometry | Mapping | str | bytes)
    single = single or not isinstance(items, Iterable)
    return GivenPolygons(np.fromiter([items] if single else items, object), single=single)


def _geometry(value: Any, name: str) -> shapely.Geometry | None:
    if (isinstance(value, float) and math.isnan(value)) or type(value).__name__ == "NAType":
        return None
    mapping = getattr(value, "__geo_interface__", value)
    if not isinstance(mapping, Mapping):
        raise InputError(
            f"{name} is of type {type(value).__name__}, not a geometry; "
            "give a shapely polygon or something with __geo_interface__"
        )
    if mapping.get("type") == "Feature" and (mapping := mapping.get("geometry")) is None:
        return None
    try:
        with np.errstate(invalid="ignore"):  # NaN is reported later, as for any other form
            return shapely.geometry.shape(mapping)
    except (
        shapely.errors.ShapelyError,
        AttributeError,
        LookupError,
        TypeError,
        ValueError,
    ) as error:
        raise InputError(f"{name} is not a well-formed geometry: {error}") from None
