"""Small summaries of large sets of points, which count the points in a range with a known error.

After Har-Peled and Sharir, "Relative (p, epsilon)-approximations in geometry". Points are an array
with a row for each. `guarantees` has the sizes that plain random samples need.
"""

from . import guarantees
from ._checking import discrepancy, worst_error
from ._counter import HalfspaceCounter
from ._halving import halve, matching
from ._ranges import Ball, Box, Halfspace
from ._selection import quantile
from ._summary import PointSummary, summarize
from ._tree import spanning_tree

__all__ = [
    "Ball",
    "Box",
    "Halfspace",
    "HalfspaceCounter",
    "PointSummary",
    "discrepancy",
    "guarantees",
    "halve",
    "matching",
    "quantile",
    "spanning_tree",
    "summarize",
    "worst_error",
]
