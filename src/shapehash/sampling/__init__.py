"""Range-efficient consistent sampling, in exact integers.

After Gudmundsson and Pagh, "Range-efficient consistent sampling and locality-sensitive hashing for
polygons". Throughout, p is prime, h(x) = (a*x + b) mod p, ranges include both ends, and ties go to
the smaller x.
"""

from ._ranges import bottom_k, integer_hull, interval_min, interval_sample, rectangle_sample
from ._two_phase import FuzzyPolygonHash, WeightedHistogramHash

__all__ = [
    "FuzzyPolygonHash",
    "WeightedHistogramHash",
    "bottom_k",
    "integer_hull",
    "interval_min",
    "interval_sample",
    "rectangle_sample",
]
