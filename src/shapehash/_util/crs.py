"""Coordinate reference systems, held by name. pyproj is imported only if there is one."""

import math
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
import shapely

from ..errors import InputError
from .arrays import Floats, Objects

if TYPE_CHECKING:
    import pyproj


def crs_name(crs: Any) -> str | None:
    """Name any CRS that pyproj accepts by a code such as "EPSG:4326", or else by its WKT."""
    if crs is None:
        return None
    parsed = _parsed(crs)
    authority = parsed.to_authority(min_confidence=100)
    return ":".join(authority) if authority else parsed.to_wkt()


@lru_cache(maxsize=64)
def same_crs(first: str | None, second: str | None) -> bool:
    if first is None or second is None or first == second:
        return first == second
    return _parsed(first).equals(_parsed(second), ignore_axis_order=True)


@lru_cache(maxsize=64)
def degrees_per_unit(crs: str | None) -> float | None:
    """Return 1 for most geographic systems, 0.9 for grads, and None for planar coordinates."""
    if crs is None or not (parsed := _parsed(crs)).is_geographic:
        return None
    return round(math.degrees(parsed.axis_info[0].unit_conversion_factor), 12)


def area_unit(crs: str | None) -> str:
    if crs is None or not _parsed(crs).axis_info:
        return "the coordinates' units, squared"
    unit = "metre" if degrees_per_unit(crs) else _parsed(crs).axis_info[0].unit_name
    return "square metres" if unit == "metre" else f"{unit}, squared"


def reproject(geometries: Objects, source: str, target: str) -> Objects:
    """Transform the vertices. Those outside the target CRS's domain become infinite."""
    transformer = _transformer(source, target)

    def transform(x: Floats, y: Floats, z: Floats | None = None) -> tuple[Floats, ...]:
        if z is None:
            return transformer.transform(x, y)
        known = np.isfinite(z)  # PROJ would spread NaN to x and y
        x, y, heights = transformer.transform(x, y, np.where(known, z, 0))
        return x, y, np.where(known, heights, z)

    return shapely.transform(geometries, transform, include_z=None, interleaved=False)


@lru_cache(maxsize=16)
def _transformer(source: str, target: str) -> "pyproj.Transformer":
    import pyproj

    try:
        return pyproj.Transformer.from_crs(source, target, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"there is no way to reproject {source} to {target}") from None


def _parsed(crs: Any) -> "pyproj.CRS":
    import pyproj

    try:
        return pyproj.CRS.from_user_input(crs)
    except (pyproj.exceptions.CRSError, TypeError, ValueError):
        raise InputError(f"{crs!r:.200} is not a known CRS; give one such as EPSG:4326") from None
